# Truncated polynomials in four variables, each a row of coefficients in the order of
# quasinv.numbers.monomials, whose tables say which products make which monomial.


@cython.final
cdef class Algebra:
    cdef Field f
    cdef Py_ssize_t top
    cdef const int[::1] starts, left, right
    cdef const int[:, ::1] exponents, lowered, raised, offsets
    cdef num[:, ::1] whole  # [0, k] is k, and [1, k] its inverse
    cdef num[:, ::1] scratch

    def __init__(self, Field f, tables):
        cdef Py_ssize_t k
        self.f, self.top, self.starts = f, tables.top, tables.starts
        self.exponents, self.lowered, self.raised = tables.exponents, tables.lowered, tables.raised
        self.left, self.right, self.offsets = tables.products
        self.scratch = self.rows(2)
        self.whole = f.zeros(2, self.top + 2)
        for k in range(1, self.top + 2):
            self.whole[0, k] = f.add(self.whole[0, k - 1], f.one)
            self.whole[1, k] = f.inverse(self.whole[0, k])

    cdef num[:, ::1] rows(self, Py_ssize_t count):
        return self.f.zeros(count, self.starts[self.top + 1])

    cdef void add_product(self, num[:, ::1] out, Py_ssize_t row, Py_ssize_t degree, num[:, ::1] a,
                          Py_ssize_t i, Py_ssize_t least_a, num[:, ::1] b, Py_ssize_t j,
                          Py_ssize_t least_b) except *:
        """Add one form of a[i] * b[j], which start at these degrees."""
        cdef Field f = self.f
        cdef const int *left = &self.left[0]
        cdef const int *right = &self.right[0]
        cdef const int *offsets
        cdef Py_ssize_t k, pair
        cdef acc total
        cdef bint touched
        if least_a + least_b > degree:
            return
        PyErr_CheckSignals()
        for k in range(self.starts[degree], self.starts[degree + 1]):
            total, touched, offsets = f.begin(out[row, k]), False, &self.offsets[k, 0]
            for pair in range(offsets[least_a], offsets[degree - least_b + 1]):
                if not f.is_zero(a[i, left[pair]]):
                    total, touched = f.gather(total, a[i, left[pair]], b[j, right[pair]]), True
            if touched:
                out[row, k] = f.finish(total)

    cdef void add_multiple(self, num[:, ::1] out, Py_ssize_t row, num factor, num[:, ::1] a,
                           Py_ssize_t i) except *:
        cdef Py_ssize_t k
        if not self.f.is_zero(factor):
            for k in range(out.shape[1]):
                if not self.f.is_zero(a[i, k]):
                    out[row, k] = self.f.add(out[row, k], self.f.mul(factor, a[i, k]))

    cdef void differentiate(self, num[:, ::1] out, Py_ssize_t row, Py_ssize_t source,
                            Py_ssize_t degree, Py_ssize_t variable, num factor) except *:
        """From the source's form of this degree, a multiple of its derivative."""
        cdef Field f = self.f
        cdef Py_ssize_t k, power
        for k in range(self.starts[degree], self.starts[degree + 1]):
            power = self.exponents[k, variable]
            if power and not f.is_zero(out[source, k]):
                out[row, self.lowered[variable, k]] = f.mul(
                    out[source, k], f.mul(factor, self.whole[0, power])
                )

    cdef void substitute(self, num[:, ::1] series, Py_ssize_t last, list steps) except *:
        """Each step (i, j, a) puts z_i + a z_j in the place of z_i, or a z_i if i is j."""
        cdef Py_ssize_t i, j, row
        cdef num a
        for i, j, value in steps:
            a = self.f.load(value)
            for row in range(series.shape[0]):
                if i == j:
                    self.stretch(series, row, last, i, a)
                else:
                    self.shear(series, row, last, i, j, a)

    cdef void stretch(self, num[:, ::1] series, Py_ssize_t row, Py_ssize_t last, Py_ssize_t i,
                      num a) except *:
        cdef Field f = self.f
        cdef num[:, ::1] powers = f.zeros(1, last + 1)
        cdef Py_ssize_t k
        powers[0, 0] = f.one
        for k in range(last):
            powers[0, k + 1] = f.mul(powers[0, k], a)
        for k in range(self.starts[last + 1]):
            if self.exponents[k, i] and not f.is_zero(series[row, k]):
                series[row, k] = f.mul(series[row, k], powers[0, self.exponents[k, i]])

    cdef void shear(self, num[:, ::1] series, Py_ssize_t row, Py_ssize_t last, Py_ssize_t i,
                    Py_ssize_t j, num a) except *:
        """Horner's shift, along each line of monomials that trade z_i for z_j."""
        cdef Field f = self.f
        cdef num[:, ::1] line = self.scratch
        cdef Py_ssize_t k, n, s, count
        cdef int places[64]
        for k in range(self.starts[last + 1]):
            count = self.exponents[k, i]
            if self.exponents[k, j] or not count:
                continue
            places[0] = k
            for n in range(count):
                places[n + 1] = self.raised[j, self.lowered[i, places[n]]]
            for n in range(count + 1):
                line[0, n] = series[row, places[n]]
            for s in range(count, 0, -1):
                for n in range(s):
                    if not f.is_zero(line[0, n]):
                        line[0, n + 1] = f.add(line[0, n + 1], f.mul(a, line[0, n]))
            for n in range(count + 1):
                series[row, places[n]] = line[0, n]
