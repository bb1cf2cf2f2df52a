/* The kernels' number type as a vector of particles, for WIDTH doubles. */
#include <math.h>
#include <stdint.h>
#include <string.h>

/* The module's own flags choose the instruction set. */
#define TARGET
#include "kernels/vector.h"
#include "kernels/elementary.h"

/* A kernel has to melt into the loop over particles that calls it. */
#undef CYTHON_INLINE
#define CYTHON_INLINE inline __attribute__((always_inline))

INLINE vec lanes_exponential(vec x) { return exponential(x, 0); }
INLINE vec lanes_sine(vec x) { return sine(x, 0); }
INLINE vec lanes_cosine(vec x) { return sine(x, 1); }
INLINE vec lanes_sign(vec x) { return pick(less(x, splat(0)), splat(-1), splat(1)); }
INLINE vec lanes_pick(vec test, vec a, vec b) { return pick(less(splat(0), test), a, b); }
INLINE int lanes_anywhere(vec test) { return any(less(splat(0), test)); }

INLINE vec lanes_arctangent(vec y, vec x)
{
    vec out;
    angles(&y, &x, &out, 1);
    return out;
}

INLINE vec lanes_whole(vec x)
{
    vec nearest = (x + ROUNDER) - ROUNDER;
    return pick(less(x, nearest), nearest - 1, nearest);
}

/* A lost particle's index is NaN, and reads the first number. */
INLINE vec lanes_lookup(const double *c, vec index)
{
    vec out;
    for (int i = 0; i < WIDTH; i++)
        out[i] = c[index[i] >= 0 ? (int64_t)index[i] : 0];
    return out;
}
