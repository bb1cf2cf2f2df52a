# The solve modulo several primes at once.

cimport cython
from libc.string cimport memset

import numpy as np


cdef extern from "residues.h" nogil:
    enum: LANES

    ctypedef struct num "residues":
        double lane[16]

    ctypedef struct moduli:
        num p, reciprocal

    num res_reduce(const moduli *m, num a)
    num res_gather(num total, num a, num b)
    num res_gather_number(num total, num a, double b)
    num res_neg(num a)
    num res_add(const moduli *m, num a, num b)
    num res_mul(const moduli *m, num a, num b)
    num res_inverse(const moduli *m, num a)
    bint res_is_zero(num a)

ctypedef num acc

cdef char *FORMAT = "(16)d"

include "block.pxi"


@cython.final
cdef class Field:
    """Values are loaded as numerators over one `denominator`.

    The longest sum of products, times a quarter of a prime squared, must stay below 2**52.
    """

    cdef moduli m
    cdef num zero, one, unit
    cdef list primes, blocks, spare
    cdef readonly list failed  # for each prime: it divides a divisor, and its result is void

    def __init__(self, list primes, denominator, Field finished=None):
        if len(primes) != LANES:
            raise ValueError(f"{LANES} primes are needed")
        # Fresh pages would cost as much as the solve, so the last one's are used again.
        self.blocks, self.spare = [], [] if finished is None else finished.blocks[::-1]
        self.primes, self.failed = primes, [False] * LANES
        for lane, prime in enumerate(primes):
            self.m.p.lane[lane] = prime
            self.m.reciprocal.lane[lane] = 1.0 / prime
            self.one.lane[lane] = 1
        self.unit = self.one
        self.unit = self.inverse(self.load(denominator))

    cdef num[:, ::1] zeros(self, Py_ssize_t rows, Py_ssize_t columns):
        cdef Block block = self.spare.pop() if self.spare else None
        if block is None or block.shape[0] != rows or block.shape[1] != columns:
            block = Block(rows, columns)
        else:
            memset(block.data, 0, rows * block.strides[0])
        self.blocks.append(block)
        return block

    cdef num load(self, value) except *:
        cdef num out = self.zero
        for lane, prime in enumerate(self.primes):
            out.lane[lane] = value % prime
        return self.mul(self.unit, out)

    cdef num[:, ::1] load_row(self, given):
        """From digits in base 2**16, the number that each entry takes, and their denominator."""
        cdef const double[:, ::1] digits = given[0]
        cdef const Py_ssize_t[::1] places = given[1]
        cdef Py_ssize_t length = digits.shape[1], i, j, block
        cdef num[:, ::1] radix = self.zeros(1, length), values = self.zeros(1, digits.shape[0])
        cdef num[:, ::1] row = self.zeros(1, places.shape[0])
        cdef num total
        radix[0, 0] = self.mul(self.unit, self.inverse(self.load(given[2])))
        for j in range(1, length):
            radix[0, j] = self.finish(res_gather_number(self.zero, radix[0, j - 1], 65536))
        for i in range(digits.shape[0]):
            total = self.zero
            for block in range(0, length, 1024):
                for j in range(block, min(block + 1024, length)):
                    total = res_gather_number(total, radix[0, j], digits[i, j])
                total = self.finish(total)
            values[0, i] = total
        for i in range(places.shape[0]):
            row[0, i] = values[0, places[i]]
        return row

    cdef object unload(self, num[:, ::1] row):
        """[prime, coefficient], from 0 to the prime."""
        cdef long long[:, ::1] out = np.empty((LANES, row.shape[1]), np.longlong)
        cdef Py_ssize_t i
        cdef double value
        cdef int lane
        for i in range(row.shape[1]):
            for lane in range(LANES):
                value = row[0, i].lane[lane]
                out[lane, i] = <long long>(value + (value < 0) * self.m.p.lane[lane])
        return out.base

    cdef inline bint is_zero(self, num a) noexcept:
        return res_is_zero(a)

    cdef inline bint is_one(self, num a) noexcept:
        return res_is_zero(self.sub(a, self.one))

    cdef inline bint vanishes(self, num a) noexcept:
        return res_is_zero(a)

    cdef inline num add(self, num a, num b) noexcept:
        return res_add(&self.m, a, b)

    cdef inline num sub(self, num a, num b) noexcept:
        return res_add(&self.m, a, res_neg(b))

    cdef inline num neg(self, num a) noexcept:
        return res_neg(a)

    cdef inline num mul(self, num a, num b) noexcept:
        return res_mul(&self.m, a, b)

    cdef num inverse(self, num a) noexcept:
        cdef int lane
        for lane in range(LANES):
            if a.lane[lane] == 0:
                self.failed[lane] = True
        return res_inverse(&self.m, a)

    cdef inline acc begin(self, num a) noexcept:
        return a

    cdef inline acc gather(self, acc total, num a, num b) noexcept:
        return res_gather(total, a, b)

    cdef inline num finish(self, acc total) noexcept:
        return res_reduce(&self.m, total)


# Whether one row of products can take long enough to hold up Ctrl-C.
cdef enum:
    SLOW = 0

include "plane.pxi"
include "plane_powers.pxi"
