cdef inline Number polynomial_value(Point z, const double *c):
    """By Horner's rule in py, y, px and x. Each list has its length, then its highest entry."""
    cdef int _a, _b, _c, k, count, at = 1
    in_py = number(0.0)
    for _a in range(<int>c[0]):
        at += 1
        in_y = number(0.0)
        for _b in range(<int>c[at - 1]):
            at += 1
            in_px = number(0.0)
            for _c in range(<int>c[at - 1]):
                count = <int>c[at]
                in_x = number(c[at + 1])
                for k in range(2, count + 1):
                    in_x = in_x * z.x + c[at + k]
                in_px = in_px * z.px + in_x
                at += count + 1
            in_y = in_y * z.y + in_px
        in_py = in_py * z.py + in_y
    return in_py


cdef inline void polynomial(Point z, double length, const double *c):
    """Adds a polynomial to each coordinate. c: where each of the four begins, and then they."""
    z.x, z.px, z.y, z.py = (
        z.x + polynomial_value(z, c + <int>c[0]),
        z.px + polynomial_value(z, c + <int>c[1]),
        z.y + polynomial_value(z, c + <int>c[2]),
        z.py + polynomial_value(z, c + <int>c[3]),
    )
