// Each operand gets its operation's type, and a counter its own where it meets data.
void k(float a[8], short b[8]) {
    for (int i = 0; i < 8; i++) a[i] = a[i] * 0.5 + b[i] / 2 + i;
}
