# Along a curved ridge that is almost level, no bound on a box rules out a critical point until
# the box is tiny. The slope along the ridge itself does.

from libc.math cimport M_PI, cos

cdef enum:
    RIDGE_NODES = 9

cdef enum Ridge:
    UNKNOWN, SLOPES, LEVEL

cdef double COSINES[RIDGE_NODES][RIDGE_NODES]


cdef void prepare_cosines() noexcept:
    cdef int i, k
    for i in range(RIDGE_NODES):
        for k in range(RIDGE_NODES):
            COSINES[i][k] = cos(M_PI * i * k / (RIDGE_NODES - 1))


prepare_cosines()


cdef Ridge judge_ridge(Surface box, Axes a, double noise) noexcept nogil:
    """Of the one ridge through the square from -1 to 1. `noise` is the rounding of a slope."""
    cdef double slopes[RIDGE_NODES]
    cdef double reach = fabs(a.ux) + fabs(a.uy), across = 0, along, bend, step, term, total
    cdef double largest = 0, mean = 0, rest = 0
    cdef int i, k, last = RIDGE_NODES - 1
    cdef Local at
    for i in range(RIDGE_NODES):
        along = reach * COSINES[1][i]
        for _ in range(6):
            at = local(box, across * a.ux - along * a.uy, across * a.uy + along * a.ux)
            bend = (at.hxx * a.ux + 2 * at.hxy * a.uy) * a.ux + at.hyy * a.uy * a.uy
            step = (a.ux * at.gx + a.uy * at.gy) / bend
            across -= step
            if not (0.5 < bend / a.stiff < 2 and fabs(across) < 3):
                return UNKNOWN
            if fabs(bend) * step * step < 0.1 * noise:
                break
        else:
            return UNKNOWN
        term = (at.hyy - at.hxx) * a.ux * a.uy + at.hxy * (a.ux * a.ux - a.uy * a.uy)
        slopes[i] = a.ux * at.gy - a.uy * at.gx - step * term
        largest = fmax(largest, fabs(slopes[i]))
        if largest > noise and slopes[i] * slopes[0] < 0:
            return UNKNOWN
    if largest <= noise:
        return LEVEL
    for k in range(RIDGE_NODES):  # its Chebyshev series
        total = (slopes[0] + slopes[last] * COSINES[k][last]) / 2
        for i in range(1, last):
            total += slopes[i] * COSINES[k][i]
        term = fabs(total) * 2 / last
        if k:
            rest += term * (10 if k >= last - 1 else 1)  # the last stand for all that follow
        else:
            mean = term / 2
    return SLOPES if mean > rest + 2 * noise else UNKNOWN
