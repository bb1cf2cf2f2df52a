# The map of x Px + y Py + G(x, Px, y, Py), where G is a polynomial on each patch of the x-y plane.


cdef inline Number patch_at(Number x, Number y, const double *c):
    """Where a patch's numbers start. A node has an axis, two cuts, a first child and that."""
    node = number(8.0)
    child = lookup(c + 3, node)
    while anywhere(child - node):  # a patch that is not cut is its own child
        along = pick(lookup(c, node), y, x)
        child = pick(along - lookup(c + 1, node), child + 5.0, child)
        node = pick(along - lookup(c + 2, node), child + 5.0, child)
        child = lookup(c + 3, node)
    return lookup(c + 4, node)


cdef inline Number patch_number(const double *c, Number patch, int k):
    if c[7] > 0.0:
        return lookup(c + k, patch)
    return number(c[13 + k])


cdef inline void generating_function(Point z, double length, const double *c):
    """c: the reach in x, px, y, py; the degree, that in the momenta, the sweeps; whether there are
    cuts; the tree of patches; and for each its centre, inverse half widths and terms
    """
    cdef int degree = <int>c[4], top = <int>c[5], sweep, i, j, k, n, at
    lose(z, z.x * z.x - c[0] * c[0])
    lose(z, z.y * z.y - c[2] * c[2])
    if top:
        lose(z, z.px * z.px - c[1] * c[1])
        lose(z, z.py * z.py - c[3] * c[3])
    patch = patch_at(z.x, z.y, c)
    per_x, per_y = patch_number(c, patch, 2), patch_number(c, patch, 3)
    u, v = (z.x - patch_number(c, patch, 0)) * per_x, (z.y - patch_number(c, patch, 1)) * per_y
    px, py, zero = z.px, z.py, number(0.0)
    by_s, by_t = zero, zero
    for sweep in range(<int>c[6] + sweeps() if top else 1):
        s, t, at = px * (1.0 / c[1]), py * (1.0 / c[3]), 4
        # Horner's rule in s, t, u and v, each level with its derivatives.
        total, by_u, by_v, by_s, by_t = zero, zero, zero, zero, zero
        for k in range(top, -1, -1):
            block, block_u, block_v, block_t = zero, zero, zero, zero
            for n in range(top - k, -1, -1):
                sheet, sheet_u, sheet_v = zero, zero, zero
                for i in range(degree - k - n + 1):
                    line, line_v = patch_number(c, patch, at), zero
                    for j in range(1, i + 1):
                        line_v, line = line_v * v + line, line * v + patch_number(c, patch, at + j)
                    at += i + 1
                    sheet_u, sheet_v = sheet_u * u + sheet, sheet_v * u + line_v
                    sheet = sheet * u + line
                block_u, block_v = block_u * t + sheet_u, block_v * t + sheet_v
                block_t, block = block_t * t + block, block * t + sheet
            by_u, by_v, by_t = by_u * s + block_u, by_v * s + block_v, by_t * s + block_t
            by_s, total = by_s * s + total, total * s + block
        if not top:  # a kick, and so a flow
            by_u, by_v = length * by_u, length * by_v
        px, py = z.px - by_u * per_x, z.py - by_v * per_y
    z.x, z.px, z.y, z.py = z.x + by_s * (1.0 / c[1]), px, z.y + by_t * (1.0 / c[3]), py
