# The field of a Gaussian beam. In the helpers x is along its wide axis, and a Pair is (Ex, Ey).


cdef inline Pair faddeeva(Number x, Number y, const double *c):
    """sqrt(pi) w(x + i y) for y >= 0, by Weideman. c: his length, 32 terms from the highest"""
    cdef int k
    lifted = c[0] + y
    scale = number(1.0) / (lifted * lifted + x * x)
    re, im = lifted * scale, x * scale
    u, v = 2.0 * c[0] * re - 1.0, 2.0 * c[0] * im
    # Real terms at a complex point need only a real recurrence. The odd and the even ones each get
    # their own, in the square of u + i v, so that neither waits for the other.
    a, b = u * u - v * v, 2.0 * u * v
    twice, norm = a + a, a * a + b * b
    odd, even, odd_next, even_next = number(c[1]), number(c[2]), number(c[3]), number(c[4])
    for k in range(5, 33, 2):
        odd, odd_next = odd_next + twice * odd, c[k] - norm * odd
        even, even_next = even_next + twice * even, c[k + 1] - norm * even
    odd, odd_im = a * odd + odd_next, b * odd
    u, v = a * even + even_next + u * odd - v * odd_im, b * even + u * odd_im + v * odd
    u, v = 1.0 + re * u - im * v, re * v + im * u
    return pair(re * u - im * v, re * v + im * u)


cdef inline Pair gaussian_outside(Number x, Number y, Number depth, const double *c):
    """Bassetti and Erskine's formula, which holds in the first quadrant."""
    cdef Pair w, inner
    if c[4] == 0.0:
        share = number(1.0) / (x * x + y * y)
        if anywhere(36.0 - depth):
            share = share * (1.0 - exponential(0.0 - depth))
        return pair(x * share, y * share)
    across, up = c[4] * sign(x), c[4] * sign(y)
    u, v = x * across, y * up
    w = faddeeva(u, v, c + 7)
    if anywhere(36.0 - depth):
        inner = faddeeva(c[5] * u, c[6] * v, c + 7)
        share = exponential(0.0 - depth)
        w = pair(w.re - share * inner.re, w.im - share * inner.im)
    return pair(across * w.im, up * w.re)


cdef inline Pair gaussian_taylor(Number xx, Number yy, const double *c):
    """c: terms of both fields through degree 6, in Horner's order"""
    cdef int i, j
    ex, ey = number(0.0), number(0.0)
    for i in range(7):
        row_x, row_y = number(c[0]), number(c[1])
        c += 2
        for j in range(i):
            row_x, row_y = row_x * yy + c[0], row_y * yy + c[1]
            c += 2
        ex, ey = ex * xx + row_x, ey * xx + row_y
    return pair(ex, ey)


cdef inline Pair gaussian_integral(Number xx, Number yy, const double *c):
    """c: for each of 48 nodes, two rates and two weights"""
    cdef int k
    ex, ey = number(0.0), number(0.0)
    for k in range(0, 192, 4):
        share = exponential(-c[k] * xx - c[k + 1] * yy)
        ex, ey = ex + c[k + 2] * share, ey + c[k + 3] * share
    return pair(ex, ey)


cdef inline Pair gaussian_field(Number x, Number y, const double *c):
    cdef Pair field = pair(x, y)
    cdef Pair core
    xx, yy = c[2] * x * x, c[3] * y * y
    depth = xx + yy
    # Near the centre the formula's two terms cancel, and their high derivatives do so further out.
    if sweeps() > 0 and anywhere(16.0 - depth):
        core = gaussian_integral(xx, yy, c + 96)
        return pair(c[2] * x * core.re, c[3] * y * core.im)
    if anywhere(depth - 0.06):
        field = gaussian_outside(x, y, depth, c)
    inside = 0.0625 - depth
    if anywhere(inside):
        core = gaussian_taylor(xx, yy, c + 40)
        field = pair(
            pick(inside, c[2] * x * core.re, field.re), pick(inside, c[3] * y * core.im, field.im)
        )
    return field


cdef inline void gaussian_lens(Point z, double length, const double *c):
    """c: strength, whether tall, 1 / 2 wide^2, 1 / 2 narrow^2, 1 / sqrt(2 wide^2 - 2 narrow^2) or
    0 if round, narrow / wide, its inverse, then the numbers of the three helpers above
    """
    cdef Pair field
    cdef double strength = length * c[0]
    x, y = z.x, z.y
    if c[1] != 0.0:
        x, y = z.y, z.x
    field = gaussian_field(x, y, c)
    if c[1] != 0.0:
        field = pair(field.im, field.re)
    z.px, z.py = z.px + strength * field.re, z.py + strength * field.im
