# The field of double-doubles. Every number is carried twice. The second copy starts from input
# that is disturbed in its last bits, so it rounds differently throughout, and the two differ by
# about the error.

cimport cython
from libc.math cimport fabs, sqrt
from libc.stdint cimport uint64_t

import numpy as np


cdef extern from "double_double.h" nogil:
    ctypedef struct num "dd":
        double hi0
        double hi1
        double lo0
        double lo1

    ctypedef struct acc "dd_lanes":
        pass

    acc dd_open(num a)
    num dd_close(acc total)
    acc dd_gather(acc total, num a, num b)
    num dd_add(num a, num b)
    num dd_mul(num a, num b)
    num dd_neg(num a)
    num dd_inverse(num a)


cdef char *FORMAT = "dddd"

include "block.pxi"


@cython.final
cdef class Field:
    """Values are loaded as (high, low) pairs of floats."""

    cdef num zero, one
    cdef uint64_t state
    cdef readonly bint failed  # a pivot is lost in rounding, and the result is void

    def __init__(self):
        self.one = num(1, 1, 0, 0)

    cdef num[:, ::1] zeros(self, Py_ssize_t rows, Py_ssize_t columns):
        return Block(rows, columns)

    cdef num load(self, value) except *:
        cdef double hi, lo
        hi, lo = value
        self.state = self.state * 6364136223846793005ULL + 1442695040888963407ULL
        cdef double noise = (1 + (self.state >> 11) * 2.0**-53) * 2.0**-102
        return num(hi, hi, lo, lo + hi * (noise if self.state >> 10 & 1 else -noise))

    cdef object unload(self, num[:, ::1] row):
        """The values, and the size of their errors."""
        array = np.empty((2, row.shape[1]))
        cdef double[:, ::1] out = array
        cdef Py_ssize_t i
        for i in range(row.shape[1]):
            out[0, i] = row[0, i].hi0
            out[1, i] = self.error(row[0, i])
        return array

    cdef inline double error(self, num a) noexcept:
        return fabs((a.hi0 - a.hi1) + (a.lo0 - a.lo1))

    cdef inline bint is_zero(self, num a) noexcept:
        return a.hi0 == 0 and a.hi1 == 0

    cdef inline bint is_one(self, num a) noexcept:
        return a.hi0 == 1 and a.lo0 == 0

    cdef inline bint vanishes(self, num a) noexcept:
        # Only balls can tell zero from small, and they cannot underflow.
        self.failed |= not (fabs(a.hi0) > 1e-250 and self.error(a) < 1e-6 * fabs(a.hi0))
        return False

    cdef inline num add(self, num a, num b) noexcept:
        return dd_add(a, b)

    cdef inline num sub(self, num a, num b) noexcept:
        return dd_add(a, dd_neg(b))

    cdef inline num neg(self, num a) noexcept:
        return dd_neg(a)

    cdef inline num mul(self, num a, num b) noexcept:
        return dd_mul(a, b)

    cdef inline num inverse(self, num a) noexcept:
        return dd_inverse(a)

    cdef inline acc begin(self, num a) noexcept:
        return dd_open(a)

    cdef inline acc gather(self, acc total, num a, num b) noexcept:
        return dd_gather(total, a, b)

    cdef inline num finish(self, acc total) noexcept:
        return dd_close(total)


def accepted(const double[:, ::1] found, double tolerance):
    """The values of a solve, or None if an error passes `tolerance` times its degree's size.

    That is checked both in the user's units and in units that make q and p alike.
    """
    cdef double unit = sqrt(fabs(found[0, 0] / found[0, 2])), weight, size, error
    cdef Py_ssize_t at = 0, degree = 2, j, balanced
    while at < found.shape[1]:
        for balanced in range(2):
            size, error, weight = 0, 0, 1
            for j in range(at, at + degree + 1):
                size = max(size, weight * fabs(found[0, j]))
                error += weight * found[1, j]
                weight *= unit if balanced else 1
            # Near underflow the low halves are lost, and the two lanes agree in error.
            if not error <= tolerance * size or 0 < size < 1e-200:
                return None
        at += degree + 1
        degree += 1
    return [found[0, j] if fabs(found[0, j]) > 1e3 * found[1, j] else 0.0 for j in range(at)]


# Whether one row of products can take long enough to hold up Ctrl-C.
cdef enum:
    SLOW = 0

include "plane.pxi"
include "coupled.pxi"
