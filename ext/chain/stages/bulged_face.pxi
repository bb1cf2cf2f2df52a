cdef inline void bulged_face(Point z, double length, const double *c):
    """c: (1 + delta)^2, half the field times the face's curvature, that whole times 1 + delta"""
    px = z.px + c[1] * z.x * z.x
    over = number(1.0) / (c[0] - px * px)
    lens = c[2] * over * z.y
    z.x = z.x / (1.0 - 2.0 * px * over * lens * z.y)
    z.px, z.py = px - lens * z.y, z.py - 2.0 * lens * z.x
