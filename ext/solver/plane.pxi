# The method in the plane, after Section II of arXiv:2505.07224. `Solver.run` takes its steps:
#
#   seed      K_0 of Eq. (1)                                     add_radial
#   cancel    the residual R_n, one degree after another         solve_columns, solve_degree
#   gauge     what is left open is C_1 K_0^2 + C_2 K_0^3 + ...   fix_gauge
#   average   dI_n/dC_k = 0                                      minimise, averaging.pxi
#
# Each solve_*.pyx defines the types `num` and `acc` and a class `Field` of their operations,
# and then includes this file.
#
# A form of degree d, the paper's K_(d-2), is a vector whose entry j multiplies q**j * p**(d - j).
# A series is its forms end to end. Solutions are columns: column 0 starts with K_0, and each later
# one with a form that the linear map conserves. K is column 0 plus C_k times the column that
# starts with K_0^(k+1).

from cpython.exc cimport PyErr_CheckSignals

include "plane_harmonics.pxi"
include "plane_monomials.pxi"
include "averaging.pxi"


cdef inline Py_ssize_t start(Py_ssize_t degree) noexcept:
    """Where the form of this degree starts in a series."""
    return degree * (degree + 1) // 2


cdef inline num dot(Field f, num[:, ::1] a, Py_ssize_t row, num[:, ::1] b, Py_ssize_t other,
                    Py_ssize_t offset, Py_ssize_t count):
    """The sum of a[row, j] * b[other, offset + j] over j below `count`."""
    cdef acc total = f.begin(f.zero)
    cdef Py_ssize_t j
    for j in range(count):
        total = f.gather(total, a[row, j], b[other, offset + j])
    return f.finish(total)


@cython.final
cdef class Solver:
    cdef Field f
    cdef Harmonics harmonics
    cdef Monomials monomials
    cdef Py_ssize_t last, top, period, columns
    cdef bint odd, averaged
    cdef num seed
    cdef num[:, ::1] series  # [column]: K through degree `last`
    cdef num[:, ::1] residual  # [column]: K(Tz) - K(z) from the degrees solved so far
    cdef num[:, ::1] spectrum  # scratch: one form in harmonics
    cdef num[:, ::1] obstacles  # [column]: resonant harmonics, which no form can cancel
    cdef Py_ssize_t obstacle_count
    cdef list kernel_columns, constant_columns

    def __init__(self, Field f, q_terms, p_terms, plan, bint averaged):
        self.f = f
        self.averaged = averaged
        self.last = plan.order + 2
        self.top = plan.top
        self.period = plan.period
        self.odd = plan.odd and not plan.period
        self.monomials = Monomials(f, q_terms, p_terms, self.top)
        self.harmonics = Harmonics(f, self.monomials, self.top)
        self.seed = self.monomials.linear(0, 0)
        if plan.sign < 0:
            self.seed = f.neg(self.seed)

        cdef Py_ssize_t extra = 0, m
        if self.period:
            for m in range(self.period, self.last + 1, self.period):
                extra += 2 * ((self.last - m) // 2 + 1)
        cdef Py_ssize_t capacity = 1 + extra + (plan.order // 2 if averaged else 0)
        self.series = f.zeros(capacity, start(self.last + 1))
        self.residual = f.zeros(capacity, start(self.top + 1))
        self.spectrum = f.zeros(1, self.top + 1)
        if extra:
            self.obstacles = f.zeros(capacity, extra)
        self.kernel_columns = []
        self.constant_columns = []
        self.columns = 1

    cdef void add_radial(self, Py_ssize_t column, Py_ssize_t degree, num amount) except *:
        """Add the multiple of K_0^(degree / 2), Eq. (1), that has `amount` times p**degree.

        K_0 = A01 p^2 + (A10 - B01) p q - B10 q^2.
        """
        cdef Field f = self.f
        cdef Py_ssize_t j, at = start(degree)
        for j in range(degree + 1):
            self.series[column, at + j] = f.add(
                self.series[column, at + j], f.mul(amount, self.harmonics.to_form[j, 0])
            )

    cdef void fix_gauge(self, Py_ssize_t column, Py_ssize_t degree) except *:
        """Sec. II, the under-determinacy: C_k = 0 means that K has no term in p**(2k + 2)."""
        if degree % 2 == 0:
            self.add_radial(column, degree, self.f.neg(self.series[column, start(degree)]))
            self.series[column, start(degree)] = self.f.zero

    cdef bint is_resonant(self, Py_ssize_t m) noexcept:
        return self.period != 0 and m > 0 and m % self.period == 0

    cdef void solve_degree(self, Py_ssize_t column, Py_ssize_t degree) except *:
        """Sec. II, the C_ij of one degree, which cancel that degree of the residual R_n.

        With L the linear map, (L - 1) K_m = -(the residual of the lower degrees). L only turns
        each harmonic of the angle psi, so they are solved one by one. The mean over psi is zero
        for a map that preserves area, and is dropped.
        """
        cdef Field f = self.f
        cdef Harmonics h = self.harmonics
        cdef Py_ssize_t m, j, at = start(degree), obstacle = self.obstacle_count
        cdef num cosine, sine
        # Locals, because passing an attribute's view costs an atomic count each time.
        cdef num[:, ::1] from_form = h.from_form, to_form = h.to_form
        cdef num[:, ::1] residual = self.residual, spectrum = self.spectrum
        spectrum[0, 0] = f.zero
        for m in range(2 - degree % 2, degree + 1, 2):
            cosine = dot(f, from_form, m, residual, column, at, degree + 1)
            sine = dot(f, from_form, m - 1, residual, column, at, degree + 1)
            if self.is_resonant(m):
                self.obstacles[column, obstacle] = cosine
                self.obstacles[column, obstacle + 1] = sine
                obstacle += 2
                spectrum[0, m] = f.zero
                spectrum[0, m - 1] = f.zero
            else:
                h.cancel(m, cosine, sine, spectrum)
        for j in range(degree + 1):
            self.series[column, at + j] = dot(f, to_form, j, spectrum, 0, 0, degree + 1)
        self.fix_gauge(column, degree)

    cdef void open_resonant_columns(self, Py_ssize_t degree) except *:
        """On a resonance L conserves its harmonics too, so their multiples are open constants."""
        cdef Py_ssize_t m, slot, j
        for m in range(2 - degree % 2, degree + 1, 2):
            if not self.is_resonant(m):
                continue
            self.obstacle_count += 2
            for slot in range(m - 1, m + 1):
                for j in range(degree + 1):
                    self.series[self.columns, start(degree) + j] = self.harmonics.to_form[j, slot]
                self.fix_gauge(self.columns, degree)
                self.kernel_columns.append(self.columns)
                self.columns += 1

    cdef void solve_columns(self, list constants, progress) except *:
        """Sec. II, K^(n) = K_0 + ... + K_n with R_n = O(eps^(n+1)), and a column for each C_k."""
        cdef Field f = self.f
        cdef Py_ssize_t degree, column
        cdef num scale = self.seed  # the p**degree coefficient of K0**(degree / 2)
        for degree in range(2, self.last + 1):
            PyErr_CheckSignals()
            if progress is not None:
                progress(degree - 2, self.last - 1)
            self.harmonics.advance()
            self.monomials.advance()
            if self.odd and degree % 2:
                continue
            if degree == 2:
                self.add_radial(0, 2, scale)
            else:
                for column in range(self.columns):
                    self.solve_degree(column, degree)
                self.open_resonant_columns(degree)
            if degree > 2 and degree % 2 == 0:
                scale = f.mul(scale, self.seed)
                if self.averaged:
                    self.add_radial(self.columns, degree, scale)
                    self.constant_columns.append(self.columns)
                    self.columns += 1
                elif constants:
                    self.add_radial(0, degree, f.mul(scale, f.load(constants[degree // 2 - 2])))
            self.monomials.push(self.series, self.residual, self.columns)

    cdef void minimise(self, Averaging averaging, Py_ssize_t degree) except *:
        """Sec. II, I_n: the integral over psi of the square of the residual of this degree.

        By Parseval's theorem it is a weighted sum of the squares of the residual's harmonics.
        """
        cdef Field f = self.f
        cdef Harmonics h = self.harmonics
        cdef num[:, ::1] rows = f.zeros(self.columns, degree + 1)
        cdef Py_ssize_t column, slot
        while h.degree < degree:
            h.advance()
        cdef num[:, ::1] from_form = h.from_form, residual = self.residual
        for column in range(self.columns):
            for slot in range(degree + 1):
                rows[column, slot] = dot(
                    f, from_form, slot, residual, column, start(degree), degree + 1
                )
        averaging.minimise(rows, h.mean_squares())

    cdef object run(self, plan, list constants, progress):
        """Cancel, average, and add up the columns with the C_k that were found."""
        cdef Field f = self.f
        self.solve_columns(constants, progress)
        # Resonant columns come first, so that what stays open is a C_k, and is zero.
        cdef Averaging averaging = Averaging(f, self.kernel_columns + self.constant_columns)
        cdef num[:, ::1] weights
        cdef Py_ssize_t i, column
        if self.obstacle_count:  # the resonance is driven unless some combination cancels them
            weights = f.zeros(1, self.obstacle_count)
            for i in range(self.obstacle_count):
                weights[0, i] = f.one
            averaging.minimise(self.obstacles, weights)
            if not f.vanishes(averaging.minimum):
                return None
        for degree in plan.stages:  # those whose residual is minimised, one after another
            if averaging.free:
                self.minimise(averaging, degree)

        cdef num[:, ::1] out = f.zeros(1, start(self.last + 1) - 3)
        cdef acc total
        for i in range(3, start(self.last + 1)):
            PyErr_CheckSignals()
            total = f.begin(self.series[0, i])
            for column in range(1, self.columns):
                total = f.gather(total, averaging.mix[0, column], self.series[column, i])
            out[0, i - 3] = f.finish(total)
        return f.unload(out)


def solve(Field f, q_terms, p_terms, plan, list constants=None, progress=None):
    """The coefficients of K from degree 2 on, or None if the resonance is driven.

    The terms of q' and p' are (degree, power of q, value), by rising degree from 1.
    `constants` are the C_k of a plain invariant, zero if not given.
    """
    return Solver(f, q_terms, p_terms, plan, plan.averaged).run(plan, constants, progress)
