cdef inline void quadrupole_face(Point z, double length, const double *c):
    """c: the rise in k1 over 12 (1 + delta). Lee-Whiting's hard edge, to first order in k1."""
    xx, yy = z.x * z.x, z.y * z.y
    cross, round_part = (6.0 * c[0]) * (z.x * z.y), (3.0 * c[0]) * (xx + yy)
    z.px, z.py = z.px + cross * z.py - round_part * z.px, z.py - cross * z.px + round_part * z.py
    z.x, z.y = z.x + (c[0] * z.x) * (xx + 3.0 * yy), z.y - (c[0] * z.y) * (yy + 3.0 * xx)
