# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Critical points of a polynomial, by subdivision; paths downhill, and straight to a level."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fmax, fmin
from libc.string cimport memset

import numpy as np

include "surface.pxi"
include "shift.pxi"
include "ridge.pxi"

# Boxes stop shrinking here, relative to their distance from the origin: along an almost level
# ridge no bound would end the search, and Newton's method takes over.
cdef double FINEST = 1.0 / 1500
cdef enum:
    DEPTHS = 12  # halvings that reach it
cdef double ALONG_LEVEL = 1.0 / 100  # boxes that stand for a ridge which is level to rounding
cdef double FAINT = 1e-16  # of a box's slope: terms that its children do without
cdef double INHERITED = 0.25  # a box's size times the degree, below which it starts from its parent


@cython.final
cdef class Search:
    cdef Surface k
    cdef double inner
    cdef double[:, ::1] boxes, cut  # [depth]: K about a box's centre, and without its faint terms
    cdef double *box
    cdef Py_ssize_t size
    cdef Py_ssize_t sizes[DEPTHS]  # that each box is laid out for
    cdef list found

    cdef bint keeps_sign(self, double a, double b) noexcept:
        """Whether a dK/du + b dK/dv cannot vanish in the box."""
        cdef Py_ssize_t n = self.size, i, j
        cdef double *t = self.box
        cdef double total = 0
        for i in range(n - 1):
            for j in range(n - 1 - i):
                total += fabs(a * (i + 1) * t[(i + 1) * n + j] + b * (j + 1) * t[i * n + j + 1])
        return 2 * fabs(a * t[n] + b * t[1]) > total * (1 + 1e-9)

    cdef bint is_simple(self, double a, double b) noexcept:
        """Whether that combination is so near to linear that Newton's method contracts."""
        cdef Py_ssize_t n = self.size, i, j
        cdef double *t = self.box
        cdef double linear = 0, rest = 0, c
        for i in range(n - 1):
            for j in range(n - 1 - i):
                c = fabs(a * (i + 1) * t[(i + 1) * n + j] + b * (j + 1) * t[i * n + j + 1])
                if i + j == 1:
                    linear += c
                else:
                    rest += (i + j) * c
        return rest < 0.3 * linear

    cdef Surface trimmed(self, Py_ssize_t depth) noexcept:
        """The box without the degrees that are lost in its rounding: most, if it is small."""
        cdef Py_ssize_t n = self.size, size = n, i, j
        cdef double slope = fabs(self.box[1]) + fabs(self.box[n]) + fabs(self.box[2]), tail = 0
        cdef double *out = &self.cut[depth, 0]
        while size > 4:
            for i in range(size):
                tail += size * fabs(self.box[i * n + size - 1 - i])
            if tail > FAINT * slope:
                break
            size -= 1
        for i in range(size):
            for j in range(size):
                out[i * size + j] = self.box[i * n + j] if i + j < size else 0
        return Surface(out, size)

    cdef int visit(self, double x, double y, double h, Surface parent, double u, double v,
                   Py_ssize_t depth) except -1:
        """The box about (x, y), which is (u, v) in its parent's own coordinates."""
        if (fabs(x) + h) ** 2 + (fabs(y) + h) ** 2 < self.inner**2:
            return 0
        if fmax(fabs(x) - h, 0) ** 2 + fmax(fabs(y) - h, 0) ** 2 > 1:
            return 0
        # A large parent reaches out to far larger terms, and would hand their rounding down.
        cdef bint afresh = h * self.k.size > INHERITED
        cdef Py_ssize_t n = self.k.size if afresh else parent.size, corner
        self.box, self.size = &self.boxes[depth, 0], n
        if self.sizes[depth] != n:  # `shift` counts on zeros outside its triangles
            self.sizes[depth] = n
            memset(self.box, 0, 4 * (n * n + 4) * sizeof(double))
        if afresh:
            shift(self.k, x, y, h, self.box)
        else:
            shift(parent, u, v, 0.5, self.box)
        cdef Axes a = axes(2 * self.box[2 * n], self.box[n + 1], 2 * self.box[2])
        if self.keeps_sign(a.ux, a.uy) or self.keeps_sign(-a.uy, a.ux):
            return 0
        cdef bint one_ridge = self.is_simple(a.ux, a.uy)
        cdef Ridge ridge
        if h < FINEST or (one_ridge and self.is_simple(-a.uy, a.ux)):
            if self.polish(x, y, h) or h < FINEST:
                return 0
        elif one_ridge:
            ridge = judge_ridge(Surface(self.box, n), a, h * self.noise(local(self.k, x, y), x, y))
            if ridge == SLOPES or (ridge == LEVEL and h < ALONG_LEVEL and self.polish(x, y, h)):
                return 0
        PyErr_CheckSignals()
        parent = self.trimmed(depth)
        for corner in range(4):
            u, v = 0.5 if corner & 1 else -0.5, 0.5 if corner & 2 else -0.5
            self.visit(x + u * h, y + v * h, h / 2, parent, u, v, depth + 1)
        return 0

    cdef inline double noise(self, Local at, double x, double y) noexcept:
        """Of the gradient."""
        return 4 * self.k.size * at.noise / hypot(x, y)

    cdef bint polish(self, double x0, double y0, double h) except -1:
        """Newton's method, which settles onto a ridge before it steps along it."""
        cdef double x = x0, y = y0, across, along, noise
        cdef Local at
        cdef Axes a
        for _ in range(60):
            at = local(self.k, x, y)
            a = axes(at.hxx, at.hxy, at.hyy)
            noise = self.noise(at, x, y)
            across, along = a.ux * at.gx + a.uy * at.gy, a.ux * at.gy - a.uy * at.gx
            if fabs(across) <= noise and fabs(along) <= noise:
                if fabs(a.stiff) > 1e4 * noise:
                    self.found.append((x, y, at.value, a.stiff, a.soft, noise))
                return hypot(x - x0, y - y0) < 1.5 * h
            across /= a.stiff
            settled = fabs(a.stiff * across * across) < 0.1 * fabs(along) * fmin(h, 0.01)
            along = along / a.soft if settled and fabs(along) > noise else 0
            x -= across * a.ux - along * a.uy
            y -= across * a.uy + along * a.ux
            if not hypot(x - x0, y - y0) < 4 * h:
                break
        return False


def search(const double[:, ::1] grid, double inner):
    """Rows (x, y, K, larger curvature, smaller curvature, the gradient's rounding).

    They hold every critical point between radius `inner` and 1, some of them more than once.
    """
    cdef Search s = Search()
    s.k, s.inner, s.found = surface_of(grid), inner, []
    s.boxes, s.cut = np.zeros((2, DEPTHS, len(scratch_for(s.k))))
    s.visit(0, 0, 1, s.k, 0, 0, 0)
    return np.array(s.found).reshape(-1, 6)


cdef double safe_step(Surface k, double *t, double x, double y, double dx, double dy,
                      int first) noexcept nogil:
    """A multiple of (dx, dy), at most 1, over which the term of degree `first` leads the slope."""
    cdef Py_ssize_t n = k.size, i
    cdef double *line = on_line(k, x, y, dx, dy, t)
    cdef double rest, step = 1
    while step > 1e-12:
        rest = 0
        for i in range(n - 1, first, -1):
            rest = (rest + i * fabs(line[i])) * step
        if rest < first * fabs(line[first]):
            break
        step *= 0.7
    return step


def descend(const double[:, ::1] grid, double x, double y, int side, double home, double far,
            double floor):
    """Where a path ends that leaves this saddle on one side (+1 or -1) and never rises.

    It stops at a minimum, in a level valley, within `home` of the origin, beyond `far`, or below
    `floor`.
    """
    cdef Surface k = surface_of(grid)
    cdef double[::1] scratch = scratch_for(k)
    cdef Local at = local(k, x, y)
    cdef Axes a = axes(at.hxx, at.hxy, at.hyy)
    cdef double r = hypot(x, y), across, along, step, last_value = INFINITY, last_step = 0
    cdef int taken
    cdef double dx = side * r * (a.ux if a.stiff < 0 else -a.uy)
    cdef double dy = side * r * (a.uy if a.stiff < 0 else a.ux)
    step = fmax(safe_step(k, &scratch[0], x, y, dx, dy, 2) / 2, 1e-7)
    for taken in range(3000):
        x, y = x + step * dx, y + step * dy
        r = hypot(x, y)
        if not home < r < far:
            break
        at = local(k, x, y)
        if at.value < floor:
            break
        a = axes(at.hxx, at.hxy, at.hyy)
        across = -(a.ux * at.gx + a.uy * at.gy) / fabs(a.stiff)
        along = -(a.ux * at.gy - a.uy * at.gx) / fmax(fabs(a.soft), 1e-6 * fabs(a.stiff))
        step = fmin(1, r / hypot(across, along))
        dx, dy = step * (across * a.ux - along * a.uy), step * (across * a.uy + along * a.ux)
        if not hypot(dx, dy) > 1e-9 * r:
            break
        if taken % 16 == 0:
            # It neither falls nor gathers speed, and would get nowhere in the steps that are left.
            if last_value - at.value < at.noise and hypot(dx, dy) < 1.005 * last_step:
                break
            last_value, last_step = at.value, hypot(dx, dy)
        step = safe_step(k, &scratch[0], x, y, dx, dy, 1)
    return x, y


def crossing(const double[:, ::1] grid, double x, double y, double dx, double dy, double level,
             double margin):
    """The first t > 0 where K(x + t dx, y + t dy) passes `level`, or turns within `margin`."""
    cdef Surface k = surface_of(grid)
    cdef double[::1] scratch = scratch_for(k)
    cdef double *c = on_line(k, x, y, dx, dy, &scratch[0])
    cdef double t = 0, step = 1, sign = 1 if c[0] < level else -1, rise, room = margin
    cdef Py_ssize_t n = k.size, i, j
    c[0] -= level
    for i in range(n):
        c[i] *= sign
    while t < 1e20:
        if c[0] >= -room or step < 1e-16 * t:
            if room == 0:
                return t
            if c[2] < 0 and c[1] * c[1] <= -8 * c[2] * margin:
                return t - c[1] / (2 * c[2])
            room, step = 0, t
            continue
        # A step over which even the rising terms alone stay short of the level.
        step *= 8
        while True:
            step, rise = step / 4, 0
            for i in range(n - 1, 0, -1):
                rise = rise * step + fmax(c[i], 0)
            if not rise * step > 8 * (-room - c[0]):
                break
        step = fmin(step, (-room - c[0]) / rise)
        for i in range(n - 1):
            for j in range(n - 2, i - 1, -1):
                c[j] += step * c[j + 1]
        t += step
        if not fabs(c[0]) < INFINITY:
            break
    return INFINITY


def describe(const double[:, ::1] grid, const double[::1] x, const double[::1] y):
    """Rows K, |gradient|, |larger curvature| and K's rounding, with a column for each point."""
    if x.shape[0] != y.shape[0]:
        raise ValueError("the shapes do not match")
    cdef Surface k = surface_of(grid)
    cdef double[:, ::1] out = np.empty((4, x.shape[0]))
    cdef Local at
    cdef Py_ssize_t i
    with nogil:
        for i in range(x.shape[0]):
            at = local(k, x[i], y[i])
            out[0, i] = at.value
            out[1, i] = hypot(at.gx, at.gy)
            out[2, i] = fabs(at.hxx + at.hyy) / 2 + hypot((at.hxx - at.hyy) / 2, at.hxy)
            out[3, i] = at.noise
    return out.base


def hessian(const double[:, ::1] grid, double x, double y):
    """The second derivatives by xx, xy and yy."""
    cdef Local at = local(surface_of(grid), x, y)
    return at.hxx, at.hxy, at.hyy
