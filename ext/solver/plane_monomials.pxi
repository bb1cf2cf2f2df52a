# Sec. II, K[p', q'] in the residual R_n: the images under the map of all monomials of one degree,
# as truncated series.


@cython.final
cdef class Monomials:
    cdef Field f
    cdef Py_ssize_t degree, top
    # table[t, j] is term t of q'**j * p'**(degree - j). It is zero from j = width[t] on,
    # which spares most of the work for a map in McMillan form.
    cdef num[:, ::1] table
    cdef int[::1] width
    cdef num[:, ::1] value  # [q' or p', term]
    cdef int[:, :, ::1] place  # [q' or p', term]: degree and power of q
    cdef Py_ssize_t count[2]
    cdef bint q_is_p  # so that multiplying by q' only moves terms
    cdef int[:, ::1] sources  # scratch: (term of q' or p', old term, its width)
    cdef num[:, ::1] matrix

    def __init__(self, Field f, q_terms, p_terms, Py_ssize_t top):
        self.f = f
        self.top = top
        self.degree = 1
        self.table = f.zeros(start(top + 1), top + 1)
        self.width = np.zeros(start(top + 1), np.intc)
        self.value = f.zeros(2, max(len(q_terms), len(p_terms)))
        self.place = np.zeros((2, self.value.shape[1], 2), np.intc)
        self.sources = np.empty((self.value.shape[1], 3), np.intc)
        self.matrix = f.zeros(2, 2)
        cdef Py_ssize_t row, k, d, j
        for row, terms in enumerate((q_terms, p_terms)):
            self.count[row] = len(terms)
            for k, (d, j, given) in enumerate(terms):
                if not (1 <= d <= top and 0 <= j <= d):
                    raise ValueError("a term lies outside the series")
                self.value[row, k] = f.load(given)
                self.place[row, k, 0] = d
                self.place[row, k, 1] = j
                self.table[start(d) + j, 1 - row] = self.value[row, k]
                self.width[start(d) + j] = max(self.width[start(d) + j], 2 - row)
                if d == 1:
                    self.matrix[row, j] = self.value[row, k]
        self.q_is_p = self.count[0] == 1 and f.is_one(self.linear(0, 0))

    cdef inline num linear(self, Py_ssize_t row, Py_ssize_t power_of_q):
        """A01, A10, B01, B10 for (0, 0), (0, 1), (1, 0), (1, 1)."""
        return self.matrix[row, power_of_q]

    cdef void advance(self) except *:
        """Go up one degree, in place: a term depends on lower ones only."""
        cdef Py_ssize_t d, i
        self.degree += 1
        for d in range(self.top, self.degree - 1, -1):
            PyErr_CheckSignals()
            for i in range(d + 1):
                self.advance_term(d, i)

    cdef inline Py_ssize_t find_sources(self, Py_ssize_t row, Py_ssize_t d, Py_ssize_t i) noexcept:
        """List the (term of q' or p', old term) whose product is q**i * p**(d - i)."""
        cdef Py_ssize_t k, old_d, old_i, found = 0
        for k in range(self.count[row]):
            old_d = d - self.place[row, k, 0]
            old_i = i - self.place[row, k, 1]
            if old_d < self.degree - 1:
                break
            if 0 <= old_i <= old_d and self.width[start(old_d) + old_i]:
                self.sources[found, 0] = k
                self.sources[found, 1] = start(old_d) + old_i
                self.sources[found, 2] = self.width[start(old_d) + old_i]
                found += 1
        return found

    cdef inline num product(self, Field f, Py_ssize_t row, Py_ssize_t j, Py_ssize_t found):
        cdef acc total = f.begin(f.zero)
        cdef Py_ssize_t k
        for k in range(found):
            if j < self.sources[k, 2]:
                total = f.gather(
                    total, self.value[row, self.sources[k, 0]], self.table[self.sources[k, 1], j]
                )
        return f.finish(total)

    cdef inline void advance_term(self, Py_ssize_t d, Py_ssize_t i) except *:
        cdef Field f = self.f
        cdef Py_ssize_t j, k, t = start(d) + i, width = 0
        cdef Py_ssize_t found = self.find_sources(0, d, i)
        for k in range(found):
            width = max(width, self.sources[k, 2] + 1)
        if found == 1 and self.q_is_p:
            k = self.sources[0, 1]
            for j in range(1, width):
                self.table[t, j] = self.table[k, j - 1]
        else:
            for j in range(1, width):
                self.table[t, j] = self.product(f, 0, j - 1, found)
        self.table[t, 0] = self.product(f, 1, 0, self.find_sources(1, d, i))
        if width == 0 and not f.is_zero(self.table[t, 0]):
            width = 1
        self.width[t] = width

    cdef void push(self, num[:, ::1] series, num[:, ::1] residual, Py_ssize_t columns) except *:
        """Add the higher terms of the image of each column's current form to its residual."""
        cdef Field f = self.f
        cdef num[:, ::1] table = self.table
        cdef Py_ssize_t t, j, column, width, at = start(self.degree)
        cdef acc total
        for t in range(start(self.degree + 1), start(self.top + 1)):
            width = self.width[t]
            if width == 0:
                continue
            if SLOW:
                PyErr_CheckSignals()
            for column in range(columns):
                total = f.begin(residual[column, t])
                for j in range(width):
                    total = f.gather(total, table[t, j], series[column, at + j])
                residual[column, t] = f.finish(total)
