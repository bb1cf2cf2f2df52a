cdef inline void hollow_lens(Point z, double length, const double *c):
    """c: strength, inner^2, outer^2, 1 / (outer^2 - inner^2), the residual kicks, the count of the
    profile's terms, and those from the highest
    """
    cdef int k
    squared = z.x * z.x + z.y * z.y
    past = squared - c[1]
    far = number(1.0) / pick(past, squared, number(1.0))
    field = c[3] - c[3] * c[1] * far
    if c[6] > 0.0:
        radius, field = root(pick(past, squared, number(1.0))), number(0.0)
        for k in range(<int>c[6]):
            field = field * radius + c[7 + k]
        field = field * far
    field = c[0] * pick(squared - c[2], far, field)
    kick_x, kick_y = field * z.x, field * z.y
    if c[1] > 0.0:
        kick_x, kick_y = pick(past, kick_x, number(c[4])), pick(past, kick_y, number(c[5]))
    z.px, z.py = z.px + length * kick_x, z.py + length * kick_y
