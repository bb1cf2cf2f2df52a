"""The action-angle variable w = z + ..., which the map only turns.

z = p + (h + j) q / A01, with h = (A10 - B01) / 2 and j = i sin(mu), is what the linear map
multiplies by cos(mu) + j. The map turns w by an angle that depends on the amplitude, and so
does the flow of any invariant K. Solving {w, K} = rate(K) w has no small divisors: those are
all in K, which the compiled solve provides. A series in z and its conjugate is a `Series`
with z in the place of q.
"""

from collections.abc import Callable

from quasinv._ext.series import Series, product_form
from quasinv.maps.local.jet import Jet
from quasinv.maps.local.linear import Block
from quasinv.maps.map import Map
from quasinv.numbers import pairs
from quasinv.numbers.field import Number
from quasinv.theory import precision
from quasinv.theory.coefficients import ansatz
from quasinv.theory.planar.kernel import on_objects
from quasinv.theory.planar.plan import Plan


class NormalForm:
    """From the coefficients of an invariant of order n; w has degrees 1 to n + 1."""

    def __init__(self, jet: Jet, plan: Plan, invariant: list[Number]) -> None:
        self.jet, self.order, self.degree = jet, plan.order, plan.order + 2
        block = Block(*jet.matrix)
        a01, h, self.sigma = block.a01, block.half, block.sigma
        self.seed = a01 * plan.sign  # K0 / |z|**2
        self.one, self.j = pairs.units(jet.field.one, self.sigma)
        self.slope = (self.one * h + self.j) / a01
        gap = self.slope - self.slope.conjugate()
        q = self._linear(self.one / gap, -self.one / gap)
        p = self._linear(-self.slope.conjugate() / gap, self.slope / gap)
        scaled = ansatz(2, plan.order, [self.one * c / self.seed for c in invariant])
        self.k = _substitute(scaled.series(self.one), q, p)
        self.rates = [self.one]  # rate(K), by powers of K
        self.w = self._solve()

    def _linear(self, first: Number, second: Number) -> Series:
        return Series.of({(1, 0): first, (0, 1): second}, self.degree, self.one)

    def _solve(self) -> Series:
        """With no z (z z*)**k term, which is Yu's choice."""
        k_z, k_bar = self.k.derivative(0).forms, (-self.k).derivative(1).forms
        w = self._linear(self.one, self.one * 0)
        excess = Series.of({}, self.degree, self.one)  # rate(K) - 1
        power = excess.with_constant(self.one)
        for d in range(2, self.degree):
            total: dict[int, Number] = {}
            w_z, w_bar = w.derivative(0).forms, w.derivative(1).forms
            for left, right in ((w_z, k_bar), (w_bar, k_z), (excess.forms, w.forms)):
                for a, value in product_form(left, right, d).items():
                    total[a] = total[a] + value if a in total else value
            if d % 2:
                self.rates.append(-total.pop((d + 1) // 2, self.one * 0))
                power = power * self.k
                excess = excess + power.scaled(self.rates[-1])
            w.forms[d].update({a: value / (2 * a - d - 1) for a, value in total.items()})
        return w

    def in_plane(self, series: Series) -> Series:
        """A series in z and its conjugate, as one in q and p."""
        z, z_bar = (self._linear(s, self.one) for s in (self.slope, self.slope.conjugate()))
        return _substitute(series, z, z_bar)

    def squared_modulus(self) -> list[Number]:
        """The coefficients of |w|**2, scaled to start with K0."""
        mirrored = {(b, a): c.conjugate() for (a, b), c in self.w.terms().items()}
        square = self.in_plane(self.w * Series.of(mirrored, self.degree, self.one))
        return [square.at(*x).real * self.seed for x in ansatz(2, self.order, ()).powers]

    def phase(self, by_action: bool) -> list[Number]:
        """The map's angle, less mu and over sin(mu), by powers from 1 of `k` or of the action.

        The action is scaled to start as |z|**2 too. Number line through the origin tells all,
        and on q = 0 both z and its conjugate are p.
        """
        line = self._linear(self.one * 0, self.one)
        q, p = (self._on_line(part) for part in self.jet.parts)
        z, z_bar = (q.scaled(s) + p for s in (self.slope, self.slope.conjugate()))
        before, after = _substitute(self.w, line, line), _substitute(self.w, z, z_bar)
        turn = Series(after.forms[1:-1], self.one) / Series(before.forms[1:-1], self.one)
        angle = (turn.rate() / turn).integral(self.one * 0)
        variable = _substitute(self.k, line, line)
        if by_action:
            rate = Series([{0: c} for c in self.rates], self.one)
            slowness = Series.of({(0, 0): self.one}, rate.degree, self.one) / rate
            action = Series([{}, *slowness.forms], self.one).integral(self.one * 0)
            variable = _substitute(action, line, variable)
        found, power = [], variable
        for k in range(1, self.order // 2 + 1):
            found.append(angle.at(0, 2 * k))
            angle, power = angle - power.scaled(found[-1]), power * variable
        return [(value / self.j).real for value in found]

    def _on_line(self, series: Series) -> Series:
        terms = {(0, j): self.one * c for (i, j), c in series.terms().items() if not i}
        return Series.of(terms, self.degree, self.one)


def _substitute(series: Series, q: Series, p: Series) -> Series:
    """series(q, p), for q and p without constant terms."""
    powers = [Series.of({(0, 0): q.one}, q.degree, q.one)]
    for _ in range(series.degree):
        powers.append(powers[-1] * p)
    total = Series.of({}, q.degree, q.one)
    for i in range(series.degree, -1, -1):
        total = total * q
        for d in range(i, series.degree + 1):
            if i in series.forms[d]:
                total = total + powers[d - i].scaled(series.forms[d][i])
    return total


def read(
    m: Map, plan: Plan, reader: Callable[[NormalForm], precision.Groups], in_floats: bool
) -> list[Number] | None:
    """What `reader` takes from the normal form, flattened; None if the resonance is driven."""

    def compute(jet: Jet, bits: int, vanishes: precision.Vanishes) -> precision.Groups | None:
        invariant = on_objects(jet, plan, vanishes)
        return None if invariant is None else reader(NormalForm(jet, plan, invariant))

    if in_floats:
        groups = precision.settle(compute, m, plan.map_degree)
        return None if groups is None else list(precision.rounded(groups))
    jet = m.internal.jet(plan.map_degree)
    groups = compute(jet, 0, jet.field.vanishes)
    return None if groups is None else [value for group in groups for value in group]
