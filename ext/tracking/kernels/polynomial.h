/* A polynomial in two variables, by Horner's rule. grid[i * size + j] multiplies x^i y^j,
 * and is zero from i + j = size on. */

static TARGET void polynomial(const double *grid, int64_t size, const vec *x, const vec *y, vec *out)
{
    vec total[VECTORS], inner[VECTORS];
    EACH(u) total[u] = splat(grid[(size - 1) * size]);
    for (int64_t i = size - 2; i >= 0; i--) {
        const double *row = grid + i * size;
        EACH(u) inner[u] = splat(row[size - 1 - i]);
        for (int64_t j = size - 2 - i; j >= 0; j--)
            EACH(u) inner[u] = mul_add(inner[u], y[u], splat(row[j]));
        EACH(u) total[u] = mul_add(total[u], x[u], inner[u]);
    }
    EACH(u) out[u] = total[u];
}

static TARGET void evaluate(const double *grid, int64_t size, double q0, double p0, const double *q,
                            const double *p, double *out, int64_t count)
{
    vec x[VECTORS] = {0}, y[VECTORS] = {0}, value[VECTORS];
    for (int64_t at = 0; at < count; at += BLOCK) {
        size_t bytes = sizeof(double) * (count - at < BLOCK ? count - at : BLOCK);
        memcpy(x, q + at, bytes);
        memcpy(y, p + at, bytes);
        EACH(u) x[u] -= q0, y[u] -= p0;
        polynomial(grid, size, x, y, value);
        memcpy(out + at, value, bytes);
    }
}
