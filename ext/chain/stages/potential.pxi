cdef inline void potential(Point z, double length, const double *c):
    """A kick by a polynomial's gradient, which Horner's rule carries along with its value.

    c: the number of powers of y; for each from the highest, the number of its terms in x and
    those from the highest.
    """
    cdef int _line, i, count, at = 1
    value, by_x, by_y = number(0.0), number(0.0), number(0.0)
    for _line in range(<int>c[0]):
        count = <int>c[at]
        by_y, value, by_x = by_y * z.y + value, value * z.y, by_x * z.y
        if count:
            inner, slope = number(c[at + 1]), number(0.0)
            for i in range(2, count + 1):
                slope, inner = slope * z.x + inner, inner * z.x + c[at + i]
            value, by_x = value + inner, by_x + slope
        at += count + 1
    z.px, z.py = z.px - length * by_x, z.py - length * by_y
