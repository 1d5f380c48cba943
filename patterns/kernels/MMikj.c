/* Matrix product that adds rows of B into rows of C. */
void MMikj(int n, float A[n][n], float B[n][n], float C[n][n])
{
    for (int i = 0; i < n; i++)
        for (int k = 0; k < n; k++)
            for (int j = 0; j < n; j++)
                C[i][j] += A[i][k] * B[k][j];
}
