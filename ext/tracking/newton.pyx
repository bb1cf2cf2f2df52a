# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Newton's method for cycles of a map of the plane: all but the tracking."""

cimport cython
from libc.math cimport fmax, fmin, isnan, rint, sqrt

import numpy as np

cdef double FURTHEST = 0.3  # of the amplitude, in one step


@cython.final
cdef class Newton:
    """Moves `starts` [q or p, start] in place. A period of 0 marks a coordinate that is no angle.

    The rows of `state` are each start's amplitude, its step, its miss, and 1 once it has settled.
    """

    cdef double[:, ::1] starts
    cdef readonly object state
    cdef double[:, ::1] rows
    cdef double q0, p0, alpha, beta, q_period, p_period, least, noise, rounding

    def __init__(self, double[:, ::1] starts, frame, periods, double least, double noise,
                 double rounding):
        self.starts = starts
        self.rows = self.state = np.empty((4, starts.shape[1]))
        self.q0, self.p0, self.alpha, self.beta = frame.q, frame.p, frame.alpha, frame.beta
        self.q_period, self.p_period = [x or 0.0 for x in periods]
        self.least, self.noise, self.rounding = least, noise, rounding

    cdef inline (double, double) apart(self, double dq, double dp) noexcept:
        return (dq - self.q_period * rint(dq / self.q_period) if self.q_period else dq,
                dp - self.p_period * rint(dp / self.p_period) if self.p_period else dp)

    cdef inline double length(self, double dq, double dp) noexcept:
        cdef double y = self.alpha * dq + self.beta * dp
        return sqrt(dq * dq + y * y)

    def step(self, const double[:, ::1] ends):
        """Takes q, p and their derivatives after one period. False if no start has moved."""
        if ends.shape[0] != 6 or ends.shape[1] != self.starts.shape[1]:
            raise ValueError("the shapes do not match")
        cdef double q, p, x, y, a, d, inverse, dq, dp, size, step, miss, damping
        cdef bint settled, moved = False
        cdef Py_ssize_t k
        for k in range(ends.shape[1]):
            q, p = self.starts[0, k], self.starts[1, k]
            x, y = self.apart(q - self.q0, p - self.p0)
            size = fmax(self.length(x, y), self.least)
            x, y = self.apart(ends[0, k] - q, ends[1, k] - p)
            a, d = ends[2, k] - 1, ends[5, k] - 1
            inverse = 1 / (a * d - ends[3, k] * ends[4, k])
            dq, dp = (d * x - ends[3, k] * y) * inverse, (a * y - ends[4, k] * x) * inverse
            step, miss = self.length(dq, dp), self.length(x, y)
            # Next to a resonance the step never gets small: it is rounding over a small number.
            settled = step < 1e-13 * size or miss <= self.noise + self.rounding * size
            self.rows[0, k], self.rows[1, k], self.rows[2, k] = size, step, miss
            self.rows[3, k] = settled
            if not (settled or isnan(step)):
                moved, damping = True, fmin(1, FURTHEST * size / step)
                self.starts[0, k], self.starts[1, k] = q - damping * dq, p - damping * dp
        return moved
