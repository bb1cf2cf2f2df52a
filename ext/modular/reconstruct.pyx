# cython: boundscheck=False, wraparound=False, cdivision=True
"""From residues modulo many numbers back to integers and fractions."""

import sys

cimport modular as mod
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t, uint64_t

import numpy as np

# A quotient of this many bits turns up by chance in one step of 2**80.
cdef enum:
    MARGIN = 80

MARGIN_BITS = MARGIN


def weighted_sum(const uint64_t[::1] residues, const uint64_t[::1] weights, uint64_t base):
    """The sum of residues times weights (below 2**40), modulo `base`."""
    cdef mod.wide total = 0
    cdef Py_ssize_t i
    for i in range(min(residues.shape[0], weights.shape[0])):
        total = mod.mod_gather(total, residues[i], weights[i])
    return <uint64_t>(total % base)


def combine(list moduli, const uint64_t[:, ::1] residues, factor):
    """For each row of residues, the least integer congruent to `factor` times it (Garner)."""
    cdef Py_ssize_t count = len(moduli), rows = residues.shape[0], i, j, row
    if residues.shape[1] != count:
        raise ValueError("one residue is needed for each modulus")
    cdef uint64_t[::1] base = np.array(moduli, np.uint64)
    cdef uint64_t[:, ::1] digits = np.zeros((rows, count), np.uint64)
    cdef uint64_t[::1] radix = np.zeros(count + 1, np.uint64)
    cdef mod.modulus m
    cdef mod.wide total
    cdef uint64_t inverse, scale, value
    for i in range(count):
        PyErr_CheckSignals()
        m = mod.mod_prepare(base[i])
        radix[0] = mod.mod_enter(m, 1)
        for j in range(i):
            radix[j + 1] = mod.mod_mul(m, radix[j], mod.mod_enter(m, base[j]))
        inverse = mod.mod_enter(m, pow(<object>mod.mod_reduce(m, radix[i]), -1, moduli[i]))
        scale = mod.mod_enter(m, factor % moduli[i])
        for row in range(rows):
            total = 0
            for j in range(i):
                total = mod.mod_gather(total, digits[row, j], radix[j])
                if j % 8192 == 8191:
                    total = mod.mod_begin(mod.mod_reduce(m, total))
            value = mod.mod_mul(m, residues[row, i], scale)
            digits[row, i] = mod.mod_mul(
                m, mod.mod_sub(m, value, mod.mod_reduce(m, total)), inverse
            )
    return [_integer(digits[row], base) for row in range(rows)]


cdef object _integer(uint64_t[::1] digits, uint64_t[::1] base):
    """The integer of least size with these mixed-radix digits."""
    cdef Py_ssize_t count = digits.shape[0], used = 0, i
    cdef bint negative = digits[count - 1] > base[count - 1] // 2
    array = np.zeros(count, np.uint64)
    cdef uint64_t[::1] limbs = array
    cdef uint64_t carry
    for i in range(count - 1, -1, -1):
        carry = base[i] - 1 - digits[i] if negative else digits[i]
        carry = mod.limbs_mul_add(&limbs[0], used, base[i], carry)
        if carry:
            limbs[used] = carry
            used += 1
    array = array[:used] if sys.byteorder == "little" else array[:used].byteswap()
    value = int.from_bytes(array.tobytes(), "little")
    return -value - 1 if negative else value


def denominator(value, modulus):
    """The d for which value = n / d with n * d far below the modulus, or None.

    Euclid's algorithm, in Lehmer's form, run until a quotient is too large for chance.
    """
    cdef int64_t x, y, a, b, c, d, quotient
    larger, smaller = modulus, value % modulus
    before, now = 0, 1
    while smaller:
        bits = larger.bit_length()
        if bits - smaller.bit_length() > MARGIN:
            return abs(now)
        if bits <= MARGIN:
            return None
        x, y = larger >> (bits - 61), smaller >> (bits - 61)
        a, b, c, d = 1, 0, 0, 1
        while y + c > 0 and y + d > 0:
            quotient = (x + a) // (y + c)
            if quotient != (x + b) // (y + d):
                break
            a, b, c, d = c, d, a - quotient * c, b - quotient * d
            x, y = y, x - quotient * y
        if b:
            larger, smaller = a * larger + b * smaller, c * larger + d * smaller
            before, now = a * before + b * now, c * before + d * now
        else:
            whole, rest = divmod(larger, smaller)
            larger, smaller = smaller, rest
            before, now = now, before - whole * now
    return abs(now) if larger.bit_length() > MARGIN else None
