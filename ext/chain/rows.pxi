# The table that a chain runs from. maps/chain/table.py makes it.

from libc cimport math
from libc.stdint cimport int64_t

import numpy as np


# A step, before folding. `start` is where its numbers begin.
cdef struct Step:
    double kernel, start, length, is_linear

# An affine map, and then a kernel; -1 for none. Each line of `matrix` ends in its offset.
cdef struct Row:
    double matrix[4][5]
    double kernel, start, length, is_coupled, is_undone

ctypedef void (*Kernel)(Point z, double length, const double *c)


cdef inline void no_kernel(Point z, double length, const double *c):
    pass


cdef inline Number arcsine(Number x):
    return arctangent(x, root((1.0 - x) * (1.0 + x)))


cdef inline void transport(Point z, const double *m):
    z.x, z.px, z.y, z.py = (
        m[4] + m[0] * z.x + m[1] * z.px + m[2] * z.y + m[3] * z.py,
        m[9] + m[5] * z.x + m[6] * z.px + m[7] * z.y + m[8] * z.py,
        m[14] + m[10] * z.x + m[11] * z.px + m[12] * z.y + m[13] * z.py,
        m[19] + m[15] * z.x + m[16] * z.px + m[17] * z.y + m[18] * z.py,
    )


cdef inline void transport_uncoupled(Point z, const double *m):
    z.x, z.px = m[4] + m[0] * z.x + m[1] * z.px, m[9] + m[5] * z.x + m[6] * z.px
    z.y, z.py = m[14] + m[12] * z.y + m[13] * z.py, m[19] + m[17] * z.y + m[18] * z.py


cdef const Row *rows_in(const double[:, ::1] rows) except NULL:
    if rows.shape[1] * sizeof(double) != sizeof(Row) or not rows.shape[0]:
        raise ValueError("the rows have the wrong shape")
    return <const Row *>&rows[0, 0]


cdef int require_ends(const int64_t[::1] ends, int64_t count) except -1:
    if ends.shape[0] and (np.diff(ends, prepend=0).min() < 0 or ends[ends.shape[0] - 1] > count):
        raise ValueError("the segments do not lie in the table")
    return 0
