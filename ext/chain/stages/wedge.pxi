cdef inline void wedge(Point z, double length, const double *c):
    """c: (1 + delta)^2, cos and sin of the angle, the field, 1 / field"""
    across = c[0] - z.py * z.py
    pz = root(across - z.px * z.px)
    # The momentum in the turned frame, before and after the field has acted.
    px0 = c[1] * z.px + c[2] * pz
    pz0 = c[1] * pz - c[2] * z.px
    kick = (c[3] * c[2]) * z.x
    px1 = px0 - kick
    pz1 = root(across - px1 * px1)
    slope = (px0 + px1) / (pz0 + pz1)
    # The sine of the deflection, in a form that keeps its digits in a weak field.
    z.y = z.y + c[4] * z.py * arcsine(kick * (pz0 + px0 * slope) / across)
    z.x = z.x * (c[1] + c[2] * slope)
    z.px = px1
