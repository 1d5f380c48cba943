#define N 256
void k(double a[N][N], double b[N][N]) {
#if defined(_OPENMP) && _OPENMP >= 201307
    #pragma omp parallel for
#endif
    for (int i = 0; i < N; i++) for (int j = 0; j < N; j++) b[j][i] = a[j][i];
}
