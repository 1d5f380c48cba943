#include <stdlib.h>
static void setup(float **p, int n) { *p = calloc(n * n, sizeof **p); }
int main(int argc, char **argv) {
    int n = atoi(argv[1]);
    float *a = NULL;
    setup(&a, n);
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++)
            a[j * n + i] += 1;
    return a[0];
}
