// The loop starts at a tile's edge, so nothing reads j_first.
// layout: tile-1111100-rows
void k(float a[4][64]) {
    for (int j = 0; j < 64; j++) a[0][j] = 0;
}
