# cython: boundscheck=False, wraparound=False, initializedcheck=False
"""The solve over Python numbers: balls, rational functions, Laurent series."""

cimport cython

import numpy as np

ctypedef object num
ctypedef object acc


@cython.final
cdef class Field:
    """`one` is the unit; `vanishes(x)` decides whether a pivot or driving term is zero."""

    cdef object zero, one, judge

    def __init__(self, one, vanishes):
        self.one = one
        self.zero = one * 0
        self.judge = vanishes

    cdef num[:, ::1] zeros(self, Py_ssize_t rows, Py_ssize_t columns):
        out = np.empty((rows, columns), object)
        out.fill(self.zero)
        return out

    cdef inline num load(self, value):
        return value

    cdef num[:, ::1] load_row(self, values):
        cdef num[:, ::1] row = self.zeros(1, len(values))
        cdef Py_ssize_t i
        for i in range(len(values)):
            row[0, i] = values[i]
        return row

    cdef object unload(self, num[:, ::1] row):
        return list(row[0])

    # Entries that nothing has touched are the one object `zero`, which is cheap to skip.
    cdef inline bint is_zero(self, num a) noexcept:
        return a is self.zero

    cdef inline bint is_one(self, num a) except -1:
        return a == self.one

    cdef inline bint vanishes(self, num a) except -1:
        return a is self.zero or self.judge(a)

    cdef inline num add(self, num a, num b):
        return b if a is self.zero else a if b is self.zero else a + b

    cdef inline num sub(self, num a, num b):
        return a if b is self.zero else a - b

    cdef inline num neg(self, num a):
        return a if a is self.zero else -a

    cdef inline num mul(self, num a, num b):
        if a is self.zero or b is self.zero:
            return self.zero
        return a * b

    cdef inline num inverse(self, num a):
        return self.one / a

    cdef inline acc begin(self, num a):
        return a

    cdef inline acc gather(self, acc total, num a, num b):
        return self.add(total, self.mul(a, b))

    cdef inline num finish(self, acc total):
        return total


# Whether one row of products can take long enough to hold up Ctrl-C.
cdef enum:
    SLOW = 1

include "plane.pxi"
include "plane_powers.pxi"
include "coupled.pxi"
