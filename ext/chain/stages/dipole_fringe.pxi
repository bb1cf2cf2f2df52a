cdef inline void dipole_fringe(Point z, double length, const double *c):
    """c: (1 + delta)^2, the field, 2 field fint hgap, the kick over y^3, 1 for the refined form

    The generating function is field tan(angle) y^2 / 2, where the angle depends on the momenta.
    """
    pz = root(c[0] - z.px * z.px - z.py * z.py)
    over = number(1.0) / pz
    xp = z.px * over
    yp = z.py * over
    tall = 1.0 + yp * yp
    u_x = number(1.0) / tall
    u = xp * u_x
    u_y = -2.0 * u * yp * u_x
    # tan(angle), and its derivatives by the two slopes and by pz.
    t = u
    t_x = u_x
    t_y = u_y
    t_z = number(0.0)
    if c[2] != 0.0:
        flat = number(1.0) / (1.0 + u * u)
        g = 1.0 + xp * xp * (1.0 + tall)
        g_x = 2.0 * xp * (1.0 + tall)
        g_y = 2.0 * xp * xp * yp
        scale = c[2] * pz
        g_z = g * over
        if c[4] != 0.0:
            g_x = g_x - 2.0 * u * u_x * g * flat
            g_y = g_y - 2.0 * u * u_y * g * flat
            g_z = -1.0 * g_z
            scale = c[2] * flat * over
        s = sine(scale * g)
        k = cosine(scale * g)
        t = (u * k - s) / (k + u * s)
        steep = 1.0 + t * t
        t_x = steep * (u_x * flat - scale * g_x)
        t_y = steep * (u_y * flat - scale * g_y)
        t_z = -1.0 * steep * scale * g_z
    by_px = c[1] * ((t_x * (1.0 + xp * xp) + t_y * xp * yp) * over - t_z * xp)
    by_py = c[1] * ((t_x * xp * yp + t_y * tall) * over - t_z * yp)
    y = 2.0 * z.y / (1.0 + root(1.0 - 2.0 * by_py * z.y))
    z.x = z.x + 0.5 * by_px * y * y
    z.py = z.py - y * (c[1] * t + c[3] * y * y)
    z.y = y
