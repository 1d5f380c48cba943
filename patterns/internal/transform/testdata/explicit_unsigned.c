// n - 1 may wrap round, except inside a loop that runs up to n. The loop over j cannot start at i = 0.
// sizes: n=8
void k(unsigned n, double a[n][n]) {
    a[0][0] = n - 1;
    for (unsigned i = 0; i < n; i++) a[i][0] = n - 1;
    for (unsigned long i = 0; i < n; i++)
        for (unsigned long j = i - 1; j < i; j++) a[i][i] = 1;
}
