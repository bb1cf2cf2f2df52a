/* The core's arithmetic limit. Prints nanoseconds for one fused multiply-add among many
 * independent ones, for one division among many, and for one that waits for the last. */
#include <stdio.h>
#include <time.h>

#ifdef __AVX512F__
enum { WIDTH = 8 };
#else
enum { WIDTH = 4 };
#endif
enum { CHAINS = 12, ROUNDS = 5000000 };
typedef double vec __attribute__((vector_size(8 * WIDTH)));
volatile double given = 0.999, sink;

#define TIME(chains, numbers, step) { \
    double least = 1e9; \
    for (int run = 0; run < 9; run++) { \
        vec x[chains], a = given - (vec){0}; \
        for (int k = 0; k < chains; k++) x[k] = a + k; \
        clock_t start = clock(); \
        for (int round = 0; round < ROUNDS; round++) \
            _Pragma("GCC unroll 12") for (int k = 0; k < chains; k++) x[k] = step; \
        for (int k = 0; k < chains; k++) for (int j = 0; j < WIDTH; j++) sink += x[k][j]; \
        double each = 1e9 * (clock() - start) / CLOCKS_PER_SEC / ROUNDS / (numbers); \
        least = each < least ? each : least; \
    } \
    printf("%g\n", least); \
}

int main(void)
{
    TIME(CHAINS, CHAINS * WIDTH, x[k] * a + a)
    TIME(CHAINS, CHAINS * WIDTH, a / x[k])
    TIME(1, 1, x[k] * a + a)
}
