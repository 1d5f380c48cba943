// A long row of tiles is prefetched, chunk by chunk.
// layout: tile-1111100-rows
// prefetch: yes
void k(float a[8][1024]) {
    for (int i = 0; i < 8; i++)
        for (int j = 0; j < 1024; j++) a[i][j] = 0;
}
