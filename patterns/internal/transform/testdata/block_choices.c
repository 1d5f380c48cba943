// A choice between harmless values is a blend. One that may divide by zero is made lane by lane.
// order: jji
void k(double a[8][8], double b[8][8]) {
    for (int i = 0; i < 8; i++)
        for (int j = 0; j < 8; j++) {
            double t = b[i][j];
            if (t < 0) t = 0;
            a[i][j] = t > 0 ? 1 / t : t;
        }
}
