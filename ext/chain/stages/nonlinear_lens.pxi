cdef inline void nonlinear_lens(Point z, double length, const double *c):
    """c: knll / cnll, 1 / cnll

    With w = (x + i y) / cnll and s = sqrt(1 - w^2), px - i py loses (w + asin(w) / s) / s^2.
    Unlike elliptic coordinates, this form is smooth on the axis.
    """
    x, y = c[1] * z.x, c[1] * z.y
    lose(z, pick(y * y, number(-1.0), x * x - 1.0))  # on a branch cut the field has no value
    re, im = 1.0 - x * x + y * y, -2.0 * x * y
    size = root(re * re + im * im)
    larger = root(0.5 * (size + sign(re) * re))
    smaller = 0.5 * im / larger
    s_re = pick(re, larger, sign(im) * smaller)
    s_im = pick(re, smaller, sign(im) * larger)
    # For asin(w) = a + i b, tan(a) is x / Re s, and sinh(2 b) is `lift`.
    lift = 2.0 * (s_re * y - s_im * x)
    side = sign(lift)
    a, b = arctangent(x, s_re), 0.5 * side * logarithm(side * lift + root(1.0 + lift * lift))
    scale = number(1.0) / size
    u, v = x + (a * s_re + b * s_im) * scale, y + (b * s_re - a * s_im) * scale
    scale = length * c[0] * scale * scale
    z.px, z.py = z.px - scale * (u * re + v * im), z.py + scale * (v * re - u * im)
