# Sec. II, the eigenbasis (Q, P) = rho (cos psi, sin psi), but with no square root: the harmonics of
# psi, in which the linear map is a set of plane rotations.
#
# With y = q / A01, X = p + h y, h = (A10 - B01) / 2 and a unit j whose square is
# -sigma = -sin(mu)**2, the linear map multiplies z = X + j y by cos(mu) + j. Write
# z**m = U_m + j V_m and N = X**2 + sigma y**2 = K0 / |A01|. The forms of degree d are spanned
# by N**k U_m (slot m) and N**k V_m (slot m - 1) with m + 2 k = d.


@cython.final
cdef class Harmonics:
    cdef Field f
    cdef Py_ssize_t degree
    cdef num[:, ::1] from_form  # [slot, power of q]
    cdef num[:, ::1] to_form  # [power of q, slot]
    cdef num[:, ::1] from_spare, to_spare
    cdef num[:, ::1] rotation  # [m]: cos(m mu), sin(m mu) / sin(mu), and that over the determinant
    cdef Py_ssize_t inverted[2]  # the highest even and odd m with a known determinant
    cdef num a01, h, sigma, half, per_a01, per_sigma

    def __init__(self, Field f, Monomials monomials, Py_ssize_t top):
        self.f = f
        self.half = f.inverse(f.add(f.one, f.one))
        self.a01 = monomials.linear(0, 0)
        self.per_a01 = f.inverse(self.a01)
        self.h = f.mul(self.half, f.sub(monomials.linear(0, 1), monomials.linear(1, 0)))
        self.sigma = f.neg(f.add(f.mul(self.a01, monomials.linear(1, 1)), f.mul(self.h, self.h)))
        self.per_sigma = f.inverse(self.sigma)

        # The angle comes from the trace alone: a determinant off by rounding must not
        # move the resonances.
        cdef num trace = f.add(monomials.linear(0, 1), monomials.linear(1, 0))
        cdef Py_ssize_t m, k
        self.rotation = f.zeros(top + 2, 3)
        self.rotation[0, 0] = f.one
        self.rotation[1, 0] = f.mul(self.half, trace)
        self.rotation[1, 1] = f.one
        for m in range(2, top + 1):
            for k in range(2):
                self.rotation[m, k] = f.sub(
                    f.mul(trace, self.rotation[m - 1, k]), self.rotation[m - 2, k]
                )

        self.from_form = f.zeros(top + 1, top + 1)
        self.to_form = f.zeros(top + 1, top + 1)
        self.from_spare = f.zeros(top + 1, top + 1)
        self.to_spare = f.zeros(top + 1, top + 1)
        self.from_form[0, 0] = f.one
        self.to_form[0, 0] = f.one
        self.advance()

    cdef void cancel(self, Py_ssize_t m, num cosine, num sine, num[:, ::1] out) except *:
        """Store the pair of harmonics that (L - 1) takes to -(cosine, sine)."""
        cdef Field f = self.f
        cdef num u = f.sub(f.one, self.rotation[m, 0])
        cdef num v = self.rotation[m, 1]
        if m > self.inverted[m % 2]:
            self.rotation[m, 2] = f.mul(v, f.inverse(f.add(u, u)))
            self.inverted[m % 2] = m
        cdef num ratio = self.rotation[m, 2]
        out[0, m] = f.add(f.mul(self.half, cosine), f.mul(ratio, sine))
        out[0, m - 1] = f.sub(f.mul(self.half, sine), f.mul(f.mul(ratio, self.sigma), cosine))

    cdef void leave(self, Py_ssize_t m, num cosine, num sine, num[:, ::1] out,
                    Py_ssize_t row) except *:
        """The inverse of `cancel`: the residual that this pair of harmonics would cancel."""
        cdef Field f = self.f
        cdef num u = f.sub(f.one, self.rotation[m, 0])
        cdef num v = self.rotation[m, 1]
        out[row, m] = f.sub(f.mul(u, cosine), f.mul(v, sine))
        out[row, m - 1] = f.add(f.mul(u, sine), f.mul(f.mul(v, self.sigma), cosine))

    cdef num[:, ::1] mean_squares(self):
        """Sec. II, the weights in I_n: each slot's mean square over psi, up to one factor."""
        cdef num[:, ::1] out = self.f.zeros(1, self.degree + 1)
        cdef Py_ssize_t slot
        for slot in range(self.degree + 1):
            out[0, slot] = self.f.one if (self.degree - slot) % 2 else self.sigma
        if self.degree % 2 == 0:
            out[0, 0] = self.f.add(self.sigma, self.sigma)
        return out

    cdef void advance(self) except *:
        """Go up one degree."""
        self.degree += 1
        self.advance_from_form()
        self.advance_to_form()
        self.from_form, self.from_spare = self.from_spare, self.from_form
        self.to_form, self.to_spare = self.to_spare, self.to_form

    cdef void advance_from_form(self) except *:
        # Monomial j is p times the old monomial j; the last is q times the old last.
        cdef Field f = self.f
        cdef Py_ssize_t j
        cdef num y_part = f.neg(f.mul(self.half, self.h))
        for j in range(self.degree):
            self.multiply_spectrum(j, j, self.half, y_part)
        self.multiply_spectrum(self.degree - 1, self.degree, f.zero, f.mul(self.half, self.a01))

    cdef void multiply_spectrum(self, Py_ssize_t old, Py_ssize_t new, num x, num y) except *:
        """Multiply by 2 (x X + y y): each harmonic goes to the one above and the one below."""
        cdef Field f = self.f
        cdef Py_ssize_t m
        cdef num minus_y = f.neg(y), y_sigma = f.mul(y, self.per_sigma)
        cdef num minus_y_sigma = f.neg(y_sigma)
        cdef acc cosine, sine
        for m in range(self.degree % 2, self.degree + 1, 2):
            cosine = f.begin(f.zero)
            sine = f.begin(f.zero)
            if m >= 1:
                cosine = f.gather(cosine, x, self.from_form[m - 1, old])
                sine = f.gather(sine, y, self.from_form[m - 1, old])
            if m == 1:  # U_0 = 1 has no harmonic below, and goes up whole
                cosine = f.gather(cosine, x, self.from_form[0, old])
                sine = f.gather(sine, y, self.from_form[0, old])
            if m >= 2:
                cosine = f.gather(cosine, minus_y_sigma, self.from_form[m - 2, old])
                sine = f.gather(sine, x, self.from_form[m - 2, old])
            if m < self.degree:
                cosine = f.gather(cosine, x, self.from_form[m + 1, old])
                cosine = f.gather(cosine, y_sigma, self.from_form[m, old])
                sine = f.gather(sine, minus_y, self.from_form[m + 1, old])
                sine = f.gather(sine, x, self.from_form[m, old])
            self.from_spare[m, new] = f.finish(cosine)
            if m:
                self.from_spare[m - 1, new] = f.finish(sine)

    cdef void advance_to_form(self) except *:
        # N**k z**m is z times N**k z**(m - 1), and N**k is z times the conjugate of N**(k-1) z.
        cdef Field f = self.f
        cdef Py_ssize_t m, j, u, v
        cdef num shift = f.mul(self.h, self.per_a01)
        cdef num cross = f.mul(self.sigma, self.per_a01), minus_cross = f.neg(cross)
        cdef acc cosine, sine
        for m in range(self.degree % 2, self.degree + 1, 2):
            u = m - 1 if m else 1
            v = u - 1
            for j in range(self.degree + 1):
                cosine = f.begin(self.to_form[j, u])
                sine = f.begin(self.to_form[j, v] if u else f.zero)
                if j:
                    cosine = f.gather(cosine, shift, self.to_form[j - 1, u])
                    sine = f.gather(sine, self.per_a01, self.to_form[j - 1, u])
                if j and u:
                    cosine = f.gather(cosine, minus_cross if m else cross, self.to_form[j - 1, v])
                    sine = f.gather(sine, shift, self.to_form[j - 1, v])
                self.to_spare[j, m] = f.finish(cosine)
                if m:
                    self.to_spare[j, m - 1] = f.finish(sine)
