"""The method stated literally on python-flint polynomials, to hold the engine against.

One dense solve at each degree, and one whole solve for each C_k. It shares no code with the
package.
"""

from fractions import Fraction
from math import comb, factorial

from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx

RING = fmpq_mpoly_ctx.get(("q", "p"), "deglex")
q, p = RING.gens()


def rational(value):
    value = Fraction(value)
    return fmpq(value.numerator, value.denominator)


def cut(poly, top):
    if poly.total_degree() <= top:
        return poly
    return RING.from_dict({e: c for e, c in poly.terms() if e[0] + e[1] <= top})


def form(poly, degree):
    """The coefficients of q**j * p**(degree - j)."""
    return [poly[j, degree - j] for j in range(degree + 1)]


def from_form(values):
    return RING.from_dict({(j, len(values) - 1 - j): c for j, c in enumerate(values)})


class Twin:
    def __init__(self, new_q, new_p, top):
        self.top = top
        self.a10, self.a01, self.b10, self.b01 = new_q[1, 0], new_q[0, 1], new_p[1, 0], new_p[0, 1]
        self.k0 = self.a01 * p**2 + (self.a10 - self.b01) * p * q - self.b10 * q**2
        self.k0 *= 1 if self.a01 > 0 else -1
        # Each monomial's change under the map is found once, and serves every solve.
        images = [RING.constant(1)]
        self.changes, self.matrices = {}, {}
        for d in range(1, top + 1):
            images = [cut(images[0] * new_p, top)] + [cut(x * new_q, top) for x in images]
            self.changes[d] = [x - q**j * p ** (d - j) for j, x in enumerate(images)]

    def change(self, values):
        changes = self.changes[len(values) - 1]
        return sum((c * x for c, x in zip(values, changes, strict=True)), RING.constant(0))

    def solve_degree(self, degree, residual):
        """(L - 1) K_d = -residual, with no p**d term at even d."""
        if degree not in self.matrices:
            columns = [form(x, degree) for x in self.changes[degree]]
            if degree % 2 == 0:  # in its place K0**(d/2), whose share is dropped
                columns[0] = form(self.k0 ** (degree // 2), degree)
            self.matrices[degree] = fmpq_mat(columns).transpose()
        right = fmpq_mat([[-c] for c in form(residual, degree)])
        values = self.matrices[degree].solve(right).entries()
        return values if degree % 2 else [fmpq(0), *values[1:]]

    def solve(self, order, constants):
        """K and its residual, for these C_1, C_2, ..."""
        invariant, residual = self.k0, self.change(form(self.k0, 2))
        for degree in range(3, order + 3):
            part = from_form(self.solve_degree(degree, residual))
            if degree % 2 == 0:
                part += constants[degree // 2 - 2] * self.k0 ** (degree // 2)
            invariant += part
            residual += self.change(form(part, degree))
        return invariant, residual

    def moments(self, degree):
        """The means of q**j * p**(degree - j) over an ellipse, up to a common factor."""
        h = (self.a10 - self.b01) / 2
        sigma, half = -self.a01 * self.b10 - h * h, degree // 2

        # With y = q / A01 and x = p + h y, the ellipse is x**2 + sigma y**2 = 1.
        def mean(power_of_y):
            a, b = half - power_of_y // 2, power_of_y // 2
            circle = fmpq(factorial(2 * a) * factorial(2 * b), factorial(a) * factorial(b))
            return circle / sigma**b

        return [
            self.a01**j
            * sum(
                comb(degree - j, k) * (-h) ** k * mean(j + k)
                for k in range(j % 2, degree - j + 1, 2)
            )
            for j in range(degree + 1)
        ]


def invariant(new_q, new_p, order, method="averaged"):
    """({(power of p, power of q): C_ij}, (C_1, C_2, ...)), as Fractions."""
    odd = all((i + j) % 2 for part in (new_q, new_p) for i, j in cut(part, order + 2).monoms())
    top = order + (4 if odd and order % 2 == 0 else 3)
    twin, count = Twin(new_q, new_p, top), order // 2
    constants = [fmpq(0)] * count
    if method == "averaged" and count:
        base = form(twin.solve(order, constants)[1], top)
        units = [[int(i == k) for i in range(count)] for k in range(count)]
        shifted = [form(twin.solve(order, unit)[1], top) for unit in units]
        slopes = [[a - b for a, b in zip(row, base, strict=True)] for row in shifted]
        moments = twin.moments(2 * top)
        mean = fmpq_mat([moments[i : i + top + 1] for i in range(top + 1)])
        both = fmpq_mat([*slopes, [-c for c in base]])
        system, _ = (fmpq_mat(slopes) * mean * both.transpose()).rref()
        for row in system.tolist():
            if any(row):  # what the minimum leaves open stays zero
                constants[next(k for k, c in enumerate(row) if c)] = row[-1]

    def fraction(c):
        return Fraction(int(c.p), int(c.q))

    terms = twin.solve(order, constants)[0].terms()
    return {(int(j), int(i)): fraction(c) for (i, j), c in terms}, tuple(map(fraction, constants))


def residual(coefficients, new_q, new_p):
    """K(Tz) - K(z), in full."""
    k = RING.from_dict({(j, i): rational(c) for (i, j), c in coefficients.items()})
    return k.compose(new_q, new_p) - k
