/* Alternating sweeps: smooth u along its columns into v, and v along its rows
 * back into u. No canonical layout suits both. */
void adi(float u[N][N], float v[N][N])
{
    for (int j = 0; j < N; j++)
        for (int i = 1; i < N - 1; i++)
            v[i][j] = 0.25f * (u[i - 1][j] + 2 * u[i][j] + u[i + 1][j]);
    for (int i = 0; i < N; i++)
        for (int j = 1; j < N - 1; j++)
            u[i][j] = 0.25f * (v[i][j - 1] + 2 * v[i][j] + v[i][j + 1]);
}
