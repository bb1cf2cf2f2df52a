/* Elementary functions on vectors, good to about two units in the last place. */

/* Adding this rounds to an integer, which the low bits then hold. */
#define ROUNDER 0x1.8p52
#define LN2_HIGH 0x1.62e42feep-1
#define LN2_LOW 0x1.a39ef35793c76p-33
#define PI 3.14159265358979323846
#define SERIES(x, c) series(x, c, sizeof(c) / sizeof(double))

INLINE vec series(vec x, const double *c, int count)
{
    /* Estrin's scheme: neighbours join in pairs, so the wait grows as the logarithm of the count. */
    vec terms[16];
    UNROLLED for (int i = 0; i < count; i++)
        terms[i] = splat(c[count - 1 - i]);
    UNROLLED for (int span = 1; span < count; span *= 2, x *= x)
        UNROLLED for (int i = 0; i + span < count; i += 2 * span)
            terms[i] = mul_add(terms[i + span], x, terms[i]);
    return terms[0];
}

INLINE vec power_of_two(vec k) { return (vec)((bits)(k + (ROUNDER + 1023)) << 52); }

INLINE vec exponential(vec x, int less_one)
{
    static const double c[] = {
        1 / 6227020800., 1 / 479001600., 1 / 39916800., 1 / 3628800., 1 / 362880., 1 / 40320.,
        1 / 5040., 1 / 720., 1 / 120., 1 / 24., 1 / 6., 1 / 2.};
    if (!any(beyond(magnitude(x), splat(0.34)))) { /* the same number, without the reduction */
        vec small = mul_add(x * x, SERIES(x, c), x);
        return small + (less_one ? 0. : 1.);
    }
    x = pick(less(splat(750), magnitude(x)), with_sign(splat(750), x), x);
    vec k = mul_add(x, splat(1.4426950408889634), splat(ROUNDER)) - ROUNDER;
    vec r = mul_add(k, splat(-LN2_LOW), mul_add(k, splat(-LN2_HIGH), x));
    vec small = mul_add(r * r, SERIES(r, c), r);
    /* In two halves, so that overflow and underflow happen in the last product. */
    vec half = mul_add(k, splat(0.5), splat(ROUNDER)) - ROUNDER;
    vec a = power_of_two(half), b = power_of_two(k - half), whole = mul_add(small, a, a) * b;
    return less_one ? pick(less(x, splat(100)), mul_add(small, a * b, a * b - 1), whole) : whole;
}

INLINE vec logarithm(vec x)
{
    static const double c[] = {
        2 / 23., 2 / 21., 2 / 19., 2 / 17., 2 / 15., 2 / 13., 2 / 11., 2 / 9., 2 / 7., 2 / 5., 2 / 3.};
    if (!any(beyond(magnitude(x - 1.06), splat(0.35)))) { /* the same number, without the reduction */
        vec f = x - 1, s = divide(f, f + 2), z = s * s;
        return f + mul_add(s, mul_add(z, SERIES(z, c), -f), splat(0));
    }
    const uint64_t root_half = 0x3fe6a09e667f3bcd, fraction = 0x000fffffffffffff;
    bits shifted = (bits)x + (0x3ff0000000000000 - root_half);
    vec k = (vec)((shifted >> 52) | (bits)splat(0x1p52)) - (0x1p52 + 1023);
    vec f = (vec)((shifted & fraction) + root_half) - 1, s = divide(f, f + 2), z = s * s;
    vec rest = mul_add(s, mul_add(z, SERIES(z, c), -f), k * LN2_LOW);
    vec out = mul_add(k, splat(LN2_HIGH), f + rest);
    if (__builtin_expect(any(beyond(splat(1e-300), x) | beyond(x, splat(1e300))), 0))
        for (int i = 0; i < WIDTH; i++)
            out[i] = x[i] >= 1e-300 && x[i] <= 1e300 ? out[i] : log(x[i]);
    return out;
}

INLINE vec logarithm_of_one_plus(vec x)
{
    vec u = x + 1, lost = divide(x - (u - 1), u);
    return logarithm(u) + pick(less(magnitude(lost), splat(1)), lost, splat(0));
}

/* sin(x + quarters * pi / 2) */
INLINE vec sine(vec x, int quarters)
{
    static const double odd[] = {
        1 / 355687428096000., -1 / 1307674368000., 1 / 6227020800., -1 / 39916800., 1 / 362880.,
        -1 / 5040., 1 / 120., -1 / 6.};
    static const double even[] = {
        1 / 20922789888000., -1 / 87178291200., 1 / 479001600., -1 / 3628800., 1 / 40320.,
        -1 / 720., 1 / 24., -1 / 2., 1};
    if (!any(beyond(magnitude(x), splat(0.78)))) /* the same number, without the reduction */
        return quarters ? SERIES(x * x, even) : mul_add(x * (x * x), SERIES(x * x, odd), x);
    vec rounded = mul_add(x, splat(2 / PI), splat(ROUNDER)), k = rounded - ROUNDER;
    vec r = mul_add(k, splat(-0x1.921fb544p0), x); /* pi / 2 in three parts */
    r = mul_add(k, splat(-0x1.3198a2e037073p-69), mul_add(k, splat(-0x1.0b4611a6p-34), r));
    vec z = r * r;
    bits quadrant = (bits)rounded + (uint64_t)quarters;
    mask is_odd = less((vec)((quadrant << 63) | (bits)splat(1)), splat(0));
    vec out = pick(is_odd, SERIES(z, even), mul_add(r * z, SERIES(z, odd), r));
    out = (vec)((bits)out ^ ((quadrant << 62) & SIGN));
    if (__builtin_expect(any(beyond(magnitude(x), splat(1e6))), 0))
        for (int i = 0; i < WIDTH; i++)
            out[i] = fabs(x[i]) <= 1e6 ? out[i] : quarters ? cos(x[i]) : sin(x[i]);
    return out;
}

INLINE vec error_function(vec x)
{
    for (int i = 0; i < WIDTH; i++)
        x[i] = erf(x[i]);
    return x;
}

/* atan2 over a row, with 0 at the origin */
INLINE void angles(const vec *y, const vec *x, vec *out, int count)
{
    /* A Chebyshev fit of (atan(t) / t - 1) / t^2 in t^2, out to t = tan(pi / 8). */
    static const double c[] = {
        -0.019174543572021332, 0.03922974453661223, -0.05085383488842831,
        0.058581362519061465, -0.06664509989818045, 0.07692183087342026,
        -0.0909090457366906, 0.11111111015146714, -0.1428571428466518,
        0.19999999999995513, -0.3333333333333333};
    vec t[ROW], base[ROW];
    if (count == 1 && !any(beyond(magnitude(*y) + 1e-290, *x * 0.4))) { /* the same, with no reduction */
        vec near = divide(*y, *x), z = near * near;
        *out = with_sign(mul_add(near * z, SERIES(z, c), near), *y);
        return;
    }
    /* Two short loops overlap their waits, which one long loop does not. */
    for (int u = 0; u < count; u++) {
        vec ax = magnitude(x[u]), ay = magnitude(y[u]);
        mask steep = less(ax, ay), behind = less(x[u], splat(0));
        vec low = pick(steep, ax, ay), high = pick(steep, ay, ax);
        mask far = less(high * 0.41421356237309503, low);
        vec eighths = pick(far, splat(PI / 4), splat(0));
        eighths = pick(steep, PI / 2 - eighths, eighths);
        base[u] = with_sign(pick(behind, PI - eighths, eighths), y[u]);
        bits sign = ((bits)y[u] ^ (bits)pick(steep ^ behind, splat(-1), splat(0))) & SIGN;
        vec top = (vec)((bits)(low - pick(far, high, splat(0))) ^ sign);
        t[u] = divide(top, high + pick(far, low, splat(0x1p-1074)));
    }
    for (int u = 0; u < count; u++) {
        vec z = t[u] * t[u];
        out[u] = base[u] + mul_add(t[u] * z, SERIES(z, c), t[u]);
    }
}
