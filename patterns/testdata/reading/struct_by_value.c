typedef struct { int nx, ny; } grid;
static void sweep(const grid g, float *a) {
    for (int i = 0; i < g.nx; i++)
        for (int j = 0; j < g.ny; j++)
            a[j * g.nx + i] *= 2;
}
void step(const grid g, float *a) { sweep(g, a); }
