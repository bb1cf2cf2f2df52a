cdef inline Number kick_map_cell(Number at, const double *nodes, double count, double density):
    """The cell nearest to `at`, or after them all the axis's own. Uneven nodes have density 0."""
    cdef double stride = 1.0
    if density != 0.0:
        cell = whole((at - nodes[0]) * density)
        cell = pick(cell, pick(count - 1.0 - cell, cell, number(count - 2.0)), number(0.0))
    else:
        while 2.0 * stride < count - 1.0:
            stride = 2.0 * stride
        cell = number(0.0)
        while stride >= 1.0:
            further = pick(count - 1.0 - stride - cell, cell + stride, number(count - 2.0))
            cell = pick(lookup(nodes, further) - at, cell, further)
            stride = 0.5 * stride
    return pick(at * at - 1e-26, cell, number(count - 1.0))


cdef inline void kick_map(Point z, double length, const double *c):
    """c: the counts and densities of x and y, their nodes, and for each cell the kicks in x and y
    as coefficients of 1, x, y and x y.
    """
    cdef const double *xs = c + 4
    cdef const double *ys = xs + <int> c[0]
    cdef const double *cells = ys + <int> c[1]
    lose(z, (z.x - xs[0]) * (z.x - xs[<int> c[0] - 1]))
    lose(z, (z.y - ys[0]) * (z.y - ys[<int> c[1] - 1]))
    row = kick_map_cell(z.y, ys, c[1], c[3])
    k = 8.0 * (c[0] * row + kick_map_cell(z.x, xs, c[0], c[2]))
    flat, slope = lookup(cells, k), lookup(cells + 2, k)
    z.px = z.px + length * (
        flat + z.y * slope + z.x * (lookup(cells + 1, k) + z.y * lookup(cells + 3, k))
    )
    flat, slope = lookup(cells + 4, k), lookup(cells + 6, k)
    z.py = z.py + length * (
        flat + z.y * slope + z.x * (lookup(cells + 5, k) + z.y * lookup(cells + 7, k))
    )
