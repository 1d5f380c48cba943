// Full tiles keep c in accumulators along k, and partial ones run as they are.
// order: jjikkkk
void k(double a[9][9], double b[9][9], double c[9][9]) {
    for (int i = 0; i < 9; i++)
        for (int j = 0; j < 9; j++)
            for (int k = 0; k < 9; k++) c[i][j] += a[i][k] * b[k][j];
}
