// The user states the extents.
// shapes: a=4x6
void k(double *a) {
    for (int e = 0; e < 24; e++) a[e] = 0;
}
