/* Double-double arithmetic (about 32 digits), on two independent lanes at once. */
#ifdef __FMA__
#include <immintrin.h>
#endif

typedef double lanes __attribute__((vector_size(16), aligned(8)));
typedef struct { lanes hi, lo; } dd_lanes;
typedef struct { double hi0, hi1, lo0, lo1; } dd;

static inline dd_lanes dd_open(dd a) { return (dd_lanes){{a.hi0, a.hi1}, {a.lo0, a.lo1}}; }

static inline dd dd_close(dd_lanes a)
{
    lanes hi = a.hi + a.lo, back = hi - a.hi;
    lanes lo = (a.hi - (hi - back)) + (a.lo - back);
    return (dd){hi[0], hi[1], lo[0], lo[1]};
}

static inline dd_lanes dd_accumulate(dd_lanes total, lanes hi, lanes lo)
{
    lanes sum = total.hi + hi, back = sum - total.hi;
    return (dd_lanes){sum, total.lo + (lo + ((total.hi - (sum - back)) + (hi - back)))};
}

/* The exact product, by FMA or by Dekker's split: the same bits on every processor, with or without FMA. */
static inline dd_lanes dd_product(dd left, dd right)
{
    dd_lanes a = dd_open(left), b = dd_open(right);
    lanes hi = a.hi * b.hi;
#ifdef __FMA__
    lanes error = _mm_fmsub_pd(a.hi, b.hi, hi);
#else
    lanes sa = a.hi * 134217729.0, a1 = sa - (sa - a.hi), a2 = a.hi - a1;
    lanes sb = b.hi * 134217729.0, b1 = sb - (sb - b.hi), b2 = b.hi - b1;
    lanes error = ((a1 * b1 - hi) + a1 * b2 + a2 * b1) + a2 * b2;
#endif
    return (dd_lanes){hi, error + (a.hi * b.lo + a.lo * b.hi)};
}

static inline dd_lanes dd_gather(dd_lanes total, dd a, dd b)
{
    dd_lanes product = dd_product(a, b);
    return dd_accumulate(total, product.hi, product.lo);
}

static inline dd dd_neg(dd a) { return (dd){-a.hi0, -a.hi1, -a.lo0, -a.lo1}; }
static inline dd dd_mul(dd a, dd b) { return dd_close(dd_product(a, b)); }

static inline dd dd_add(dd a, dd b)
{
    dd_lanes other = dd_open(b);
    return dd_close(dd_accumulate(dd_open(a), other.hi, other.lo));
}

static inline dd dd_inverse(dd a)
{
    dd x = {1 / a.hi0, 1 / a.hi1, 0, 0}, one = {1, 1, 0, 0};
    for (int i = 0; i < 2; i++)
        x = dd_add(x, dd_mul(x, dd_close(dd_gather(dd_open(one), dd_neg(a), x))));
    return x;
}
