// Constants wrap round and are rounded as they would be at run time.
void k(double a[4]) {
    for (int i = 0; i < 1; i++) {
        a[0] = 0u - 1u;
        a[1] = 0.1f + 0.2f;
        a[2] = -0.0 * 1;
    }
}
