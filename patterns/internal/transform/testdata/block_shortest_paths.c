// Stores under a condition go to accumulators, of which only what has changed is written back.
// order: jjkkk
void k(double a[8][8], double c[8][8]) {
    for (int i = 0; i < 8; i++)
        for (int j = 0; j < 8; j++)
            for (int k = 0; k < 8; k++)
                if (a[k][j] < c[i][j]) c[i][j] = a[k][j];
}
