# Section II of arXiv:2505.07224 for two modes, over the same `Field` as in the plane.
# `CoupledSolver.run` takes the same steps:
#
#   seed      K_0 of each mode, Eq. (1)                          run
#   cancel    the residual R_n, one degree after another         residual, solve_degree
#   gauge     what is left open is the products of K1 and K2     multiply_out
#   average   dI_n/dC_k = 0                                      top_residuals, average
#
# In the modes' own coordinates the map is a rotation R after w + f(w). With G = K(R w), each
# degree of G(w + f) - K(w) is solved in harmonics, and Taylor's formula gives the next one's
# residual. Every other solution is a polynomial in these two, so the averaging needs only their
# products.

include "coupled_series.pxi"
include "coupled_harmonics.pxi"


@cython.final
cdef class CoupledSolver:
    cdef Field f
    cdef Algebra algebra
    cdef Mode one, two
    cdef Harmonic harmonic
    cdef object plan
    cdef Py_ssize_t last, top, count
    # Row k of these belongs to the k-th monomial's exponents e: f**e, and d^e G / e! for each K.
    cdef num[:, ::1] powers, slopes
    cdef list degrees, parents, variables
    cdef list kernel  # (i, j) of each product K1**i K2**j, by rising degree
    cdef num[:, ::1] series  # K1, K2, and then those products

    def __init__(self, Field f, list terms, plan):
        self.f, self.plan, self.last, self.top = f, plan, plan.order + 2, plan.top
        self.algebra = Algebra(f, plan.tables)
        self.one, self.two = [Mode(f, self.top, *mode) for mode in plan.modes]
        self.harmonic = Harmonic(f, self.one, self.two)
        self.count = self.algebra.starts[self.top // 2 + 1]
        exponents = plan.tables.exponents[:self.count]
        self.degrees = exponents.sum(axis=1).tolist()
        self.variables = (exponents > 0).argmax(axis=1).tolist()
        self.parents = [self.algebra.lowered[v, k] for k, v in enumerate(self.variables)]
        self.kernel = [(d - j, j) for d in range(2, self.last // 2 + 1) for j in range(d + 1)]
        self.series = self.algebra.rows(2 + len(self.kernel))
        self.slopes = self.algebra.rows(2 * self.count)
        self.powers = self.algebra.rows(self.count)
        self.take_map(terms)

    cdef void take_map(self, list terms) except *:
        """Sec. II, the map's A_ij and B_ij in the eigenbasis of the Jacobian: f, and its powers."""
        cdef Algebra algebra = self.algebra
        cdef num[:, ::1] given = algebra.rows(4)
        cdef Py_ssize_t i, j, k, degree
        for i in range(4):
            for k, value in terms[i]:
                given[i, k] = self.f.load(value)
        algebra.substitute(given, self.top - 1, self.plan.into_modes)
        for i, j, value in self.plan.mixing:
            algebra.add_multiple(self.powers, algebra.raised[i, 0], self.f.load(value), given, j)
        for k in range(algebra.starts[2], self.count):
            for degree in range(2 * self.degrees[k], self.top + 1):
                algebra.add_product(
                    self.powers, k, degree, self.powers, algebra.raised[self.variables[k], 0], 2,
                    self.powers, self.parents[k], 2 * self.degrees[k] - 2,
                )

    cdef num[:, ::1] residual(self, Py_ssize_t which, Py_ssize_t degree):
        """Sec. II, one degree of the residual R_n of the degrees solved so far, in harmonics."""
        cdef num[:, ::1] total = self.algebra.rows(1)
        cdef Py_ssize_t k, at = self.algebra.starts[degree]
        for k in range(1, self.count):
            self.algebra.add_product(
                total, 0, degree, self.powers, k, 2 * self.degrees[k],
                self.slopes, which * self.count + k, max(2 - self.degrees[k], 0),
            )
        change_basis(self.f, total, 0, at, degree, self.one.to_slots, self.two.to_slots)
        return total[:, at:self.algebra.starts[degree + 1]]

    cdef object solve_degree(self, Py_ssize_t which, Py_ssize_t degree):
        """Sec. II, the coefficients of one degree, which cancel that degree of the residual R_n.

        Returns the harmonic of a resonance that is driven, if there is one.
        """
        cdef Field f = self.f
        cdef Harmonic h = self.harmonic
        cdef num[:, ::1] residual = self.residual(which, degree)
        cdef num[:, ::1] found = f.zeros(2, residual.shape[1])  # K and G
        cdef Py_ssize_t d1, m1, m2, k
        cdef num pure
        for d1 in range(degree + 1):
            pure = f.zero
            for m1 in range(d1 % 2, d1 + 1, 2):
                for m2 in range((degree - d1) % 2, degree - d1 + 1, 2):
                    h.aim(degree, d1, m1, m2)
                    if m1 + m2 == 0 or not h.read(residual, 0):
                        continue
                    if (m1, m2) in self.plan.resonant:
                        for k in range(4):
                            if not (f.is_zero(h.x[0, k]) or f.vanishes(h.x[0, k])):
                                return m1, m2
                        continue
                    h.cancel()
                    h.write(found, 0)
                    pure = f.add(pure, h.x[0, 0])
                    for k in range(4):
                        if h.places[k] >= 0:
                            found[1, h.places[k]] = f.sub(h.x[0, k], residual[0, h.places[k]])
            if d1 % 2 == 0 and degree % 2 == 0:  # the gauge: no term in the two u alone
                found[0, block_start(degree, d1)] = found[1, block_start(degree, d1)] = f.neg(pure)
        self.keep(which, degree, found)
        return None

    cdef void keep(self, Py_ssize_t which, Py_ssize_t degree, num[:, ::1] found) except *:
        """Enter K and G of one degree, given in harmonics, and G's derivatives."""
        cdef Algebra algebra = self.algebra
        cdef Py_ssize_t k, at = algebra.starts[degree], first = which * self.count, variable
        for k in range(2):
            change_basis(self.f, found, k, 0, degree, self.one.to_powers, self.two.to_powers)
        for k in range(found.shape[1]):
            self.series[which, at + k], self.slopes[first, at + k] = found[0, k], found[1, k]
        for k in range(1, self.count):
            if self.degrees[k] <= min(degree, self.top - degree):
                variable = self.variables[k]
                algebra.differentiate(
                    self.slopes, first + k, first + self.parents[k], degree - self.degrees[k] + 1,
                    variable, algebra.whole[1, algebra.exponents[k, variable]],
                )

    cdef Py_ssize_t pure_place(self, Py_ssize_t i, Py_ssize_t j) noexcept:
        """Of u1**(2 i) u2**(2 j)."""
        return self.algebra.starts[2 * (i + j)] + block_start(2 * (i + j), 2 * i)

    cdef void multiply_out(self) except *:
        """Sec. II, the series C_1 K_0^2 + ...: the product K1**i K2**j that each C_k multiplies.

        Each is without the pure terms of the higher ones, which is the gauge.
        """
        cdef Algebra algebra = self.algebra
        cdef Py_ssize_t i, j, row, other, degree
        rows = {(1, 0): 0, (0, 1): 1} | {powers: 2 + k for k, powers in enumerate(self.kernel)}
        for i, j in self.kernel:
            for degree in range(2 * (i + j), self.top + 1):
                algebra.add_product(
                    self.series, rows[i, j], degree, self.series, 0 if i else 1, 2,
                    self.series, rows[(i - 1, j) if i else (i, j - 1)], 2 * (i + j - 1),
                )
        for row in range(len(self.kernel) + 1, 1, -1):
            for other in range(row + 1, len(self.kernel) + 2):
                i, j = self.kernel[other - 2]
                algebra.add_multiple(
                    self.series, row, self.f.neg(self.series[row, self.pure_place(i, j)]),
                    self.series, other,
                )

    cdef num[:, ::1] top_residuals(self):
        """Sec. II, the leading term of R_n, of K1, K2 and each product, in harmonics."""
        cdef Field f = self.f
        cdef Harmonic h = self.harmonic
        cdef Py_ssize_t top = self.top, at = self.algebra.starts[top], row, k, d1, m1, m2
        cdef num[:, ::1] rows = f.zeros(self.series.shape[0], self.series.shape[1] - at), own
        for row in range(2):
            own = self.residual(row, top)
            for k in range(rows.shape[1]):
                rows[row, k] = own[0, k]
        # A whole product is conserved, so what is cut off it leaves -(L - 1) of that.
        for row in range(2, rows.shape[0]):
            for k in range(rows.shape[1]):
                rows[row, k] = f.neg(self.series[row, at + k])
            change_basis(f, rows, row, 0, top, self.one.to_slots, self.two.to_slots)
            for d1 in range(top + 1):
                for m1 in range(d1 % 2, d1 + 1, 2):
                    for m2 in range((top - d1) % 2, top - d1 + 1, 2):
                        h.aim(top, d1, m1, m2)
                        if h.read(rows, row):
                            h.change_by_turn(False)
                            h.write(rows, row)
        return rows

    cdef num[:, ::1] orthogonalise(self, num[:, ::1] rows):
        """Sec. II, I_n as a weighted sum of squares. The mean is over a Gaussian beam.

        This mixes the blocks of each harmonic so that it has no cross terms.
        The mean of |z|**(2 k) is k! size**k. Returns the weights.
        """
        cdef Field f = self.f
        cdef Py_ssize_t top = self.top, k, m1, m2, size, a, b, c, slot, row
        cdef num[:, ::1] moments = f.zeros(2, top + 1), weights = f.zeros(1, rows.shape[1])
        cdef num[:, ::1] gram = f.zeros(top // 2 + 1, top // 2 + 1), whole = self.algebra.whole
        cdef Py_ssize_t places[32][4]
        cdef num inverse, factor, share
        moments[0, 0] = moments[1, 0] = f.one
        for k in range(top):
            moments[0, k + 1] = f.mul(moments[0, k], f.mul(whole[0, k + 1], self.one.size))
            moments[1, k + 1] = f.mul(moments[1, k], f.mul(whole[0, k + 1], self.two.size))
        for m1 in range(top + 1):
            for m2 in range((top - m1) % 2, top - m1 + 1, 2):
                size = (top - m1 - m2) // 2 + 1
                for a in range(size):
                    self.harmonic.aim(top, m1 + 2 * a, m1, m2)
                    for slot in range(4):
                        places[a][slot] = self.harmonic.places[slot]
                    for b in range(a, size):
                        gram[a, b] = f.mul(moments[0, m1 + a + b], moments[1, top - m1 - a - b])
                for a in range(size):
                    inverse = f.inverse(gram[a, a])
                    for b in range(a + 1, size):
                        factor = f.mul(inverse, gram[a, b])
                        for c in range(b, size):
                            gram[b, c] = f.sub(gram[b, c], f.mul(factor, gram[a, c]))
                        for slot in range(4):
                            for row in range(rows.shape[0] if places[a][slot] >= 0 else 0):
                                rows[row, places[a][slot]] = f.add(
                                    rows[row, places[a][slot]],
                                    f.mul(factor, rows[row, places[b][slot]]),
                                )
                    for slot in range(4):
                        share = f.mul(whole[0, 2 if m1 else 1], whole[0, 2 if m2 else 1])
                        share = f.mul(share, self.one.sigma if slot // 2 else f.one)
                        share = f.mul(share, self.two.sigma if slot % 2 else f.one)
                        if places[a][slot] >= 0:
                            weights[0, places[a][slot]] = f.mul(gram[a, a], f.inverse(share))
        return weights

    cdef void average(self) except *:
        """Sec. II, dI_n/dC_k = 0, for each of the two invariants."""
        cdef Py_ssize_t which, k, count = len(self.kernel)
        cdef Averaging averaging
        self.multiply_out()
        cdef num[:, ::1] rows = self.top_residuals()
        cdef num[:, ::1] weights = self.orthogonalise(rows)
        for which in (1, 0):
            for k in range(rows.shape[1]):
                rows[1, k] = rows[which, k]
            averaging = Averaging(self.f, list(range(1, count + 1)))
            averaging.minimise(rows[1:], weights)
            for k in range(count):
                self.algebra.add_multiple(
                    self.series, which, averaging.mix[0, k + 1], self.series, k + 2
                )

    cdef object run(self, progress):
        """Seed, cancel, average, and go back to the map's own variables."""
        cdef Field f = self.f
        cdef Py_ssize_t which, degree, k, i, j
        cdef Py_ssize_t first = self.algebra.starts[2]
        cdef Py_ssize_t size = self.algebra.starts[self.last + 1] - first
        cdef num[:, ::1] start, seeds = f.zeros(1, 2)
        cdef num[:, ::1] out = f.zeros(1, 2 * (size + len(self.kernel)))
        cdef num constant
        for which in range(2):
            start = f.zeros(2, 10)
            k = block_start(2, 2 - 2 * which)
            start[0, k] = start[1, k] = f.one
            self.keep(which, 2, start)
            seeds[0, which] = f.load(self.plan.seeds[which])
        for degree in range(3, self.last + 1):
            if progress is not None:
                progress(degree - 2, self.last - 1)
            for which in range(2):
                driven = self.solve_degree(which, degree)
                if driven is not None:
                    return driven
        if self.top > self.last:
            self.average()
            for which in range(2):
                for k, (i, j) in enumerate(self.kernel):
                    constant = f.mul(seeds[0, which], self.series[which, self.pure_place(i, j)])
                    for degree in range(i + j):
                        constant = f.mul(constant, f.inverse(seeds[0, 0 if degree < i else 1]))
                    out[0, 2 * size + which * len(self.kernel) + k] = constant
        self.algebra.substitute(self.series[:2], self.last, self.plan.out_of_modes)
        for which in range(2):
            for k in range(size):
                out[0, which * size + k] = f.mul(seeds[0, which], self.series[which, first + k])
        return f.unload(out)


def solve_coupled(Field f, list terms, plan, progress=None):
    """The coefficients of K1 and of K2 from degree 2, and then the constants of each.

    `terms` has (place, value) from degree 2 for each of x, px, y and py. If a resonance of
    `plan.resonant` is driven, the result is its harmonic (m1, m2) instead.
    """
    return CoupledSolver(f, terms, plan).run(progress)
