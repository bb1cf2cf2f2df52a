"""The normal form in four variables, in doubles: detuning and resonance driving terms.

With x^ = x / sqrt(beta) and p^ its momentum, the variables are h+ = x^ + i p^ and h- = x^ - i p^
for each mode. One turn multiplies h- by exp(2 pi i nu). They are exp(:F:) of variables zeta that
only turn, where :F: zeta- = -2i dF / d zeta+ (Bartolini and Schmidt, Part. Accel. 59, 93, 1998).
"""

import numpy as np

from quasinv.arrays import Complexes
from quasinv.errors import MapError
from quasinv.maps.map import Map
from quasinv.numbers import balls
from quasinv.numbers.monomials import Monomials, monomials
from quasinv.theory import resonances
from quasinv.theory.resonances import Line

_SPARE_TUNE = 0.1234567  # for the plane that a planar map lacks, in which nothing is driven
_UNDRIVEN = 1e-11  # of the largest term of its degree


class NormalForm:
    """F through degree + 1, and the map of zeta through `degree`."""

    def __init__(self, m: Map, degree: int, what: str) -> None:
        if m.degree is not None and degree > m.degree:
            raise MapError(
                f"{what} needs the map through degree {degree}, but it is cut off at degree "
                f"{m.degree}. {m.internal.series_cure}"
            )
        self.tunes, self.what = (*m.tunes, _SPARE_TUNE)[:2], what
        self.tables, self.degree = monomials(4, degree + 1), degree
        self.generator = np.zeros(len(self.tables.exponents), complex)
        turn = np.exp(2j * np.pi * np.repeat(self.tunes, 2) * [-1, 1, -1, 1])
        given = _in_complex(m, monomials(4, degree))
        self.normal = turn[:, None] * monomials(4, degree).identity()
        for d in range(2, degree + 1):
            self._solve(monomials(4, d), given, turn)

    def _solve(self, tables: Monomials, given: Complexes, turn: Complexes) -> None:
        """The top degree of M(A(zeta)) = A(N(zeta))."""
        count, own = len(tables.exponents), slice(tables.starts[-2], tables.starts[-1])
        change = self._exponential(tables)
        residual = tables.composed(given[:, :count], change) - tables.composed(
            change, self.normal[:, :count]
        )
        residual, exponents = residual[:, own], tables.exponents[own]
        for i, sign in enumerate((2j, -2j, 2j, -2j)):
            powers = exponents + np.eye(4, dtype=int)[i ^ 1]  # of the term of F that acts here
            harmonics = powers[:, ::2] - powers[:, 1::2]
            phases, is_kernel = harmonics @ self.tunes, ~harmonics.any(axis=1)
            self.normal[i, own] = np.where(is_kernel, residual[i], 0)
            on_it = np.abs(phases - np.rint(phases)) <= resonances.ON_IT
            driven = on_it & ~is_kernel & (np.abs(residual[i]) > _UNDRIVEN * np.abs(residual).max())
            for j, k in harmonics[driven].tolist():
                cure = "Ask for less, or move the tunes."
                raise resonances.pole(self.what.lower(), Line.near(j, k, self.tunes), cure)
            divisors = np.where(on_it, np.inf, turn[i] * (np.exp(-2j * np.pi * phases) - 1))
            # Each variable's share, by Euler's rule for a form.
            self.generator[self.tables.index(powers)] += (
                residual[i] / divisors / sign / (tables.top + 1)
            )

    def _exponential(self, tables: Monomials) -> Complexes:
        """exp(:F:) zeta, from F as far as it is known."""
        count = len(tables.exponents)
        slopes = [self.tables.derivative(self.generator, i ^ 1)[:count] for i in range(4)]
        flow = np.array([[2j], [-2j], [2j], [-2j]]) * slopes
        total = term = tables.identity().astype(complex)
        for k in range(1, tables.top):
            gradients = [[tables.derivative(row, i) for i in range(4)] for row in term]
            term = (
                np.array([sum(tables.times(flow[i], x[i]) for i in range(4)) for x in gradients])
                / k
            )
            total = total + term
        return total

    def driving_terms(self) -> dict[tuple[int, ...], complex]:
        pairs = zip(self.tables.exponents.tolist(), self.generator.tolist(), strict=True)
        return {tuple(e): f for e, f in pairs if sum(e) > 2 and (e[0], e[2]) != (e[1], e[3])}

    def twist(self) -> dict[tuple[int, int], tuple[float, float]]:
        """{(i, j): what multiplies J1**i J2**j in each tune}."""
        tables, shifts = monomials(4, self.degree), []
        for i in (1, 3):
            excess = np.zeros(len(tables.exponents), complex)
            has = np.flatnonzero(tables.exponents[:, i])
            excess[tables.lowered[i, has]] = (
                self.normal[i, has] / self.normal[i, tables.raised[i, 0]]
            )
            excess[0], power, logarithm = 0, -np.eye(1, len(excess))[0], 0 * excess
            for k in range(1, self.degree // 2 + 1):
                power = -tables.times(power, excess)
                logarithm += power / k
            shifts.append(logarithm.imag / (2 * np.pi))
        found = {(0, 0): (self.tunes[0], self.tunes[1])}
        for total in range(1, (self.degree + 1) // 2):
            for j in range(total + 1):
                first, second = (
                    float(x[tables.index((total - j, total - j, j, j))]) * 2**total for x in shifts
                )
                found[total - j, j] = first, second
        return found


def _in_complex(m: Map, tables: Monomials) -> Complexes:
    """The map's series in h+ and h- of both modes."""
    frame, count = m.internal.frame, m.variables
    series, into = np.zeros((4, len(tables.exponents)), complex), np.eye(4)
    with balls.precision(64):
        for row, part in zip(series, m.internal.jet(tables.top).as_balls().parts, strict=False):
            for powers, value in part.terms().items():
                row[tables.index((*powers, 0, 0)[:4])] = float(value)
    roots = np.repeat([mode.beta**0.5 for mode in frame.modes], 2)[:, None]
    into[:count, :count] = np.array(frame.normalised(*np.eye(count))) / roots
    into = np.kron(np.eye(2), [[1, 1j], [1, -1j]]) @ into
    return np.asarray(into @ tables.composed(series, np.linalg.inv(into) @ tables.identity()))
