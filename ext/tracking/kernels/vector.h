/* The few operations that differ between instruction sets. No lane ever depends on another. */
#if WIDTH > 2
#include <immintrin.h>
#else
#define TARGET
#endif

#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLLED _Pragma("GCC unroll 16")

/* A block has enough independent vectors to hide the latency of the arithmetic, and a row
 * enough blocks to hide the cost of an instruction, while a program's rows stay in the cache. */
enum { VECTORS = 8, BLOCK = VECTORS * WIDTH, ROW = (WIDTH == 8 ? 3 : 4) * VECTORS, GROUP = ROW * WIDTH };
#define EACH(u) UNROLLED for (int u = 0; u < VECTORS; u++)

typedef double vec __attribute__((vector_size(8 * WIDTH)));
typedef uint64_t bits __attribute__((vector_size(8 * WIDTH)));

#define SIGN (UINT64_C(1) << 63)

#define SMALLER(a, b) ((a) < (b) ? (a) : (b))

INLINE vec splat(double x) { return x - (vec){0}; }
/* The divider works beside the other arithmetic, and a lone particle waits for it the least. */
INLINE vec divide(vec a, vec b) { return a / b; }
INLINE vec magnitude(vec x) { return (vec)((bits)x & ~SIGN); }
INLINE vec with_sign(vec x, vec of) { return (vec)(((bits)x & ~SIGN) | ((bits)of & SIGN)); }

#if WIDTH == 8
typedef __mmask8 mask;
INLINE mask less(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
INLINE mask beyond(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_NLE_UQ); }
INLINE int any(mask m) { return m != 0; }
INLINE vec pick(mask m, vec a, vec b) { return _mm512_mask_blend_pd(m, b, a); }
INLINE vec mul_add(vec a, vec b, vec c) { return _mm512_fmadd_pd(a, b, c); }
INLINE vec root(vec x) { return _mm512_sqrt_pd(x); }
INLINE vec widest(vec so_far, vec x) { return _mm512_range_pd(so_far, x, 11); }

/* Without the divider, which a root and a quotient would both wait for. The estimate has 14 bits,
 * and is already right for zero and infinity. */
INLINE vec inverse_root(vec x)
{
    vec r = _mm512_rsqrt14_pd(x), e = mul_add(-(x * r), r, splat(1));
    vec series = mul_add(e * e, splat(0.3125), mul_add(e, splat(0.375), splat(0.5)));
    return pick(less(e, splat(1)), mul_add(r * e, series, r), r);
}
#else
typedef bits mask;
INLINE mask less(vec a, vec b) { return (mask)(a < b); }
INLINE mask beyond(vec a, vec b) { return ~(mask)(a <= b); }
#if WIDTH == 4
INLINE int any(mask m) { return _mm256_movemask_pd((vec)m); }
INLINE vec pick(mask m, vec a, vec b) { return _mm256_blendv_pd(b, a, (vec)m); }
INLINE vec mul_add(vec a, vec b, vec c) { return _mm256_fmadd_pd(a, b, c); }
INLINE vec root(vec x) { return _mm256_sqrt_pd(x); }
INLINE vec widest(vec so_far, vec x) { return _mm256_max_pd(magnitude(x), so_far); }
#else
INLINE int any(mask m) { return (m[0] | m[1]) != 0; }
INLINE vec pick(mask m, vec a, vec b) { return (vec)((m & (bits)a) | (~m & (bits)b)); }
INLINE vec mul_add(vec a, vec b, vec c) { return a * b + c; }
INLINE vec root(vec x) { return (vec){sqrt(x[0]), sqrt(x[1])}; }
INLINE vec widest(vec so_far, vec x) { return pick(less(so_far, magnitude(x)), magnitude(x), so_far); }
#endif
INLINE vec inverse_root(vec x) { return 1 / root(x); }
#endif
