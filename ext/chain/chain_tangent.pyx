# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: infer_types=True, legacy_implicit_noexcept=True, show_performance_hints=False
"""A chain's first derivatives, and the folding of its linear steps.

A number's imaginary part is a derivative, so tiny that its square vanishes (Squire and Trapp).
"""

from libc.string cimport memset

ctypedef double complex Number

cdef double TINY = 2.0 ** -300


cdef inline Number number(double value):
    return value


cdef inline Number with_slope(double value, double slope):
    cdef Number made = value
    made.imag = slope
    return made


cdef inline Number root(Number x):
    cdef double value = math.sqrt(x.real)
    return with_slope(value, x.imag / (2 * value))


cdef inline Number exponential(Number x):
    cdef double value = math.exp(x.real)
    return with_slope(value, x.imag * value)


cdef inline Number logarithm(Number x):
    return with_slope(math.log(x.real), x.imag / x.real)


cdef inline Number sine(Number x):
    return with_slope(math.sin(x.real), x.imag * math.cos(x.real))


cdef inline Number cosine(Number x):
    return with_slope(math.cos(x.real), -x.imag * math.sin(x.real))


cdef inline Number arctangent(Number y, Number x):
    cdef double slope = (x.real * y.imag - y.real * x.imag) / (x.real * x.real + y.real * y.real)
    return with_slope(math.atan2(y.real, x.real), slope)


cdef inline Number sign(Number x):
    return -1.0 if x.real < 0 else 1.0


cdef inline Number pick(Number test, Number a, Number b):
    return a if test.real > 0 else b


cdef inline bint anywhere(Number test):
    return test.real > 0


cdef inline Number whole(Number x):
    return math.floor(x.real)


cdef inline Number lookup(const double *c, Number index):
    return c[<int64_t>index.real if index.real >= 0 else 0]

include "values.pxi"
include "rows.pxi"


# A point four times over, each with its derivative by one coordinate.
cdef struct Tangents:
    Coordinates columns[4]
    const double *c
    double length

ctypedef Tangents *Work


cdef inline void visit(Kernel kernel, Work work):
    cdef int k
    for k in range(4):
        kernel(&work.columns[k], work.length, work.c)

include "stages.pxi"


cdef void start_at(Work work, const double *point):
    cdef int i, k
    for k in range(4):
        for i in range(4):
            (<Number *>&work.columns[k])[i] = with_slope(point[i], TINY * (i == k))


cdef void read_off(Work work, double *matrix):
    """As 4 lines of 5: the derivatives, and then the value."""
    cdef int i, k
    for i in range(4):
        for k in range(4):
            matrix[5 * i + k] = (<Number *>&work.columns[k])[i].imag / TINY
        matrix[5 * i + 4] = (<Number *>&work.columns[0])[i].real


cdef void flush(Work work, Row *row):
    """Put the linear steps so far into a row, and start anew."""
    cdef double origin[4]
    cdef int i, k
    read_off(work, &row.matrix[0][0])
    for i in range(4):
        for k in range(4):
            if i // 2 != k // 2 and row.matrix[i][k] != 0:
                row.is_coupled = 1
    memset(origin, 0, sizeof(origin))
    start_at(work, origin)


def fold(const double[:, ::1] steps, const double[::1] numbers, const int64_t[::1] ends):
    """A row for each nonlinear step, with the linear ones before it, and one to end a segment."""
    require_ends(ends, steps.shape[0])
    if steps.shape[1] * sizeof(double) != sizeof(Step):
        raise ValueError("the steps have the wrong shape")
    count = np.count_nonzero(np.asarray(steps)[:, 3] == 0) + ends.shape[0]
    cdef double[:, ::1] rows = np.zeros((count, sizeof(Row) // sizeof(double)))
    cdef Row *row = <Row *>&rows[0, 0]
    cdef const Step *step
    cdef Tangents work
    cdef int64_t s, k = 0
    start_at(&work, &rows[0, 0])
    for s in range(ends.shape[0]):
        while k < ends[s]:
            step = <const Step *>&steps[k, 0]
            if step.is_linear:
                work.c, work.length = &numbers[<int64_t>step.start], step.length
                dispatch(<int>step.kernel, &work)
            else:
                flush(&work, row)
                row.kernel, row.start, row.length = step.kernel, step.start, step.length
                row += 1
            k += 1
        flush(&work, row)
        row.kernel = -1
        row += 1
    return rows.base


def linearise(const double[:, ::1] rows, const double[::1] numbers, const int64_t[::1] ends,
              const double[:, ::1] starts):
    """[segment, coordinate, 5]: the derivatives of each segment at its start, and the image."""
    cdef const Row *table = rows_in(rows)
    require_ends(ends, rows.shape[0])
    if starts.shape[0] != ends.shape[0] or starts.shape[1] != 4:
        raise ValueError("the starts have the wrong shape")
    cdef double[:, :, ::1] found = np.empty((ends.shape[0], 4, 5))
    cdef Tangents work
    cdef int64_t s, k, r = 0
    for s in range(ends.shape[0]):
        start_at(&work, &starts[s, 0])
        while r < ends[s]:
            for k in range(4):
                transport(&work.columns[k], &table[r].matrix[0][0])
            work.c, work.length = &numbers[<int64_t>table[r].start], table[r].length
            dispatch(<int>table[r].kernel, &work)
            r += 1
        read_off(&work, &found[s, 0, 0])
    return found.base
