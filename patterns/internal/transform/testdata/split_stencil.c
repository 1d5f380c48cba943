// j - 1 lies in the tile before for the first iteration of each block, which is peeled.
// layout: tile-1111100-rows
// sizes: n=100
void k(int n, float a[128][128], float b[128][128]) {
    for (int i = 0; i < n; i++)
        for (int j = 1; j < n; j++) a[i][j] = b[i][j] + b[i][j - 1];
}
