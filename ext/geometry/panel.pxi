# A piece of a level curve, as a graph v(u) over its first tangent, in Chebyshev series.
# The point at (u, v) is the start + u (ex, ey) + v (-ey, ex), and K rises with v.

from libc.math cimport M_PI, cos, fmax, fmin

cdef enum:
    NODES = 16

cdef struct Panel:
    double x, y, ex, ey
    double width  # u runs from 0 to this, as the series' argument from -1 to 1
    double used  # all of it, but for the last panel
    double start  # the time of the flow at u = 0
    double v[NODES + 1]
    double rate[NODES + 1]  # dt/du
    double time[NODES + 1]

cdef double PLACE[NODES]
cdef double TRANSFORM[NODES][NODES]


cdef void prepare_tables() noexcept:
    cdef int i, k, last = NODES - 1
    for i in range(NODES):
        PLACE[i] = (1 - cos(M_PI * i / last)) / 2
        for k in range(NODES):
            TRANSFORM[i][k] = 2 * cos(M_PI * k * (last - i) / last) / last
            TRANSFORM[i][k] *= (1 if i % last else 0.5) * (1 if k % last else 0.5)


prepare_tables()


cdef inline void to_series(const double *values, double *series) noexcept nogil:
    cdef double total[NODES]
    cdef int i, k
    for k in range(NODES):
        total[k] = 0
    for i in range(NODES):
        for k in range(NODES):
            total[k] += TRANSFORM[i][k] * values[i]
    for k in range(NODES):
        series[k] = total[k]
    series[NODES] = 0


cdef inline double at_u(const Panel *panel, const double *series, double u) noexcept nogil:
    cdef double s = 4 * u / panel.width - 2, a = 0, b = 0
    cdef int k
    for k in range(NODES, 0, -1):
        a, b = s * a + (series[k] - b), a
    return series[0] + s / 2 * a - b


cdef inline void integrate(const Panel *panel, const double *series, double *out) noexcept nogil:
    cdef int k
    out[0] = 0
    for k in range(1, NODES + 1):
        out[k] = (2 if k == 1 else 1) * series[k - 1] - (series[k + 1] if k < NODES else 0)
        out[k] *= panel.width / (4 * k)
        out[0] += out[k] if k % 2 else -out[k]


cdef inline (double, double) place(const Panel *panel, double u) noexcept nogil:
    cdef double v = at_u(panel, panel.v, u)
    return panel.x + u * panel.ex - v * panel.ey, panel.y + u * panel.ey + v * panel.ex


cdef void at_nodes(Surface k, const Panel *panel, const double *v, double *value,
                   double *rise) noexcept nogil:
    """K and dK/dv, with the nodes in the inner loop so that it vectorises."""
    cdef double x[NODES]
    cdef double y[NODES]
    cdef double a[NODES]
    cdef double b[NODES]
    cdef double total[NODES]
    cdef double slope[NODES]
    cdef double c, ex = panel.ex, ey = panel.ey
    cdef Py_ssize_t i, j, m
    for m in range(NODES):
        x[m] = panel.x + panel.width * PLACE[m] * ex - v[m] * ey
        y[m] = panel.y + panel.width * PLACE[m] * ey + v[m] * ex
        total[m] = slope[m] = 0
    for i in range(k.size - 1, -1, -1):
        for m in range(NODES):
            a[m] = b[m] = 0
        for j in range(k.size - 1 - i, -1, -1):
            c = k.grid[i * k.size + j]
            for m in range(NODES):
                b[m] = b[m] * y[m] + a[m]
                a[m] = a[m] * y[m] + c
        for m in range(NODES):
            slope[m] = slope[m] * x[m] + (b[m] * ex - total[m] * ey)
            total[m] = total[m] * x[m] + a[m]
    for m in range(NODES):
        value[m], rise[m] = total[m], slope[m]


cdef double fit(Surface k, double level, Local at, Panel *panel) noexcept nogil:
    """Fill in a panel of the given width. Returns its error over the error allowed."""
    cdef double v[NODES]
    cdef double value[NODES]
    cdef double rise[NODES]
    cdef double ex = panel.ex, ey = panel.ey, slope = hypot(at.gx, at.gy), least = slope
    cdef double bend = -(at.hxx * ex * ex + 2 * at.hxy * ex * ey + at.hyy * ey * ey) / slope
    cdef double steepest = fabs(at.hxx) + fabs(at.hxy) + fabs(at.hyy)
    cdef double noise = 4 * (at.noise + EPSILON * slope * hypot(panel.x, panel.y))
    cdef double worst
    cdef int m
    for m in range(NODES):
        v[m] = bend / 2 * (panel.width * PLACE[m]) ** 2
    for _ in range(7):
        at_nodes(k, panel, v, value, rise)
        worst = 0
        for m in range(NODES):
            if not (rise[m] > 0 and fabs(v[m]) < 0.5 * panel.width):
                return 1e4
            v[m] -= (value[m] - level) / rise[m]
            worst = fmax(worst, fabs(value[m] - level))
            least = fmin(least, rise[m])
        if worst < 4 * noise + 1e-14 * slope * panel.width:
            break
    else:
        return 1e4
    for m in range(NODES):
        rise[m] = 1 / rise[m]
    to_series(v, panel.v)
    to_series(rise, panel.rate)
    # Next to a saddle, rounding in K limits how well the slope can be known.
    cdef double allowed = fmin(1e-12 + 4 * noise * steepest / least / least, 1e-3)
    return (fabs(panel.rate[NODES - 1]) + fabs(panel.rate[NODES - 2])) / panel.rate[0] / allowed
