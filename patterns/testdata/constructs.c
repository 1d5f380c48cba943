/* One function per construct that the front end supports. R and W mark each
 * load and store, and only mean something to the test that traces them. */
#include <math.h>
#include <stddef.h>
#ifndef R
#define R(x) (x)
#define W(x, value) ((x) = (value))
#endif
#define N 12
#define M 7
#define MIN(a, b) ((a) < (b) ? (a) : (b))
enum { STEPS = 3 };
typedef double real;
typedef real row[M];
struct cell { float v[3]; short tag; double w; };

void imperfect_nests(real A[N][M], row B[N], real x[M])
{
    int i, j;
    for (j = 0; j < M; j++)
        W(x[j], 0);
    for (i = 0; i < N; ++i) {
        real first = R(A[i][0]);
#pragma omp parallel for
        for (j = 0; j <= M - 1; j = j + 1)
            W(x[j], first * R(B[i][j]));
        W(A[i][0], first / 2);
    }
}

void triangular_downward_strided(float A[N][N])
{
    for (int i = N - 1; i >= 0; i--)
        for (size_t j = i; N > j; j += 3)
            W(A[i][j], R(A[j][i]) + 1);
    for (int i = N; i != 2; i -= 1)
        for (int j = i - 1; j > 0; j -= 2)
            W(A[j][i - 1], 0.5f * R(A[i - 1][j - 1]));
}

void tiled(float A[N][M], float B[M][N])
{
    for (int ii = 0; ii < N; ii += 5)
        for (int jj = 0; jj < M; jj += 4)
            for (int i = ii; i < MIN(ii + 5, N); i++)
                for (int j = jj; j < jj + 4 && j < M; j++)
                    W(B[j][i], R(A[i][j]));
}

void time_loop(double A[2][N][M])
{
    for (int t = 0; t < STEPS; t++) {
        int now = t % 2, next = (t + 1) & 1;
        for (int i = 0; i < N; i++) {
            int up = i - 1;
            if (up < 0)
                up = N - 1;
            for (int j = 0; j < M; j++) {
                double above = R(A[now][up][j]);
                W(A[next][i][j], above + R(A[t % 2][i][(j + 1) % M]));
            }
        }
    }
}

void index_conditions(float A[N][M], int count[N][M])
{
    for (int i = 0; i < N; i++)
        for (int j = 0; j < M; j++) {
            if (i == j || (i + j) % 5 == 0)
                continue;
            float left = j > 0 ? R(A[i][j - 1]) : 1.0f;
            if (i > 0 && !(j >= M / 2))
                W(A[i][j], left + R(A[i - 1][j * 2]));
            else
                W(count[i][j / 2], (int)(left * 100) % 7 + i * j);
        }
}

void casts_and_math(float A[N][M], double B[N][M], signed char code[N][M], double alpha)
{
    for (int i = 0; i < N; i++)
        for (int j = 0; j < M; j++) {
            double a = (double)R(A[i][j]), b = R(code[i][j]);
            W(B[i][j], sqrt(a) + pow(alpha, b) - fabs(-a) * fmax(a, (float)i / N) + floor(b / 3) + sqrtf(a) * 1e-3);
        }
}

void structs(struct cell A[N][M], struct cell B[N][M])
{
    for (int i = 0; i < N; i++)
        for (int j = 0; j < M; j++) {
            struct cell c = R(A[i][j]);
            for (int q = 0; q < 3; q++)
                c.v[q] = c.w * R(B[i][j].v[2 - q]);
            c.tag++;
            W(B[i][j], c);
            W(A[i][j].w, R(A[i][j].tag));
        }
}

/* These have their loads and stores spelled out, in the order of docs/model.md. */
void compound_and_chained(double A[N][M], double B[N][M], int hits[N][M])
{
    for (int i = 0; i < N; i++)
        for (int j = 0; j < M; j++) {
#ifdef TRACED
            double a = R(A[i][j]);
            W(A[i][j], a * (2 + R(B[i][j])));
            W(hits[i][j], R(hits[i][j]) + 1);
            a = R(A[i][0]);
            W(B[i][0], a);
            W(B[i][j], a);
#else
            A[i][j] *= 2 + B[i][j];
            hits[i][j]++;
            B[i][j] = B[i][0] = A[i][0];
#endif
        }
}

/* Names that are keywords or macros in some language, or differ only in case. */
void awkward_names(float type[N][M], float Type[N][M], float real32, float func)
{
    for (int range = 0; range < N; range++)
        for (int _class = 0; _class < M; _class++)
            W(Type[range][_class], R(type[range][_class]) * real32 + func);
}
