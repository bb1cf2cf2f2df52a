cdef inline void solenoid(Point z, double length, const double *c):
    """c: (1 + delta)^2, ks / 2, and a and b in the time of flight a / pz + b for each metre."""
    cdef double k = c[1]
    time = number(length * c[3])
    if c[2] != 0:
        vx, vy = z.px + k * z.y, z.py - k * z.x
        time = time + number(length) / root(c[0] - vx * vx - vy * vy)
    cos, sin = cosine(k * time), sine(k * time)
    x, px = cos * z.x + sin * z.y, cos * z.px + sin * z.py
    y, py = cos * z.y - sin * z.x, cos * z.py - sin * z.px
    z.x, z.px = cos * x + (1.0 / k) * sin * px, cos * px - k * sin * x
    z.y, z.py = cos * y + (1.0 / k) * sin * py, cos * py - k * sin * y
