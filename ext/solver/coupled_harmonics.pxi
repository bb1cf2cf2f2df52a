# Each mode has coordinates (v, u) in which z = u + j v, with j**2 = -sigma, is multiplied by
# c + j each turn. No root is needed. A form of degree d in one mode is a sum of harmonics:
# slot m holds Re z**m and slot m - 1 holds Im z**m / j, each times a power of |z|**2. A form in
# both is a block for each split of its degree, with a slot of each mode.


@cython.final
cdef class Mode:
    cdef Field f
    cdef num sigma, size  # `size` is the mean of |z|**2 in the averaging
    cdef list to_slots, to_powers  # for each degree, [new, old]
    cdef num[:, ::1] turn  # [0, m] + j [1, m] is (c + j)**m

    def __init__(self, Field f, Py_ssize_t top, cosine, sigma, size):
        cdef num c = f.load(cosine)
        cdef num[:, ::1] unit = f.zeros(1, 1)
        cdef Py_ssize_t m
        self.f, self.sigma, self.size = f, f.load(sigma), f.load(size)
        self.turn = f.zeros(2, top + 1)
        self.turn[0, 0] = unit[0, 0] = f.one
        self.to_slots, self.to_powers = [unit], [unit]
        for m in range(top):
            self.turn[0, m + 1] = f.sub(
                f.mul(c, self.turn[0, m]), f.mul(self.sigma, self.turn[1, m])
            )
            self.turn[1, m + 1] = f.add(f.mul(c, self.turn[1, m]), self.turn[0, m])
            self.to_slots.append(self.next_to_slots(m + 1))
            self.to_powers.append(self.next_to_powers(m + 1))

    cdef num[:, ::1] next_to_slots(self, Py_ssize_t d):
        """u C_m = (C_m+1 + C_m-1) / 2, and likewise for v and for the sines."""
        cdef Field f = self.f
        cdef num[:, ::1] old = self.to_slots[d - 1], new = f.zeros(d + 1, d + 1)
        cdef num half = f.inverse(f.add(f.one, f.one)), inverse = f.inverse(self.sigma)
        cdef num cosine, sine, to_cosine, to_sine
        cdef Py_ssize_t a, m, n, side
        for a in range(d + 1):
            for m in range((d - 1) % 2, d, 2):
                cosine = f.mul(half, old[m, min(a, d - 1)])
                sine = f.mul(half, old[m - 1, min(a, d - 1)]) if m else f.zero
                for side in range(-1, 2, 2):
                    n, to_cosine, to_sine = m + side, cosine, sine
                    if a == d:  # times v
                        to_cosine, to_sine = f.mul(inverse, sine), cosine
                        if side > 0:
                            to_cosine = f.neg(to_cosine)
                        else:
                            to_sine = f.neg(to_sine)
                    if n < 0:
                        n, to_sine = -n, f.neg(to_sine)
                    new[n, a] = f.add(new[n, a], to_cosine)
                    if n:
                        new[n - 1, a] = f.add(new[n - 1, a], to_sine)
        return new

    cdef num[:, ::1] next_to_powers(self, Py_ssize_t d):
        cdef Field f = self.f
        cdef num[:, ::1] old = self.to_powers[d - 1], new = f.zeros(d + 1, d + 1)
        cdef num cosine, sine
        cdef Py_ssize_t a, slot
        for a in range(d):  # z**d from z**(d - 1)
            cosine, sine = old[a, d - 1], old[a, d - 2] if d > 1 else f.zero
            new[a, d] = f.add(new[a, d], cosine)
            new[a + 1, d] = f.sub(new[a + 1, d], f.mul(self.sigma, sine))
            new[a, d - 1] = f.add(new[a, d - 1], sine)
            new[a + 1, d - 1] = f.add(new[a + 1, d - 1], cosine)
        if d > 1:  # the others are |z|**2 times those of two degrees less
            old = self.to_powers[d - 2]
            for slot in range(d - 1):
                for a in range(d - 1):
                    new[a, slot] = f.add(new[a, slot], old[a, slot])
                    new[a + 2, slot] = f.add(new[a + 2, slot], f.mul(self.sigma, old[a, slot]))
        return new


cdef inline Py_ssize_t block_start(Py_ssize_t degree, Py_ssize_t first) noexcept:
    """Within a form, of the block whose degree in the first mode is `first`."""
    return first * (first + 1) * (3 * degree + 5 - 2 * first) // 6


cdef void change_basis(Field f, num[:, ::1] form, Py_ssize_t row, Py_ssize_t at, Py_ssize_t degree,
                       list first, list second) except *:
    """Apply each mode's matrices to the form that starts at `at`, in place."""
    cdef num[:, ::1] one, two, between = f.zeros(degree + 1, degree + 1)
    cdef Py_ssize_t d1, width, a, b, start
    cdef acc total
    for d1 in range(degree + 1):
        one, two, width = first[d1], second[degree - d1], degree - d1 + 1
        start = at + block_start(degree, d1)
        for a in range(d1 + 1):
            for b in range(width):
                between[b, a] = dot(f, two, b, form, row, start + a * width, width)
        for a in range(d1 + 1):
            for b in range(width):
                form[row, start + a * width + b] = dot(f, one, a, between, b, 0, d1 + 1)


@cython.final
cdef class Harmonic:
    """The four slots of the harmonic (m1, m2) in one block: cos cos, cos sin, sin cos, sin sin."""

    cdef Field f
    cdef Mode one, two
    cdef Py_ssize_t m1, m2
    cdef Py_ssize_t places[4]  # -1 for the sine of m = 0
    cdef num[:, ::1] x, y

    def __init__(self, Field f, Mode one, Mode two):
        self.f, self.one, self.two, self.x, self.y = f, one, two, f.zeros(1, 4), f.zeros(1, 4)

    cdef void aim(self, Py_ssize_t degree, Py_ssize_t d1, Py_ssize_t m1, Py_ssize_t m2) noexcept:
        cdef Py_ssize_t k, a, b
        self.m1, self.m2 = m1, m2
        for k in range(4):
            a, b = m1 - k // 2, m2 - k % 2
            self.places[k] = block_start(degree, d1) + a * (degree - d1 + 1) + b
            if a < 0 or b < 0:
                self.places[k] = -1

    cdef bint read(self, num[:, ::1] form, Py_ssize_t row) except -1:
        """Whether any slot is other than zero."""
        cdef Py_ssize_t k
        cdef bint found = False
        for k in range(4):
            self.x[0, k] = form[row, self.places[k]] if self.places[k] >= 0 else self.f.zero
            found |= not self.f.is_zero(self.x[0, k])
        return found

    cdef void write(self, num[:, ::1] form, Py_ssize_t row) except *:
        cdef Py_ssize_t k
        for k in range(4):
            if self.places[k] >= 0:
                form[row, self.places[k]] = self.x[0, k]

    cdef void mix(self, Mode mode, Py_ssize_t stride, num c, num s) except *:
        """Multiply one mode's pairs of slots by c + j s."""
        cdef Field f = self.f
        cdef Py_ssize_t k
        cdef num cosine, sine
        for k in (0, 3 - stride):
            cosine, sine = self.x[0, k], self.x[0, k + stride]
            self.x[0, k] = f.add(f.mul(c, cosine), f.mul(s, sine))
            self.x[0, k + stride] = f.sub(f.mul(c, sine), f.mul(f.mul(mode.sigma, s), cosine))

    cdef void change_by_turn(self, bint backwards) except *:
        """Apply L - 1, or its like for the inverse of the linear map."""
        cdef Field f = self.f
        cdef num s1 = self.one.turn[1, self.m1], s2 = self.two.turn[1, self.m2]
        cdef Py_ssize_t k
        for k in range(4):
            self.y[0, k] = self.x[0, k]
        self.mix(self.one, 2, self.one.turn[0, self.m1], f.neg(s1) if backwards else s1)
        self.mix(self.two, 1, self.two.turn[0, self.m2], f.neg(s2) if backwards else s2)
        for k in range(4):
            self.x[0, k] = f.sub(self.x[0, k], self.y[0, k])

    cdef void cancel(self) except *:
        """Solve (L - 1) K = -x. 1 / (L - 1) is (1 / L - 1) / (2 g - 2 h j1 j2)."""
        cdef Field f = self.f
        cdef num g = f.sub(f.one, f.mul(self.one.turn[0, self.m1], self.two.turn[0, self.m2]))
        cdef num h = f.mul(self.one.turn[1, self.m1], self.two.turn[1, self.m2])
        cdef num norm = f.mul(f.mul(h, h), f.mul(self.one.sigma, self.two.sigma))
        cdef Py_ssize_t k
        norm = f.sub(norm, f.mul(g, g))
        norm = f.inverse(f.add(norm, norm))
        self.change_by_turn(True)
        for k in range(4):
            self.y[0, k] = self.x[0, k]
        self.mix(self.one, 2, f.zero, h)
        self.mix(self.two, 1, f.zero, f.one)
        for k in range(4):
            self.x[0, k] = f.mul(norm, f.add(f.mul(g, self.y[0, k]), self.x[0, k]))
