cdef inline void rectangle(Point z, double length, const double *c):
    """c: left, right, bottom, top."""
    lose(z, c[0] - z.x)
    lose(z, z.x - c[1])
    lose(z, c[2] - z.y)
    lose(z, z.y - c[3])
