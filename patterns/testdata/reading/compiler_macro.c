#define N 1024
#ifdef __SSE2__
#define LD (N + 8)
#else
#define LD N
#endif
void k(const double *a, double *b) { for (int i = 0; i < N; i++) for (int j = 0; j < N; j++) b[j * LD + i] = 2 * a[j * LD + i]; }
