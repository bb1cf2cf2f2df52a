cdef inline void quadrupole_fringe(Point z, double length, const double *c):
    """c: k1 / (4 (1 + delta)), negative at the exit. The commonest case of multipole_fringe."""
    x2, y2 = c[0] * z.x * z.x, c[0] * z.y * z.y
    both, cross = x2 + y2, (2.0 * c[0]) * z.x * z.y
    over = number(1.0) / (1.0 - both * both + cross * cross)
    z.px, z.py = (
        (z.px - both * z.px + cross * z.py) * over,
        (z.py + both * z.py - cross * z.px) * over,
    )
    z.x, z.y = z.x * (1.0 + x2 * (1.0 / 3.0) + y2), z.y * (1.0 - y2 * (1.0 / 3.0) - x2)
