// Each part of an offset goes to the outermost loop that it can, unless it may divide by zero.
// layout: tile-1100-rows
// sizes: n=2
void k(int n, float a[16][16]) {
    for (int i = 0; i < 16; i++)
        for (int j = 0; j < 16; j += 2)
            if (n > 0) a[i][j] = a[i / n][j];
}
