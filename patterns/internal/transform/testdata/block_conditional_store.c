// A store that may not happen stays under its condition.
// order: jji
void k(double a[8][8]) {
    for (int i = 0; i < 8; i++)
        for (int j = 0; j < 8; j++)
            if (a[i][j] < 0) a[i][j] = 0;
}
