# The kernels on vectors of particles. Nothing below `pass_through` needs the GIL.

from libc.stdint cimport uintptr_t
from libc.string cimport memcpy, memset


cdef extern from "lanes.h":
    ctypedef double Number "vec"
    enum:
        WIDTH, ROW
    Number number "splat"(double)
    Number root(Number)
    Number logarithm(Number)
    Number magnitude(Number)
    Number exponential "lanes_exponential"(Number)
    Number sine "lanes_sine"(Number)
    Number cosine "lanes_cosine"(Number)
    Number arctangent "lanes_arctangent"(Number, Number)
    Number sign "lanes_sign"(Number)
    Number pick "lanes_pick"(Number, Number, Number)
    bint anywhere "lanes_anywhere"(Number)
    Number whole "lanes_whole"(Number)
    Number lookup "lanes_lookup"(const double *, Number)

include "values.pxi"
include "rows.pxi"


cdef struct Sweep:
    const Row *row
    const double *numbers
    Coordinates *particles
    int64_t count

ctypedef Sweep *Work


cdef inline void visit(Kernel kernel, Work work):
    """One row for all particles. They do not wait for each other, which hides the latency."""
    cdef double m[20]
    cdef Coordinates z
    cdef int64_t u, count = work.count
    cdef Coordinates *particles = work.particles
    cdef const double *c = work.numbers + <int64_t>work.row.start
    cdef double length = work.row.length
    memcpy(m, work.row.matrix, sizeof(m))
    if work.row.is_coupled:
        for u in range(count):
            z = particles[u]
            transport(&z, m)
            kernel(&z, length, c)
            particles[u] = z
    else:
        for u in range(count):
            z = particles[u]
            transport_uncoupled(&z, m)
            kernel(&z, length, c)
            particles[u] = z

include "stages.pxi"


cdef void undo(Sweep work):
    """The inverse of a kernel that is close to the identity, by fixed-point iteration."""
    cdef Coordinates goal[ROW]
    cdef Coordinates trial[ROW]
    cdef Number *ours = <Number *>work.particles
    cdef Number miss
    cdef Row bare = work.row[0]
    cdef int64_t k, attempt
    dispatch(-1, &work)
    memcpy(goal, ours, work.count * sizeof(Coordinates))
    memset(bare.matrix, 0, sizeof(bare.matrix))
    for k in range(4):
        bare.matrix[k][k] = 1
    work.row, work.particles = &bare, trial
    for attempt in range(24):
        memcpy(trial, ours, work.count * sizeof(Coordinates))
        dispatch(<int>bare.kernel, &work)
        for k in range(4 * work.count):
            miss = (<Number *>goal)[k] - (<Number *>trial)[k]
            ours[k] = ours[k] + miss
            if attempt == 23:
                ours[k] = pick(magnitude(miss) - 1e-12, number(math.NAN), ours[k])


cdef void pass_through(const Row *rows, int64_t length, int64_t repeats, const double *numbers,
                       double **z, int64_t particles):
    """`z` has an array for each coordinate, which changes in place."""
    cdef Coordinates held[ROW]
    cdef Sweep work
    cdef int64_t first = 0, count, r, k, u
    work.numbers, work.particles = numbers, held
    while first < particles:
        count = min(particles - first, <int64_t>ROW * WIDTH)
        work.count = (count + WIDTH - 1) // WIDTH
        memset(&held[work.count - 1], 0, sizeof(Coordinates))
        for k in range(4):
            exchange(held, k, z[k] + first, count, True)
        for u in range(repeats):
            for r in range(length):
                work.row = rows + r
                if rows[r].is_undone:
                    undo(work)
                else:
                    dispatch(<int>rows[r].kernel, &work)
        for k in range(4):
            exchange(held, k, z[k] + first, count, False)
        first += count


cdef inline void exchange(Coordinates *held, int64_t k, double *values, int64_t count, bint load):
    cdef int64_t u, full = count // WIDTH
    cdef Number *own = <Number *>held + k
    cdef size_t rest = count % WIDTH * sizeof(double)
    for u in range(full):
        if load:
            memcpy(own + 4 * u, values + u * WIDTH, sizeof(Number))
        else:
            memcpy(values + u * WIDTH, own + 4 * u, sizeof(Number))
    if rest and load:
        memcpy(own + 4 * full, values + full * WIDTH, rest)
    elif rest:
        memcpy(values + full * WIDTH, own + 4 * full, rest)


ctypedef void (*Pass)(const Row *, int64_t, int64_t, const double *, double **,
                      int64_t) noexcept nogil


def address():
    """Of `pass_through`, for the tracking kernels."""
    return <uintptr_t>pass_through


def track(const double[:, ::1] rows, const double[::1] numbers, const int64_t[::1] ends,
          int64_t repeats, double[:, :, ::1] points, bint in_turn):
    """Take points [segment, coordinate, particle] through the segments that stop at `ends`.

    `in_turn`, each segment starts from the result of the one before.
    """
    cdef const Row *table = rows_in(rows)
    cdef Pass function = <Pass><uintptr_t>pass_through
    cdef double *z[4]
    cdef int64_t s, k, first = 0, count = points.shape[2]
    require_ends(ends, rows.shape[0])
    if points.shape[0] != ends.shape[0] or points.shape[1] != 4:
        raise ValueError("the points have the wrong shape")
    with nogil:
        for s in range(ends.shape[0] if count else 0):
            if in_turn and s:
                memcpy(&points[s, 0, 0], &points[s - 1, 0, 0], 4 * count * sizeof(double))
            for k in range(4):
                z[k] = &points[s, k, 0]
            function(table + first, ends[s] - first, repeats, &numbers[0], z, count)
            first = ends[s]
