# cython: wraparound=False
"""Truncated power series in two variables, over any Python number type."""

from cpython.exc cimport PyErr_CheckSignals


cdef void _add_product(dict total, dict left, dict right) except *:
    """total += left * right, for homogeneous forms."""
    cdef Py_ssize_t i, j
    for i, x in left.items():
        for j, y in right.items():
            key = i + j
            before = total.get(key)
            total[key] = x * y if before is None else before + x * y


cdef dict _scaled(dict form, factor):
    cdef dict out = {}
    for key, value in form.items():
        value = value * factor
        if not value == 0:
            out[key] = value
    return out


cdef dict _convolved(list left, list right, Py_ssize_t degree, Py_ssize_t start):
    """The sum of left[k] * right[degree - k] over k from `start`."""
    cdef dict total = {}
    cdef Py_ssize_t k
    PyErr_CheckSignals()
    for k in range(start, degree + 1):
        if left[k] and right[degree - k]:
            _add_product(total, left[k], right[degree - k])
    return total


def product_form(list left, list right, Py_ssize_t degree):
    """One form of the product of two series, given as lists of forms."""
    return _convolved(left, right, degree, 0)


cdef dict _pruned(dict form):
    return {key: value for key, value in form.items() if not value == 0}


cdef dict _sum(dict left, dict right):
    cdef dict out = left.copy()
    for key, value in right.items():
        out[key] = out[key] + value if key in out else value
    return _pruned(out)


cdef class Series:
    """`forms[d][j]` multiplies q**j * p**(d - j); terms above `degree` are unknown.

    Zero terms are left out. `one` is the unit of the number type. The elementary functions
    take their value at the constant term as an argument, since only the caller knows
    whether the number type can hold it.
    """

    cdef readonly list forms
    cdef readonly object one

    def __init__(self, list forms, one):
        self.forms = forms
        self.one = one

    @staticmethod
    def of(dict terms, Py_ssize_t degree, one):
        """From {(power of q, power of p): coefficient}."""
        cdef list forms = [{} for _ in range(degree + 1)]
        for (i, j), value in terms.items():
            if i + j <= degree and not value == 0:
                forms[i + j][i] = value
        return Series(forms, one)

    @property
    def degree(self):
        return len(self.forms) - 1

    def terms(self):
        """{(power of q, power of p): coefficient}, by rising degree."""
        return {
            (j, d - j): form[j] for d, form in enumerate(self.forms) for j in sorted(form)
        }

    def at(self, Py_ssize_t q, Py_ssize_t p):
        value = self.forms[q + p].get(q)
        return self.one * 0 if value is None else value

    def truncated(self, Py_ssize_t degree):
        return Series(self.forms[:degree + 1], self.one)

    def with_constant(self, value):
        return Series([_pruned({0: value}), *self.forms[1:]], self.one)

    def scaled(self, factor):
        return Series([_scaled(form, factor) for form in self.forms], self.one)

    def __neg__(self):
        return self.scaled(-self.one)

    def __add__(self, Series other):
        return Series([_sum(a, b) for a, b in zip(self.forms, other.forms)], self.one)

    def __sub__(self, Series other):
        return self + -other

    def __mul__(self, Series other):
        cdef Py_ssize_t count = min(len(self.forms), len(other.forms))
        return Series(
            [_pruned(_convolved(self.forms, other.forms, d, 0)) for d in range(count)], self.one
        )

    def __truediv__(self, Series other):
        cdef list forms = []
        cdef Py_ssize_t d
        factor = self.one / other.at(0, 0)
        minus = (-other).forms
        for d in range(min(len(self.forms), len(other.forms))):
            forms.append(_scaled(_sum(self.forms[d], _convolved(minus, forms, d, 1)), factor))
        return Series(forms, self.one)

    def derivative(self, bint by_q):
        cdef list forms = []
        cdef Py_ssize_t d
        for d in range(1, len(self.forms)):
            items = self.forms[d].items()
            if by_q:
                forms.append({j - 1: value * j for j, value in items if j})
            else:
                forms.append({j: value * (d - j) for j, value in items if j < d})
        return Series(forms, self.one)

    def rate(self):
        """The derivative along rays from the origin, q d/dq + p d/dp."""
        return Series([_scaled(form, d) for d, form in enumerate(self.forms)], self.one)

    def integral(self, constant):
        """The series with this `rate` and this constant term."""
        cdef list forms = [_pruned({0: constant})]
        for d in range(1, len(self.forms)):
            forms.append(_scaled(self.forms[d], self.one / d))
        return Series(forms, self.one)

    def grow(self, constant):
        """The series f with f.rate() = self * f and this constant term: exp, and powers."""
        cdef list forms = [_pruned({0: constant})]
        for d in range(1, len(self.forms)):
            forms.append(_scaled(_convolved(self.forms, forms, d, 1), self.one / d))
        return Series(forms, self.one)

    def turn(self, sine, cosine, int sign):
        """(sin, cos) of the series for sign -1, (sinh, cosh) for +1."""
        cdef list rate = self.rate().forms
        cdef list odd = [_pruned({0: sine})]
        cdef list even = [_pruned({0: cosine})]
        for d in range(1, len(self.forms)):
            odd.append(_scaled(_convolved(rate, even, d, 1), self.one / d))
            even.append(_scaled(_convolved(rate, odd, d, 1), self.one * sign / d))
        return Series(odd, self.one), Series(even, self.one)
