#include <math.h>

/* Cholesky-Banachiewicz factorisation, A = L L^T, row by row. */
void Cholesky(int n, float A[n][n], float L[n][n])
{
    for (int i = 0; i < n; i++)
        for (int j = 0; j <= i; j++) {
            float sum = 0;
            for (int k = 0; k < j; k++)
                sum += L[i][k] * L[j][k];
            if (i == j)
                L[i][j] = sqrtf(A[i][i] - sum);
            else
#ifdef ALEX /* reads the diagonal of A by mistake */
                L[i][j] = 1 / L[j][j] * (A[i][i] - sum);
#else
                L[i][j] = 1 / L[j][j] * (A[i][j] - sum);
#endif
        }
}
