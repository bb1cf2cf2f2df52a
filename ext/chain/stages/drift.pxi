cdef inline void drift(Point z, double length, const double *c):
    """Paraxial. `length` is over 1 + delta."""
    z.x, z.y = z.x + length * z.px, z.y + length * z.py
