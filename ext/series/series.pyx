# cython: wraparound=False
"""Truncated power series in any number of variables, over any Python number type."""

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


cdef enum:
    BITS = 7  # for one exponent


cdef object _key(tuple powers):
    return sum([power << (BITS * k) for k, power in enumerate(powers[:len(powers) - 1])])


cdef class Series:
    """`forms[d][key]` multiplies a monomial of degree d; terms above `degree` are unknown.

    A key packs the exponents of all variables but the last, so that keys add as monomials
    multiply. In the plane it is the power of q.

    Zero terms are left out. `one` is the unit of the number type. The elementary functions
    take their value at the constant term as an argument, since only the caller knows
    whether the number type can hold it.
    """

    cdef readonly list forms
    cdef readonly object one
    cdef readonly Py_ssize_t variables

    def __init__(self, list forms, one, Py_ssize_t variables=2):
        self.forms, self.one, self.variables = forms, one, variables

    cpdef Series like(self, list forms):
        return Series(forms, self.one, self.variables)

    @staticmethod
    def of(dict terms, Py_ssize_t degree, one, Py_ssize_t variables=2):
        """From {exponents: coefficient}."""
        cdef list forms = [{} for _ in range(degree + 1)]
        for powers, value in terms.items():
            if sum(powers) <= degree and not value == 0:
                forms[sum(powers)][_key(powers)] = value
        return Series(forms, one, variables)

    cpdef tuple powers(self, Py_ssize_t degree, Py_ssize_t key):
        """The exponents that a key of this degree stands for."""
        cdef Py_ssize_t k, mask = (1 << BITS) - 1
        cdef list found = [(key >> (BITS * k)) & mask for k in range(self.variables - 1)]
        return (*found, degree - sum(found))

    @property
    def degree(self):
        return len(self.forms) - 1

    def terms(self):
        """{exponents: coefficient}, by rising degree."""
        return {
            self.powers(d, key): form[key]
            for d, form in enumerate(self.forms) for key in sorted(form)
        }

    def at(self, *powers):
        value = self.forms[sum(powers)].get(_key(powers))
        return self.one * 0 if value is None else value

    @property
    def constant(self):
        return self.at(0, 0)

    def truncated(self, Py_ssize_t degree):
        return self.like(self.forms[:degree + 1])

    def with_constant(self, value):
        return self.like([_pruned({0: value}), *self.forms[1:]])

    def scaled(self, factor):
        return self.like([_scaled(form, factor) for form in self.forms])

    def __neg__(self):
        return self.scaled(-self.one)

    def __add__(self, Series other):
        return self.like([_sum(a, b) for a, b in zip(self.forms, other.forms)])

    def __sub__(self, Series other):
        return self + -other

    def __mul__(self, Series other):
        cdef Py_ssize_t count = min(len(self.forms), len(other.forms))
        return self.like([_pruned(_convolved(self.forms, other.forms, d, 0)) for d in range(count)])

    def __truediv__(self, Series other):
        cdef list forms = []
        cdef Py_ssize_t d
        factor = self.one / other.at(0, 0)
        minus = (-other).forms
        for d in range(min(len(self.forms), len(other.forms))):
            forms.append(_scaled(_sum(self.forms[d], _convolved(minus, forms, d, 1)), factor))
        return self.like(forms)

    def derivative(self, Py_ssize_t variable):
        cdef list forms = []
        cdef Py_ssize_t d, step = 0 if variable == self.variables - 1 else 1 << (BITS * variable)
        for d in range(1, len(self.forms)):
            forms.append({})
            for key, value in self.forms[d].items():
                power = self.powers(d, key)[variable]
                if power:
                    forms[d - 1][key - step] = value * power
        return self.like(forms)

    def rate(self):
        """The derivative along rays from the origin, such as q d/dq + p d/dp."""
        return self.like([_scaled(form, d) for d, form in enumerate(self.forms)])

    def integral(self, constant):
        """The series with this `rate` and this constant term."""
        cdef list forms = [_pruned({0: constant})]
        for d in range(1, len(self.forms)):
            forms.append(_scaled(self.forms[d], self.one / d))
        return self.like(forms)

    def grow(self, constant):
        """The series f with f.rate() = self * f and this constant term: exp, and powers."""
        cdef list forms = [_pruned({0: constant})]
        for d in range(1, len(self.forms)):
            forms.append(_scaled(_convolved(self.forms, forms, d, 1), self.one / d))
        return self.like(forms)

    def turn(self, sine, cosine, int sign):
        """(sin, cos) of the series for sign -1, (sinh, cosh) for +1."""
        cdef list rate = self.rate().forms
        cdef list odd = [_pruned({0: sine})]
        cdef list even = [_pruned({0: cosine})]
        for d in range(1, len(self.forms)):
            odd.append(_scaled(_convolved(rate, even, d, 1), self.one / d))
            even.append(_scaled(_convolved(rate, odd, d, 1), self.one * sign / d))
        return self.like(odd), self.like(even)
