#include <math.h>
void turn(const float in[256][256], float out[128][128])
{
    for (int v = 0; v < 128; v++)
        for (int u = 0; u < 128; u++) {
            int sy = (int)floorf(0.6f * u + 0.8f * v);
            int sx = (int)floorf(0.8f * u - 0.6f * v + 100.0f);
            out[v][u] = in[sy][sx];
        }
}
