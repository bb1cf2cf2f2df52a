cdef inline Pair wiggler_potential(Number along, Number across, const double *c):
    """The vector potential along the motion, and the integral along it of its slope across.

    c: a count, and for each harmonic whether it oscillates along the motion (else across it), its
    amplitude, and its wave numbers along and across.
    """
    cdef const double *term
    cdef int n
    own, other = number(0.0), number(0.0)
    for n in range(<int> c[0]):
        term = c + 1 + 4 * n
        if term[0] != 0.0:
            up = exponential(term[3] * across)
            down = number(1.0) / up
            if term[2] != 0.0:
                wave, swept = cosine(term[2] * along), sine(term[2] * along) * (1.0 / term[2])
            else:
                wave, swept = number(1.0), along
            own = own + (0.5 * term[1]) * wave * (up + down)
            other = other + (0.5 * term[1] * term[3]) * swept * (up - down)
        else:
            up = exponential(term[2] * along)
            down, ratio = number(1.0) / up, term[3] / term[2]
            own = own + (0.5 * term[1] * ratio) * sine(term[3] * across) * (up - down)
            other = other + (0.5 * term[1] * ratio * ratio) * cosine(term[3] * across) * (up + down)
    return pair(own, other)


cdef inline void wiggler(Point z, double length, const double *c):
    """H = (p - a)^2 / 2 in one plane. c: whether that is y, and the numbers of its potential."""
    cdef Pair before, after
    if c[0] != 0.0:
        z.x, z.px, z.y, z.py = z.y, z.py, z.x, z.px
    if c[1] == 1.0 and c[2] != 0.0 and c[4] == 0.0:
        # With wide poles the potential does not change along the motion.
        before = wiggler_potential(number(1.0), z.y, c + 1)
        moved = length * (z.px - before.re)
        z.x, z.py = z.x + moved, z.py + moved * before.im
    else:
        before = wiggler_potential(z.x, z.y, c + 1)
        z.x = z.x + length * (z.px - before.re)
        after = wiggler_potential(z.x, z.y, c + 1)
        z.px, z.py = z.px + (after.re - before.re), z.py + (after.im - before.im)
    if c[0] != 0.0:
        z.x, z.px, z.y, z.py = z.y, z.py, z.x, z.px
