/* Crout factorisation, A = L U, where U has a unit diagonal. */
void Crout(int n, float A[n][n], float L[n][n], float U[n][n])
{
    for (int i = 0; i < n; i++)
        U[i][i] = 1;
    for (int j = 0; j < n; j++) {
        for (int i = j; i < n; i++) {
            float sum = 0;
            for (int k = 0; k < j; k++)
                sum += L[i][k] * U[k][j];
            L[i][j] = A[i][j] - sum;
        }
        for (int i = j; i < n; i++) {
            float sum = 0;
            for (int k = 0; k < j; k++)
                sum += L[j][k] * U[k][i];
            U[j][i] = (A[j][i] - sum) / L[j][j];
        }
    }
}
