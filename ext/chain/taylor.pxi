# Dense truncated power series in doubles, with terms by rising degree.

cimport cython
from libc cimport math
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport calloc, free


# Term i times term j is term places[firsts[i] + j], for j below firsts[i + 1] - firsts[i].
cdef struct Layout:
    int64_t size, degree
    const double *degrees
    const int64_t *firsts
    const int32_t *places

cdef Layout layout


@cython.final
@cython.freelist(64)
cdef class Taylor:
    cdef double *c

    def __cinit__(self):
        self.c = <double *>calloc(layout.size, sizeof(double))
        if self.c == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.c)

    def __neg__(self):
        return scaled(self, -1, 0)

    def __add__(self, other):
        return combined(self, other, 1) if type(other) is Taylor else scaled(self, 1, other)

    def __radd__(self, double other):
        return scaled(self, 1, other)

    def __sub__(self, other):
        return combined(self, other, -1) if type(other) is Taylor else scaled(self, 1, -other)

    def __rsub__(self, double other):
        return scaled(self, -1, other)

    def __mul__(self, other):
        return product(self, other) if type(other) is Taylor else scaled(self, other, 0)

    def __rmul__(self, double other):
        return scaled(self, other, 0)

    def __truediv__(self, other):
        if type(other) is Taylor:
            return quotient(self, other)
        return scaled(self, 1 / <double>other, 0)

    def __rtruediv__(self, double other):
        return quotient(number(other), self)


cdef Taylor number(double value):
    cdef Taylor out = Taylor.__new__(Taylor)
    out.c[0] = value
    return out


cdef Taylor scaled(Taylor a, double factor, double constant):
    cdef Taylor out = number(0)
    cdef int64_t i
    for i in range(layout.size):
        out.c[i] = factor * a.c[i]
    out.c[0] += constant
    return out


cdef Taylor combined(Taylor a, Taylor b, double factor):
    cdef Taylor out = number(0)
    cdef int64_t i
    for i in range(layout.size):
        out.c[i] = a.c[i] + factor * b.c[i]
    return out


cdef inline void spread(double *out, int64_t i, double value, const double *b,
                        int64_t first) noexcept:
    """Add value * (term i) * b, from b's term `first` on. A symmetric ring has many zeros."""
    cdef const int32_t *places = layout.places + layout.firsts[i]
    cdef int64_t j
    if value != 0:
        for j in range(first, layout.firsts[i + 1] - layout.firsts[i]):
            out[places[j]] += value * b[j]


cdef Taylor product(Taylor a, Taylor b):
    cdef Taylor out = number(0)
    cdef int64_t i
    for i in range(layout.size):
        spread(out.c, i, a.c[i], b.c, 0)
    return out


cdef Taylor quotient(Taylor a, Taylor b):
    cdef Taylor out = scaled(a, 1, 0)
    cdef int64_t i
    for i in range(layout.size):
        out.c[i] /= b.c[0]
        spread(out.c, i, -out.c[i], b.c, 1)
    return out


cdef Taylor rate(Taylor a):
    """The derivative along rays from the origin, by which every function below is defined."""
    cdef Taylor out = number(0)
    cdef int64_t i
    for i in range(layout.size):
        out.c[i] = layout.degrees[i] * a.c[i]
    return out


cdef Taylor integral(Taylor a, double constant):
    cdef Taylor out = number(constant)
    cdef int64_t i
    for i in range(1, layout.size):
        out.c[i] = a.c[i] / layout.degrees[i]
    return out


cdef Taylor grown(Taylor growth, double constant):
    """The series f with rate(f) = growth * f."""
    cdef Taylor out = number(constant)
    cdef int64_t i
    for i in range(layout.size):
        out.c[i] /= max(layout.degrees[i], 1)
        spread(out.c, i, out.c[i], growth.c, 1)
    return out


cdef tuple turned(Taylor angle):
    cdef Taylor speed = rate(angle)
    cdef Taylor odd = number(math.sin(angle.c[0])), even = number(math.cos(angle.c[0]))
    cdef int64_t i
    for i in range(layout.size):
        odd.c[i] /= max(layout.degrees[i], 1)
        even.c[i] /= max(layout.degrees[i], 1)
        spread(odd.c, i, even.c[i], speed.c, 1)
        spread(even.c, i, -odd.c[i], speed.c, 1)
    return odd, even


cdef Taylor root(Taylor x):
    return grown(quotient(rate(x), scaled(x, 2, 0)), math.sqrt(x.c[0]))


cdef Taylor exponential(Taylor x):
    return grown(rate(x), math.exp(x.c[0]))


cdef Taylor logarithm(Taylor x):
    return integral(quotient(rate(x), x), math.log(x.c[0]))


cdef Taylor sine(Taylor x):
    return turned(x)[0]


cdef Taylor cosine(Taylor x):
    return turned(x)[1]


cdef Taylor arctangent(Taylor y, Taylor x):
    return integral((x * rate(y) - y * rate(x)) / (x * x + y * y), math.atan2(y.c[0], x.c[0]))


cdef Taylor sign(Taylor x):
    return number(-1 if x.c[0] < 0 else 1)


cdef Taylor pick(Taylor test, Taylor a, Taylor b):
    return a if test.c[0] > 0 else b


cdef bint anywhere(Taylor test):
    return test.c[0] > 0


cdef Taylor whole(Taylor x):
    return number(math.floor(x.c[0]))


cdef Taylor lookup(const double *c, Taylor index):
    return number(c[<int64_t>index.c[0] if index.c[0] >= 0 else 0])
