cdef inline void exact_drift(Point z, double length, const double *c):
    """c: (1 + delta)^2; what to take off 1 / pz, to leave only the nonlinear part."""
    time = number(length) / root(c[0] - z.px * z.px - z.py * z.py) - length * c[1]
    z.x, z.y = z.x + time * z.px, z.y + time * z.py
