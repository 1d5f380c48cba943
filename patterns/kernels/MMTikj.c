/* Product of A and the transpose of B, adding columns of B into rows of C. */
void MMTikj(int n, int m, float A[n][m], float B[n][m], float C[n][n])
{
    for (int i = 0; i < n; i++)
        for (int k = 0; k < m; k++)
            for (int j = 0; j < n; j++)
                C[i][j] += A[i][k] * B[j][k];
}
