cdef inline void wire(Point z, double length, const double *c):
    """c: strength, the longer of its two lengths (0 if endless), the squares of half their sum and
    of half their difference
    """
    squared = z.x * z.x + z.y * z.y
    spread = squared
    if c[1] > 0.0:
        spread = squared * (root(c[2] + squared) + root(c[3] + squared)) * (1.0 / c[1])
    field = number(length * c[0]) / spread
    z.px, z.py = z.px + field * z.x, z.py + field * z.y
