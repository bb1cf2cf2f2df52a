cdef inline void ellipse(Point z, double length, const double *c):
    """c: 1 / a^2, 1 / b^2."""
    lose(z, c[0] * z.x * z.x + c[1] * z.y * z.y - 1.0)
