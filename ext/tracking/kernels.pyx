# cython: boundscheck=False, wraparound=False
"""Vectorised kernels, in the widest instruction set that the processor has."""

from libc cimport math
from libc.stdint cimport int32_t, int64_t, uintptr_t

import numpy as np


cdef extern from "kernels/api.h" nogil:
    ctypedef struct instruction:
        pass

    ctypedef struct sprint_function:
        pass

    ctypedef struct chain_function:
        pass

    ctypedef struct job:
        const instruction *code
        int64_t length, rows, states, inputs
        double **source
        const int64_t *stride
        const double *tables
        int64_t *lost_at
        int64_t coordinates
        const double *aperture
        int64_t turns, repeats, force_degree, every, particles, recorded
        double *orbits
        sprint_function *sprint
        int64_t tile
        const double *shared
        const double *limits
        chain_function *chain

    ctypedef struct polynomials:
        int64_t terms, width, degree
        const int32_t *rows
        const double *values

    ctypedef struct kernel_set:
        int64_t (*advance)(const job *, int64_t, int64_t, int64_t, int64_t,
                           const double *) noexcept nogil
        void (*evaluate)(const double *, int64_t, double, double, const double *,
                         const double *, double *, int64_t) noexcept nogil
        void (*evaluate_coupled)(const polynomials *, const double *, double *,
                                 int64_t) noexcept nogil

    const kernel_set *kernels_for(int level)


OPERATIONS = (
    "copy", "swap", "add", "sub", "mul", "div", "neg", "fma", "fms", "fnma", "copysign", "select",
    "sqrt", "rsqrt", "exp", "expm1", "log", "log1p", "sin", "cos", "erf", "atan2", "poly", "window",
    "repeat", "chain",
)
_LEVELS = ("baseline", "avx2", "avx512")

cdef const kernel_set *chosen
cdef str chosen_name


def available():
    """The instruction sets that this processor has, by rising width."""
    return [name for level, name in enumerate(_LEVELS) if kernels_for(level) != NULL]


def in_use():
    return chosen_name


def use(str name):
    global chosen, chosen_name
    if name not in available():
        raise ValueError(f"this processor lacks {name}")
    chosen, chosen_name = kernels_for(_LEVELS.index(name)), name


use(available().pop())


def evaluate(const double[:, ::1] grid, double q0, double p0, const double[::1] q,
             const double[::1] p):
    """The sum of grid[i, j] (q - q0)**i (p - p0)**j over i + j below the grid's size."""
    if q.shape[0] != p.shape[0] or not 0 < grid.shape[0] == grid.shape[1]:
        raise ValueError("the shapes do not match")
    values = np.empty(q.shape[0])
    cdef double[::1] out = values
    with nogil:
        chosen.evaluate(&grid[0, 0], grid.shape[0], q0, p0, &q[0], &p[0], &out[0], q.shape[0])
    return values


def evaluate_coupled(const int32_t[:, ::1] rows, const double[:, ::1] values, int64_t degree,
                     const double[:, ::1] points):
    """[polynomial, point] for points [variable, point]; kernels/api.h describes the terms."""
    if values.shape[1] not in (2, 4, 10) or rows.shape[0] != values.shape[0] or not 0 < degree < 64:
        raise ValueError("the polynomials have the wrong shape")
    if points.shape[0] != 4 or rows.shape[1] != 2:
        raise ValueError("four variables are needed")
    cdef polynomials given = polynomials(
        rows.shape[0], values.shape[1], degree, &rows[0, 0], &values[0, 0]
    )
    cdef double[:, ::1] out = np.empty((values.shape[1], points.shape[1]))
    with nogil:
        chosen.evaluate_coupled(&given, &points[0, 0], &out[0, 0], points.shape[1])
    return out.base


def erf(const double[::1] x):
    """The error function, which NumPy lacks."""
    cdef double[::1] out = np.empty(x.shape[0])
    cdef Py_ssize_t i
    with nogil:
        for i in range(x.shape[0]):
            out[i] = math.erf(x[i])
    return out.base


cdef class Job:
    """A program and the arrays it works on in place; kernels/api.h describes both.

    `inputs` has a row for each state and constant: one number, or one for each particle.
    """

    cdef job task
    cdef object held
    cdef bint is_weighted
    cdef const kernel_set *kernels

    def __init__(self, program, list inputs, int64_t[::1] lost_at, const double[::1] aperture,
                 turns, every, double[:, :, ::1] orbits):
        cdef const int32_t[:, ::1] code = program.code
        cdef const double[::1] tables = program.tables
        cdef const double[::1] row
        cdef uintptr_t[::1] source = np.empty(len(inputs), np.uintp)
        cdef int64_t[::1] stride = np.empty(len(inputs), np.int64)
        cdef Py_ssize_t r, count = lost_at.shape[0]
        for r in range(len(inputs)):
            row = inputs[r]
            if row.shape[0] != count and (row.shape[0] != 1 or r < program.states):
                raise ValueError("a row has the wrong length")
            source[r], stride[r] = <uintptr_t>&row[0], row.shape[0] == count
        if every and (orbits.shape[1] <= turns // every or orbits.shape[2] != count):
            raise ValueError("the orbits have the wrong shape")
        if not aperture.shape[0] == orbits.shape[0] <= program.states or aperture.shape[0] % 2:
            raise ValueError("the aperture has the wrong length")
        self.held = aperture, code, tables, source, stride, inputs, lost_at, orbits, program
        self.kernels, self.is_weighted = chosen, program.is_weighted
        self.task = job(
            <const instruction *>&code[0, 0], code.shape[0], program.rows, program.states,
            len(inputs), <double **>&source[0], &stride[0], &tables[0], &lost_at[0],
            aperture.shape[0], &aperture[0], turns, program.repeats, program.force_degree, every,
            count, orbits.shape[1], &orbits[0, 0, 0], NULL, 0, NULL, NULL,
            <chain_function *><uintptr_t>program.chain_address,
        )

    def use(self, code, const double[::1] alarms):
        """Run machine code in place of the interpreter. `alarms` lie within the aperture."""
        if alarms.shape[0] != self.task.coordinates:
            raise ValueError("one alarm is needed for each coordinate")
        cdef Py_ssize_t r, inputs = self.task.inputs
        cdef double[::1] numbers = np.empty(inputs + self.task.coordinates)
        for r in range(inputs):
            numbers[r] = self.task.source[r][0]
        for r in range(self.task.coordinates):
            numbers[inputs + r] = alarms[r]
        # Machine code compares only the upper half of a number.
        numbers.base[inputs:].view(np.uint64)[:] &= np.uint64(0xFFFFFFFF00000000)
        self.held = self.held, code.engine, numbers
        self.task.sprint, self.task.tile = <sprint_function *><uintptr_t>code.address, code.tile
        self.task.shared, self.task.limits = &numbers[0], &numbers[inputs]

    def advance(self, int64_t begin, int64_t end, int64_t first, int64_t last,
                const double[::1] weights=None):
        """Take these particles from turn `first` to `last`, and count the survivors."""
        if not (0 <= begin <= end <= self.task.particles and 0 <= first <= last <= self.task.turns):
            raise ValueError("outside the job")
        if self.is_weighted and (weights is None or weights.shape[0] < last - first):
            raise ValueError("the program needs a weight for each turn")
        cdef const double *given = &weights[0] if self.is_weighted else NULL
        cdef int64_t alive
        with nogil:
            alive = self.kernels.advance(&self.task, begin, end, first, last, given)
        if alive < 0:
            raise MemoryError
        return alive
