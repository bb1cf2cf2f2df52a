cdef inline void sextupole(Point z, double length, const double *c):
    """The commonest multipole, in half the operations. `length` holds the strength."""
    z.px = z.px - length * (z.x * z.x - z.y * z.y)
    z.py = z.py + (2.0 * length) * z.x * z.y
