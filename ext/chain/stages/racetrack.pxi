cdef inline void racetrack(Point z, double length, const double *c):
    """c: the centre's x and y, the half lengths of the straight sides, 1 / a^2, 1 / b^2."""
    x, y = z.x - c[0], z.y - c[1]
    x, y = x * sign(x) - c[2], y * sign(y) - c[3]
    x, y = pick(x, x, number(0.0)), pick(y, y, number(0.0))
    lose(z, c[4] * x * x + c[5] * y * y - 1.0)
