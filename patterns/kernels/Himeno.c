struct weights { float x, y, z; };

/* One sweep of Himeno's nineteen-point pressure stencil. */
void Himeno(int n, int m, int p,
            struct weights A[n][m][p], struct weights B[n][m][p], struct weights C[n][m][p],
            float P[n][m][p], float W1[n][m][p], float W2[n][m][p])
{
    for (int i = 1; i < n - 1; i++)
        for (int j = 1; j < m - 1; j++)
            for (int k = 1; k < p - 1; k++) {
                struct weights a = A[i][j][k], b = B[i][j][k], c = C[i][j][k];
#ifdef ALEX /* reads the centre in place of one neighbour */
                float s = a.x * P[i][j][k];
#else
                float s = a.x * P[i + 1][j][k];
#endif
                s += a.y * P[i][j + 1][k] + a.z * P[i][j][k + 1];
                s += b.x * (P[i + 1][j + 1][k] - P[i + 1][j - 1][k] - P[i - 1][j + 1][k] + P[i - 1][j - 1][k]);
                s += b.y * (P[i][j + 1][k + 1] - P[i][j - 1][k + 1] - P[i][j + 1][k - 1] + P[i][j - 1][k - 1]);
                s += b.z * (P[i + 1][j][k + 1] - P[i - 1][j][k + 1] - P[i + 1][j][k - 1] + P[i - 1][j][k - 1]);
                s += c.x * P[i - 1][j][k] + c.y * P[i][j - 1][k] + c.z * P[i][j][k - 1];
                s += W1[i][j][k];
                W2[i][j][k] = P[i][j][k] + 0.8f * (s / 6 - P[i][j][k]);
            }
}
