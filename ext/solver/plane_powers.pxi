# Sec. II, dI_n/dC_k = 0 from one solve, which is quicker at high orders.
# Every solution is K + c_2 K**2 + ..., cut off, for the plain one K.
#
# A form is held as its values at (q, p) = (i - top // 2, 1), so that products are taken point by
# point. At each point K is t**2 times a series in the distance t along that ray.


@cython.final
cdef class Powers:
    cdef Field f
    cdef Py_ssize_t top, count
    cdef num[:, ::1] powers  # [(k - 1) * (top + 1) + point, degree - 2 k] of K**k
    cdef num[:, ::1] to_form  # [power of q, point]

    def __init__(self, Field f, Py_ssize_t top, Py_ssize_t count):
        self.f, self.top, self.count = f, top, count
        self.powers = f.zeros(count * (top + 1), top - 1)
        self.to_form = f.zeros(top + 1, top + 1)

    cdef void fill(self, num[:, ::1] series, Py_ssize_t last) except *:
        cdef Field f = self.f
        cdef Py_ssize_t size = self.top + 1, i, j, k, d
        cdef num[:, ::1] powers = self.powers, nodes = f.zeros(1, size)
        cdef num[:, ::1] monomials = f.zeros(1, size), backwards = f.zeros(1, size)
        for i in range(self.top // 2 + 1, size):
            nodes[0, i] = f.add(nodes[0, i - 1], f.one)
            if 2 * (self.top // 2) >= i:
                nodes[0, 2 * (self.top // 2) - i] = f.neg(nodes[0, i])
        monomials[0, 0] = f.one
        for i in range(size):
            PyErr_CheckSignals()
            for j in range(1, last + 1):
                monomials[0, j] = f.mul(monomials[0, j - 1], nodes[0, i])
            for d in range(2, last + 1):
                powers[i, d - 2] = dot(f, monomials, 0, series, 0, start(d), d + 1)
                backwards[0, self.top - d] = powers[i, d - 2]
            for k in range(1, self.count):
                for d in range(self.top - 2 * k - 1):
                    powers[k * size + i, d] = dot(
                        f, powers, (k - 1) * size + i, backwards, 0, self.top - 2 - d, d + 1
                    )
        self.invert(nodes)

    cdef void invert(self, num[:, ::1] nodes) except *:
        """Lagrange's polynomials: the product of all (q - node) but one, times a binomial."""
        cdef Field f = self.f
        cdef Py_ssize_t top = self.top, i, j
        cdef num[:, ::1] whole = f.zeros(1, top + 2), weights = f.zeros(1, top + 1)
        cdef num factorial = f.one, number = f.zero, quotient
        whole[0, 0] = f.one
        for i in range(top + 1):
            for j in range(i + 1, 0, -1):
                whole[0, j] = f.sub(whole[0, j], f.mul(nodes[0, i], whole[0, j - 1]))
            if i:
                number = f.add(number, f.one)
                factorial = f.mul(factorial, number)
        weights[0, 0] = f.inverse(factorial if top % 2 == 0 else f.neg(factorial))
        for i in range(top):
            for j in range(i + 1, 0, -1):
                weights[0, j] = f.sub(weights[0, j], weights[0, j - 1])
        for i in range(top + 1):
            quotient = f.zero
            for j in range(top + 1):
                quotient = f.finish(f.gather(f.begin(whole[0, j]), quotient, nodes[0, i]))
                self.to_form[top - j, i] = f.mul(quotient, weights[0, i])

    cdef num[:, ::1] residuals(self, Harmonics h, num[:, ::1] residual):
        """[power, slot]. Past the first, that is the change of the top form that was cut off."""
        cdef Field f = self.f
        cdef Py_ssize_t size = self.top + 1, i, k, m
        cdef num[:, ::1] rows = f.zeros(self.count, size), from_form = h.from_form
        cdef num[:, ::1] values = f.zeros(1, size), form = f.zeros(1, size), to_form = self.to_form
        for i in range(size):
            rows[0, i] = dot(f, from_form, i, residual, 0, start(self.top), size)
        for k in range(1, self.count):
            PyErr_CheckSignals()
            for i in range(size):
                values[0, i] = self.powers[k * size + i, self.top - 2 * k - 2]
            for i in range(size):
                form[0, i] = dot(f, to_form, i, values, 0, 0, size)
            for m in range(2 - self.top % 2, size, 2):
                h.leave(
                    m,
                    dot(f, from_form, m, form, 0, 0, size),
                    dot(f, from_form, m - 1, form, 0, 0, size),
                    rows,
                    k,
                )
        return rows

    cdef num[:, ::1] combined(self, num[:, ::1] mix, Py_ssize_t last, bint odd):
        """The coefficients of the sum of mix[0, k - 1] K**k, from degree 2."""
        cdef Field f = self.f
        cdef Py_ssize_t size = self.top + 1, i, k, d
        cdef num[:, ::1] out = f.zeros(1, start(last + 1) - 3), values = f.zeros(1, size)
        cdef num[:, ::1] powers = self.powers, to_form = self.to_form
        cdef acc total
        for d in range(2, last + 1, 1 + odd):
            PyErr_CheckSignals()
            for i in range(size):
                total = f.begin(f.zero)
                for k in range(d // 2):
                    total = f.gather(total, mix[0, k], powers[k * size + i, d - 2 * k - 2])
                values[0, i] = f.finish(total)
            for i in range(d + 1):
                out[0, start(d) - 3 + i] = dot(f, to_form, i, values, 0, 0, size)
        return out


cdef object by_powers(Field f, Harmonics h, num[:, ::1] series, num[:, ::1] residual, plan):
    """None if the minimum leaves a constant open, since "zero" then depends on the basis."""
    cdef Py_ssize_t last = plan.order + 2, top = plan.top
    cdef Powers powers = Powers(f, top, last // 2)
    cdef Averaging averaging = Averaging(f, list(range(1, last // 2)))
    powers.fill(series, last)
    while h.degree < top:
        h.advance()
    averaging.minimise(powers.residuals(h, residual), h.mean_squares())
    return None if averaging.free else f.unload(powers.combined(averaging.mix, last, plan.odd))


def solve_once(Field f, q_terms, p_terms, plan, progress=None):
    """The plain K, and after it the residual of the top degree: what `average` starts from."""
    cdef Solver solver = Solver(f, q_terms, p_terms, plan, False)
    cdef Py_ssize_t known = start(solver.last + 1) - 3, i
    cdef num[:, ::1] out = f.zeros(1, known + solver.top + 1)
    solver.solve_columns(None, progress)
    for i in range(known):
        out[0, i] = solver.series[0, i + 3]
    for i in range(solver.top + 1):
        out[0, known + i] = solver.residual[0, start(solver.top) + i]
    return f.unload(out)


def average(Field f, q_terms, p_terms, plan, given):
    """The averaged K off resonance, or None. Only the map's linear terms are needed."""
    cdef Py_ssize_t known = start(plan.order + 3) - 3, top = plan.top, i
    cdef num[:, ::1] values = f.load_row(given)
    cdef num[:, ::1] series = f.zeros(1, known + 3), residual = f.zeros(1, start(top + 1))
    if values.shape[1] != known + top + 1:
        raise ValueError("that is no result of solve_once")
    for i in range(known):
        series[0, i + 3] = values[0, i]
    for i in range(top + 1):
        residual[0, start(top) + i] = values[0, known + i]
    linear = [[term for term in terms if term[0] == 1] for terms in (q_terms, p_terms)]
    return by_powers(f, Harmonics(f, Monomials(f, *linear, 1), top), series, residual, plan)
