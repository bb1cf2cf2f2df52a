cdef inline void curved_face(Point z, double length, const double *c):
    """c: TRANSPORT's R21, R43, T111, T133, T211, T233, T413; the other terms follow from them."""
    xx, yy, xy = z.x * z.x, z.y * z.y, z.x * z.y
    px = z.px + c[0] * z.x + (2.0 * c[2]) * (z.y * z.py - z.x * z.px) + c[4] * xx + c[5] * yy
    z.py = z.py + c[1] * z.y + 2.0 * (c[2] * z.x * z.py + c[6] * xy - c[3] * z.px * z.y)
    z.px = px
    z.x, z.y = z.x + c[2] * xx + c[3] * yy, z.y - (2.0 * c[2]) * xy
