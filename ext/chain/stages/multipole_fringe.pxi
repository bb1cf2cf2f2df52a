cdef inline void multipole_fringe(Point z, double length, const double *c):
    """c: the count of orders, then from the highest order down three complex coefficients each

    With w = x + i y they are those of P / w, dP/dw and Q / w. The position moves by
    -(x Re P + y Im Q, y Re P - x Im Q), and the momenta follow canonically.
    """
    cdef int n
    pr, pi = number(c[1]), number(c[2])
    dr, di = number(c[3]), number(c[4])
    qr, qi = number(c[5]), number(c[6])
    x, y = z.x, z.y
    for n in range(1, <int>c[0]):
        pr, pi = pr * x - pi * y + c[6 * n + 1], pr * y + pi * x + c[6 * n + 2]
        dr, di = dr * x - di * y + c[6 * n + 3], dr * y + di * x + c[6 * n + 4]
        qr, qi = qr * x - qi * y + c[6 * n + 5], qr * y + qi * x + c[6 * n + 6]
    # dQ/dw = dP/dw + 2 P / w
    er, ei = dr + 2.0 * pr, di + 2.0 * pi
    u, v = pr * x - pi * y, qr * y + qi * x
    xx = 1.0 - (dr * x + ei * y + u)
    yy = 1.0 + (di * y + er * x - u)
    xy = di * x - er * y - v
    yx = ei * x - dr * y + v
    over = number(1.0) / (xx * yy - xy * yx)
    z.px, z.py = (yy * z.px - yx * z.py) * over, (xx * z.py - xy * z.px) * over
    z.x, z.y = x - (u * x + v * y), y - (u * y - v * x)
