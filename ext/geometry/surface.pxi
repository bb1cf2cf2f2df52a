# A polynomial K(x, y) as a square grid: entry [i * size + j] multiplies x**i * y**j.

from libc.math cimport copysign, fabs, hypot, sqrt

cdef double EPSILON = 2.3e-16

cdef struct Surface:
    const double *grid
    Py_ssize_t size

cdef struct Local:
    double value, gx, gy, hxx, hxy, hyy
    double noise  # the rounding of the value

cdef struct Axes:  # of the Hessian: (ux, uy) has the larger curvature, `stiff`
    double ux, uy, stiff, soft


cdef Surface surface_of(const double[:, ::1] grid) except *:
    if not 2 < grid.shape[0] == grid.shape[1]:
        raise ValueError("the grid must be square, and reach degree 2")
    return Surface(&grid[0, 0], grid.shape[0])


cdef Local local(Surface k, double x, double y) noexcept nogil:
    cdef Local at = Local(0, 0, 0, 0, 0, 0, 0)
    cdef double a, b, c, size
    cdef Py_ssize_t i, j
    for i in range(k.size - 1, -1, -1):
        a = b = c = size = 0
        for j in range(k.size - 1 - i, -1, -1):
            c = c * y + b
            b = b * y + a
            a = a * y + k.grid[i * k.size + j]
            size = size * fabs(y) + fabs(k.grid[i * k.size + j])
        at.hxx = at.hxx * x + 2 * at.gx
        at.hxy = at.hxy * x + at.gy
        at.hyy = at.hyy * x + 2 * c
        at.gx = at.gx * x + at.value
        at.gy = at.gy * x + b
        at.value = at.value * x + a
        at.noise = at.noise * fabs(x) + EPSILON * size
    return at


cdef inline Axes axes(double hxx, double hxy, double hyy) noexcept nogil:
    cdef double mean = (hxx + hyy) / 2, half = (hxx - hyy) / 2
    cdef double gap = copysign(sqrt(half * half + hxy * hxy), mean)
    # Of the two forms of the eigenvector, the one that does not cancel.
    cdef double ux = half + gap if half * gap > 0 else hxy
    cdef double uy = hxy if half * gap > 0 else gap - half
    cdef double size = sqrt(ux * ux + uy * uy)
    if not size > 0:
        return Axes(fabs(hxx) >= fabs(hyy), fabs(hxx) < fabs(hyy), mean + gap, mean - gap)
    return Axes(ux / size, uy / size, mean + gap, mean - gap)
