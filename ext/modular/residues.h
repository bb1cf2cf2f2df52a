/* Integers modulo several primes at once, held in doubles between about -p/2 and p/2.
 * The primes are so small that a whole sum of products stays exact, and is reduced once. */
#include <stdint.h>

enum { LANES = 16 }; /* enough sums side by side to hide the latency of one */

#ifdef __AVX2__
#include <immintrin.h>
enum { PART = 4 };
#define FUSED(a, b, c) _mm256_fmadd_pd(a, b, c)
#else
enum { PART = 2 };
#define FUSED(a, b, c) ((a) * (b) + (c))
#endif

typedef double part __attribute__((vector_size(8 * PART), aligned(8)));
typedef union { part v[LANES / PART]; double lane[LANES]; } residues;
typedef struct { residues p, reciprocal; } moduli;

#define ALWAYS static inline __attribute__((always_inline))
#define PARTS _Pragma("GCC unroll 8") for (int k = 0; k < LANES / PART; k++)

ALWAYS residues res_reduce(const moduli *m, residues a)
{
    PARTS {
        part rounder = 0x1.8p52 - (part){0};
        a.v[k] = FUSED(rounder - FUSED(a.v[k], m->reciprocal.v[k], rounder), m->p.v[k], a.v[k]);
    }
    return a;
}

ALWAYS residues res_gather(residues total, residues a, residues b)
{
    PARTS total.v[k] = FUSED(a.v[k], b.v[k], total.v[k]);
    return total;
}

ALWAYS residues res_gather_number(residues total, residues a, double b)
{
    PARTS total.v[k] = FUSED(a.v[k], b - (part){0}, total.v[k]);
    return total;
}

ALWAYS residues res_neg(residues a) { PARTS a.v[k] = -a.v[k]; return a; }
ALWAYS residues res_add(const moduli *m, residues a, residues b) { PARTS a.v[k] += b.v[k]; return res_reduce(m, a); }
ALWAYS residues res_mul(const moduli *m, residues a, residues b) { PARTS a.v[k] *= b.v[k]; return res_reduce(m, a); }

/* Whether it is zero modulo every prime. */
ALWAYS int res_is_zero(residues a)
{
    part squares = {0};
    PARTS squares = FUSED(a.v[k], a.v[k], squares);
    return squares[0] + squares[1] + squares[PART - 2] + squares[PART - 1] == 0;
}

/* By Euclid's algorithm; zero where there is no inverse. */
static residues res_inverse(const moduli *m, residues a)
{
    for (int lane = 0; lane < LANES; lane++) {
        int32_t larger = m->p.lane[lane], smaller = a.lane[lane], before = 0, now = 1;
        while (smaller) {
            int32_t quotient = larger / smaller, rest = larger - quotient * smaller;
            int32_t next = before - quotient * now;
            larger = smaller, smaller = rest, before = now, now = next;
        }
        a.lane[lane] = before * larger;
    }
    return res_reduce(m, a);
}
