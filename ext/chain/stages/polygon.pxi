cdef inline void polygon(Point z, double length, const double *c):
    """A ray from a point inside crosses an odd number of sides.

    c: the number of sides; for each, its least and greatest y, and x = a + b y.
    """
    cdef int k
    outside = number(1.0)
    for k in range(1, 4 * <int>c[0], 4):
        crossed = pick(c[k + 2] + c[k + 3] * z.y - z.x, -outside, outside)
        outside = pick(c[k] - z.y, outside, pick(c[k + 1] - z.y, crossed, outside))
    lose(z, outside)
