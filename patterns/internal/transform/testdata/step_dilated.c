// Both subscripts come from one dilated integer.
// layout: morton
void k(float a[64][64]) {
    for (int j = 0; j < 60; j += 3) a[0][j] = a[0][j + 1];
}
