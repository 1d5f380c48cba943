/* Product of A and the transpose of B, with the dot product innermost. */
void MMTijk(int n, int m, float A[n][m], float B[n][m], float C[n][n])
{
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) {
            float sum = 0;
            for (int k = 0; k < m; k++)
                sum += A[i][k] * B[j][k];
            C[i][j] = sum;
        }
}
