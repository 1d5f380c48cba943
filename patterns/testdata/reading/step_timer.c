#include <sys/time.h>
void decay(float g[64][64], const float k[64][64], double *spent)
{
    for (int step = 0; step < 4; step++) {
        struct timeval before, after;
        gettimeofday(&before, 0);
        for (int r = 0; r < 64; r++)
            for (int c = 0; c < 64; c++)
                g[c][r] *= k[c][r];
        gettimeofday(&after, 0);
        *spent += (after.tv_sec - before.tv_sec) + 1e-6 * (after.tv_usec - before.tv_usec);
    }
}
