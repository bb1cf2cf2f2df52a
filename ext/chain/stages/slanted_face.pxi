cdef inline void slanted_face(Point z, double length, const double *c):
    """c: field, tan(a), b. The kick is py -= field y (tan(a + b px) - tan(a))."""
    # Lambert's continued fraction for tan(u), which is right to rounding below 1 rad.
    u = c[2] * z.px
    v = u * u
    above = u * (34459425.0 + v * (v * (135135.0 + v * (v - 990.0)) - 4729725.0))
    below = 34459425.0 + v * (v * (945945.0 + v * (45.0 * v - 13860.0)) - 16216200.0)
    z.py = z.py - (length * c[0] * (1.0 + c[1] * c[1])) * z.y * above / (below - c[1] * above)
