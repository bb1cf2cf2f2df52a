# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Level curves of a polynomial K, timed by the flow that has K as its Hamiltonian."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.math cimport INFINITY, NAN, pow, remainder

import numpy as np

include "surface.pxi"
include "panel.pxi"

cdef enum:
    MOST_PANELS = 5000


@cython.final
cdef class Curve:
    """The curve through a point, followed until it closes, passes `far` or meets a saddle."""

    cdef Surface k
    cdef object held
    cdef Panel *panels
    cdef Py_ssize_t count
    cdef double signed_area
    cdef readonly double level
    cdef readonly double period  # of the flow, which is also d(area)/d(level)
    cdef readonly bint closed
    cdef readonly bint encircles  # the origin
    cdef readonly double reach  # about the largest distance from the origin

    def __init__(self, const double[:, ::1] grid, double x, double y, double far):
        self.k, self.held = surface_of(grid), grid
        self.follow(x, y, far)
        if self.closed:
            self.measure()

    def __dealloc__(self):
        PyMem_Free(self.panels)

    @property
    def area(self):
        return fabs(self.signed_area) if self.closed else NAN

    @property
    def rises(self):
        """Whether K is higher outside a closed curve than inside."""
        return self.signed_area < 0

    cdef Panel *next_panel(self) except NULL:
        cdef void *grown
        if self.count % 64 == 0:
            grown = PyMem_Realloc(self.panels, (self.count + 64) * sizeof(Panel))
            if grown == NULL:
                raise MemoryError
            self.panels = <Panel *>grown
        return self.panels + self.count

    cdef int follow(self, double x0, double y0, double far) except -1:
        cdef Local first = local(self.k, x0, y0), at = first
        cdef double x = x0, y = y0, slope, error, u, miss
        cdef double width = fmin(0.3 * hypot(x, y) + 1e-300, far)
        cdef Panel *panel
        self.level = first.value
        while self.count < MOST_PANELS and hypot(x, y) < far:
            slope, panel = hypot(at.gx, at.gy), self.next_panel()
            self.reach = fmax(self.reach, hypot(x, y))
            panel.x, panel.y, panel.ex, panel.ey = x, y, at.gy / slope, -at.gx / slope
            while True:
                if not (slope > 0 and width > 1e-13 * hypot(x, y) + 1e-290):
                    return 0
                panel.width = panel.used = width
                error = fit(self.k, self.level, at, panel)
                width *= fmin(0.87 * pow(error + 1e-9, -1.0 / 14), 1.5)
                if error <= 1:
                    break
            panel.start = self.period
            integrate(panel, panel.rate, panel.time)
            u = (x0 - x) * panel.ex + (y0 - y) * panel.ey
            if self.count and -1e-9 < u / panel.width <= 1:
                miss = (y0 - y) * panel.ex - (x0 - x) * panel.ey - at_u(panel, panel.v, u)
                if first.gy * panel.ex > first.gx * panel.ey:
                    self.closed = fabs(miss) < 1e-7 * panel.width + 100 * at.noise / slope
                    panel.used = u if self.closed else panel.width
            self.period += at_u(panel, panel.time, panel.used)
            self.count += 1
            if self.closed:
                break
            x, y = place(panel, panel.width)
            at = local(self.k, x, y)
        return 0

    cdef void measure(self) noexcept:
        cdef double under[NODES + 1]
        cdef double x, y, x0 = self.panels.x, y0 = self.panels.y, last_x = x0, last_y = y0
        cdef Panel *panel
        cdef Py_ssize_t i, k
        for i in range(self.count):
            panel = self.panels + i
            for k in range(1, 5):
                x, y = place(panel, panel.used * k / 4)
                if i == self.count - 1 and k == 4:
                    x, y = x0, y0
                if (y > 0) != (last_y > 0) and (x * last_y > y * last_x) == (last_y > 0):
                    self.encircles = not self.encircles
                last_x, last_y = x, y
            integrate(panel, panel.v, under)
            self.signed_area += ((panel.x - x0) * (y - y0) - (panel.y - y0) * (x - x0)) / 2
            self.signed_area += panel.used * at_u(panel, panel.v, panel.used) / 2
            self.signed_area -= at_u(panel, under, panel.used)

    def points(self, Py_ssize_t each):
        """Rows (x, y) along the curve, `each` for every panel, and then its end."""
        cdef double[:, ::1] out = np.empty((self.count * each + (self.count > 0), 2))
        cdef Py_ssize_t i, at
        for i in range(out.shape[0]):
            at = min(i // each, self.count - 1)
            out[i, 0], out[i, 1] = place(
                self.panels + at, self.panels[at].used * (i - at * each) / each
            )
        return out.base

    def sample(self, double[::1] x, double[::1] y):
        """Fill in points at equal steps of time around a closed curve."""
        if not self.closed or x.shape[0] != y.shape[0]:
            raise ValueError("a closed curve and equal lengths are needed")
        cdef Panel *panel = self.panels
        cdef double t, u, step
        cdef Py_ssize_t i
        for i in range(x.shape[0]):
            t = self.period * i / x.shape[0]
            while panel + 1 < self.panels + self.count and panel[1].start <= t:
                panel += 1
            t -= panel.start
            u = fmin(t / panel.rate[0], panel.width)
            for _ in range(20):
                step = (at_u(panel, panel.time, u) - t) / at_u(panel, panel.rate, u)
                u = fmax(0, fmin(u - step, panel.width))
                if fabs(step) < 1e-8 * panel.width:
                    break
            x[i], y[i] = place(panel, u)

    cdef double time_at(self, double x, double y) noexcept:
        """The time at the foot of the path down or up the gradient from a point to the curve."""
        cdef Local at
        cdef double step, length = 0, limit = 0.1 * self.reach
        for _ in range(60):
            at = local(self.k, x, y)
            step = (at.value - self.level) / hypot(at.gx, at.gy)
            length = fmin(fabs(step), limit)
            step = (length if step > 0 else -length) / hypot(at.gx, at.gy)
            x, y = x - step * at.gx, y - step * at.gy
            if not length > 1e-7 * limit:
                break
        cdef double best = INFINITY, time = NAN, u, v
        cdef Panel *panel
        cdef Py_ssize_t i
        for i in range(self.count):
            panel = self.panels + i
            u = (x - panel.x) * panel.ex + (y - panel.y) * panel.ey
            v = (y - panel.y) * panel.ex - (x - panel.x) * panel.ey
            if -1e-6 < u / panel.width < 1 + 1e-6 and fabs(v) < panel.width:
                v = fabs(v - at_u(panel, panel.v, u))
                if v < best and v < 1e-4 * panel.width:
                    best, time = v, panel.start + at_u(panel, panel.time, u)
        return time

    def advance(self, const double[::1] x, const double[::1] y):
        """The mean clockwise fraction of the period from the points of `sample` to these.

        NaN if one of them is so far off that the gradient leads to another curve.
        """
        if not self.closed or not 0 < x.shape[0] == y.shape[0]:
            raise ValueError("a closed curve and equal lengths are needed")
        cdef double first = 0, total = 0, turn
        cdef Py_ssize_t i, count = x.shape[0]
        for i in range(count):
            turn = self.time_at(x[i], y[i]) / self.period - <double>i / count
            first = first if i else turn
            total += remainder(turn - first, 1)
        return (first + total / count) * (1 if self.signed_area < 0 else -1)


def encloses(const double[:, :] polygon, const double[:] x, const double[:] y):
    """Which of the points lie inside a closed polygon of rows (x, y)."""
    if polygon.shape[1] != 2 or x.shape[0] != y.shape[0]:
        raise ValueError("the shapes do not match")
    cdef unsigned char[::1] inside = np.zeros(x.shape[0], np.uint8)
    cdef Py_ssize_t corners = polygon.shape[0], k, i
    cdef double dx, dy, last_x, last_y
    for k in range(x.shape[0] if corners else 0):
        last_x, last_y = polygon[corners - 1, 0] - x[k], polygon[corners - 1, 1] - y[k]
        for i in range(corners):
            dx, dy = polygon[i, 0] - x[k], polygon[i, 1] - y[k]
            if (last_y > 0) != (dy > 0) and (dx * last_y > dy * last_x) == (last_y > 0):
                inside[k] ^= 1
            last_x, last_y = dx, dy
    return inside.base.view(bool)
