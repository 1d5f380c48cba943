#define W 96
void smooth(float h[2][W][W])
{
#ifdef INLINE
#define from (step % 2)
#define to ((step + 1) % 2)
    for (int step = 0; step < 6; step++)
#else
    for (int step = 0, from = step % 2, to = (step + 1) % 2; step < 6; step++, from = step % 2, to = (step + 1) % 2)
#endif
        for (int r = 1; r < W - 1; r++)
            for (int c = 1; c < W - 1; c++)
                h[to][r][c] = 0.5f * (h[from][r - 1][c] + h[from][r][c + 1]);
}
