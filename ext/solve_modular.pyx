# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""The solve modulo a prime, from which exact results are put together."""

cimport cython
cimport modular as mod
from libc.stdint cimport uint64_t

import numpy as np

ctypedef uint64_t num
ctypedef mod.wide acc


@cython.final
cdef class Field:
    """Integers modulo `prime`. Values are loaded as numerators over one `denominator`."""

    cdef mod.modulus m
    cdef num zero, one, unit
    cdef object prime
    cdef readonly bint failed  # the prime divides a divisor, and the result is void

    def __init__(self, prime, denominator):
        self.prime = prime
        self.m = mod.mod_prepare(prime)
        self.one = mod.mod_enter(self.m, 1)
        self.unit = self.one
        self.unit = self.inverse(self.load(denominator))

    cdef num[:, ::1] zeros(self, Py_ssize_t rows, Py_ssize_t columns):
        return np.zeros((rows, columns), np.uint64)

    cdef num load(self, value) except? 0:
        return self.mul(self.unit, mod.mod_enter(self.m, value % self.prime))

    cdef object unload(self, num[:, ::1] row):
        cdef Py_ssize_t i
        for i in range(row.shape[1]):
            row[0, i] = mod.mod_reduce(self.m, row[0, i])
        return row.base[0]

    cdef inline bint is_zero(self, num a) noexcept:
        return a == 0

    cdef inline bint is_one(self, num a) noexcept:
        return a == self.one

    cdef inline bint vanishes(self, num a) noexcept:
        return a == 0

    cdef inline num add(self, num a, num b) noexcept:
        return mod.mod_add(self.m, a, b)

    cdef inline num sub(self, num a, num b) noexcept:
        return mod.mod_sub(self.m, a, b)

    cdef inline num neg(self, num a) noexcept:
        return mod.mod_sub(self.m, 0, a)

    cdef inline num mul(self, num a, num b) noexcept:
        return mod.mod_mul(self.m, a, b)

    cdef inline num inverse(self, num a) noexcept:
        self.failed |= a == 0
        return mod.mod_inverse(self.m, a)

    cdef inline acc begin(self, num a) noexcept:
        return mod.mod_begin(a)

    cdef inline acc gather(self, acc total, num a, num b) noexcept:
        return mod.mod_gather(total, a, b)

    cdef inline num finish(self, acc total) noexcept:
        return mod.mod_reduce(self.m, total)


# Whether one row of products can take long enough to hold up Ctrl-C.
cdef enum:
    SLOW = 0

include "solve.pxi"
