#include <stddef.h>
void scale(int n, const float *a, const float *gain, float *b) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++)
            b[i * n + j] = a[j * n + i] * (gain != NULL ? gain[i] : 1.f);
}
