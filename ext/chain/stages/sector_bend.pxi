cdef inline Number small_angle(Number tangent):
    """The arctangent. Below 0.1 its series is as good and much quicker, but not in every degree."""
    cdef int n
    square, total = tangent * tangent, number(1.0 / 15)
    if sweeps():
        return arctangent(tangent, number(1.0))
    for n in range(13, 0, -2):
        total = 1.0 / n - total * square
    if anywhere(square - 0.01):
        return pick(square - 0.01, arctangent(tangent, number(1.0)), total * tangent)
    return total * tangent


cdef inline void sector_bend(Point z, double length, const double *c):
    """Exact motion in a uniform field to a plane that is turned by an angle about a vertical axis.

    The point is written in the frame of that plane, and then flies to it. In this form nothing
    cancels for a small angle or field. `length` is 1, or -1 to go back.
    c: (1 + delta)^2, cos, sin, radius * sin, radius * (1 - cos), field.
    """
    cdef double cos = c[1], sin = length * c[2], field = c[5]
    level = c[0] - z.py * z.py
    before = root(level - z.px * z.px)
    px, pz = cos * z.px + sin * before, cos * before - sin * z.px
    distance = length * c[3] + sin * z.x
    if field == 0:
        time = distance / pz
        z.x, z.px, z.y = cos * z.x - c[4] + time * px, px, z.y + time * z.py
    else:
        z.px = px - field * distance
        half = distance / (pz + root(level - z.px * z.px))
        z.x = cos * z.x - c[4] + half * (px + z.px)
        z.y = z.y + (2.0 / field) * z.py * small_angle(field * half)
