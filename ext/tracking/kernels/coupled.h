/* Several sparse polynomials in four variables at once, so that each monomial is made only once. */

/* Row d (d + 1) / 2 + a of the table is q^a p^(d - a). */
INLINE void plane_monomials(vec *table, int64_t degree, const vec *q, const vec *p, int held)
{
    EACH_HELD(u) table[u] = splat(1);
    for (int64_t d = 1, at = 1; d <= degree; d++, at += d) {
        for (int64_t a = 0; a < d; a++)
            EACH_HELD(u) table[(at + a) * held + u] = table[(at - d + a) * held + u] * p[u];
        EACH_HELD(u) table[(at + d) * held + u] = table[(at - 1) * held + u] * q[u];
    }
}

/* `width` polynomials on `held` vectors of points fill the registers. */
INLINE void sums_of(const polynomials *set, const double *points, double *out, int64_t count, int width, int held)
{
    int64_t rows = (set->degree + 1) * (set->degree + 2) / 2;
    vec first[rows * held], second[rows * held];
    for (int64_t at = 0; at < count; at += held * WIDTH) {
        size_t bytes = sizeof(double) * SMALLER(count - at, held * WIDTH);
        vec z[4][4] = {0}, total[12] = {0}, result[4];
        for (int k = 0; k < 4; k++)
            memcpy(z[k], points + k * count + at, bytes);
        plane_monomials(first, set->degree, z[0], z[1], held);
        plane_monomials(second, set->degree, z[2], z[3], held);
        for (int64_t t = 0; t < set->terms; t++) {
            const vec *a = first + set->rows[2 * t] * held, *b = second + set->rows[2 * t + 1] * held;
            EACH_HELD(u) {
                vec monomial = a[u] * b[u];
                UNROLLED for (int k = 0; k < width; k++)
                    total[k * held + u] = mul_add(monomial, splat(set->values[t * width + k]), total[k * held + u]);
            }
        }
        UNROLLED for (int k = 0; k < width; k++) {
            EACH_HELD(u) result[u] = total[k * held + u];
            memcpy(out + k * count + at, result, bytes);
        }
    }
}

static TARGET void evaluate_coupled(const polynomials *set, const double *points, double *out, int64_t count)
{
    if (set->width == 2)
        sums_of(set, points, out, count, 2, 4);
    else if (set->width == 4)
        sums_of(set, points, out, count, 4, 2);
    else
        sums_of(set, points, out, count, 10, 1);
}
