cdef inline void curvature(Point z, double length, const double *c):
    """H = x (px^2 + py^2) / 2, the cubic term of a curved frame, split symmetrically."""
    push = 0.25 * length * z.py * z.py
    px = z.px - push
    stretch = 1.0 + 0.5 * length * px
    x = z.x * stretch * stretch
    z.y = z.y + 0.5 * length * z.py * (z.x + x)
    z.x, z.px = x, px / stretch - push
