# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: infer_types=True, auto_pickle=False
"""A chain's Taylor series: its kernels on truncated power series."""

from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memcpy

include "taylor.pxi"

ctypedef object Number


@cython.final
cdef class Point:
    cdef Number x, px, y, py
    cdef const double *c
    cdef double length

ctypedef Point Work


@cython.final
cdef class Pair:
    cdef Number re, im


cdef Pair pair(Number re, Number im):
    cdef Pair made = Pair.__new__(Pair)
    made.re, made.im = re, im
    return made


cdef void lose(Point z, Number test):
    """A series is of the orbit's neighbours, which pass where it does."""


cdef int sweeps():
    return layout.degree

include "rows.pxi"


cdef void visit(Kernel kernel, Point z):
    kernel(z, z.length, z.c)

include "stages.pxi"


def expand(const double[:, ::1] rows, const double[::1] numbers, int64_t repeats,
           double[:, ::1] series, const double[::1] degrees, const int64_t[::1] firsts,
           const int32_t[::1] places):
    """Take the series [coordinate, term] through the rows, in place. `Layout` tells the rest."""
    global layout
    cdef const Row *table = rows_in(rows)
    cdef int64_t k, r, size = degrees.shape[0]
    if series.shape[0] != 4 or series.shape[1] != size or firsts.shape[0] != size + 1:
        raise ValueError("the series have the wrong shape")
    cdef Layout own = Layout(size, <int64_t>degrees[size - 1], &degrees[0], &firsts[0], &places[0])
    cdef Point z = Point()
    layout = own
    z.x, z.px, z.y, z.py = start = [number(0) for _ in range(4)]
    for k in range(4):
        memcpy((<Taylor>start[k]).c, &series[k, 0], size * sizeof(double))
    for _ in range(repeats):
        for r in range(rows.shape[0]):
            PyErr_CheckSignals()
            layout = own  # a signal's handler may have let another thread in
            if table[r].is_coupled:
                transport(z, &table[r].matrix[0][0])
            else:
                transport_uncoupled(z, &table[r].matrix[0][0])
            z.c, z.length = &numbers[<int64_t>table[r].start], table[r].length
            dispatch(<int>table[r].kernel, z)
    for k, part in enumerate((z.x, z.px, z.y, z.py)):
        memcpy(&series[k, 0], (<Taylor?>part).c, size * sizeof(double))
