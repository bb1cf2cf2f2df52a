cdef inline void curved_drift(Point z, double length, const double *c):
    """c: L / (1 + delta), h, h L / 2 over the scale of the momenta. It is no exact flow."""
    path, bent = c[0] * (1.0 + c[1] * z.x), 0.5 * c[0] * c[1]
    pxx, pyy = z.px * z.px, z.py * z.py
    z.x = z.x + path * z.px + (0.5 * c[0] * bent) * (pxx - pyy)
    z.y = z.y + path * z.py * (1.0 + c[2] * z.px)
    z.px = z.px - bent * (pxx + pyy)
