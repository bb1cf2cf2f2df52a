cdef inline void detuning(Point z, double length, const double *c):
    """c: the phase advances' slopes dx/dJx, dx/dJy, dy/dJy. The variables are normalised."""
    jx, jy = 0.5 * (z.x * z.x + z.px * z.px), 0.5 * (z.y * z.y + z.py * z.py)
    phase = length * (c[0] * jx + c[1] * jy)
    cos, sin = cosine(phase), sine(phase)
    z.x, z.px = cos * z.x + sin * z.px, cos * z.px - sin * z.x
    phase = length * (c[1] * jx + c[2] * jy)
    cos, sin = cosine(phase), sine(phase)
    z.y, z.py = cos * z.y + sin * z.py, cos * z.py - sin * z.y
