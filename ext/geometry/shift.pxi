# A surface expanded again about another point.


cdef object scratch_for(Surface k):
    """Room for `shift`: its result, and then three more grids."""
    if k.size < 4:
        raise ValueError("the grid must reach degree 3")
    return np.zeros(4 * (k.size * k.size + 4))


cdef inline void binomials(Py_ssize_t n, double x, double h, double *table) noexcept nogil:
    """Row k holds the coefficients of (x + h u)**k."""
    cdef Py_ssize_t k, i
    table[0] = 1
    for k in range(1, n):
        table[k * n] = x * table[(k - 1) * n]
        for i in range(1, k + 1):
            table[k * n + i] = x * table[(k - 1) * n + i] + h * table[(k - 1) * n + i - 1]


cdef inline void mix_rows(Py_ssize_t n, Py_ssize_t first, Py_ssize_t last, const double *weights,
                          Py_ssize_t step, const double *rows, double *out) noexcept nogil:
    """Four entries of a weighted sum of rows. Those past the end of a row are never read."""
    cdef double a = 0, b = 0, c = 0, d = 0, w
    cdef Py_ssize_t k
    for k in range(first, last):
        w = weights[k * step]
        a, b = a + w * rows[k * n], b + w * rows[k * n + 1]
        c, d = c + w * rows[k * n + 2], d + w * rows[k * n + 3]
    out[0], out[1], out[2], out[3] = a, b, c, d


cdef void shift(Surface k, double x, double y, double h, double *out) noexcept nogil:
    """The grid of K(x + h u, y + h v) in (u, v), up to its antidiagonal."""
    cdef Py_ssize_t n = k.size, i, j
    cdef double *in_x = out + n * n + 4
    cdef double *in_y = in_x + n * n + 4
    cdef double *row = in_y + n * n + 4
    binomials(n, x, h, in_x)
    binomials(n, y, h, in_y)
    for i in range(n):
        for j in range(0, n - i, 4):
            mix_rows(n, i, n - j, in_x + i, n, k.grid + j, row + j)
        for j in range(0, n - i, 4):
            mix_rows(n, j, n - i, row, 1, in_y + j, out + i * n + j)


cdef double *on_line(Surface k, double x, double y, double dx, double dy,
                     double *scratch) noexcept nogil:
    """The coefficients of K(x + t dx, y + t dy), by rising power of t, inside `scratch`."""
    cdef Py_ssize_t n = k.size, i, j
    cdef double *line = scratch + 3 * (n * n + 4)
    cdef double h = hypot(dx, dy), row = 1, scale
    shift(k, x, y, h, scratch)
    for i in range(n):
        line[i] = 0
    for i in range(n):
        scale = row
        for j in range(n - i):
            line[i + j] += scratch[i * n + j] * scale
            scale *= dy / h
        row *= dx / h
    return line
