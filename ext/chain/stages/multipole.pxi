cdef inline void multipole(Point z, double length, const double *c):
    """c: the highest power of x + i y, at least 1; then normal and skew terms from it down."""
    cdef int k
    re, im = c[3] + c[1] * z.x - c[2] * z.y, c[4] + c[1] * z.y + c[2] * z.x
    for k in range(2, <int>c[0] + 1):
        re, im = c[2 * k + 1] + re * z.x - im * z.y, c[2 * k + 2] + re * z.y + im * z.x
    z.px, z.py = z.px - length * re, z.py + length * im
