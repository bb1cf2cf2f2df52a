"""Magnetic fields, which change the momenta by an amount that depends on the position."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from quasinv import limits
from quasinv.maps.stages.stage import Flow, Step, uncoupled


@dataclass(frozen=True)
class Multipole(Flow):
    """px - i py falls by length * sum((normal[n] + i skew[n]) (x + i y)^n), with no factorials.

    A thin one has length 1.
    """

    normal: tuple[float, ...]
    skew: tuple[float, ...] = ()

    def steps(self, delta: float) -> Sequence[Step]:
        return self._from_power(0)

    def nonlinear(self, delta: float) -> Sequence[Step]:
        return self._from_power(2)

    def _from_power(self, lowest: int) -> Sequence[Step]:
        terms = list(zip_longest(self.normal, self.skew, fillvalue=0.0))
        terms[:lowest] = [(0.0, 0.0)] * lowest
        while terms and terms[-1] == (0, 0):
            terms.pop()
        if not (terms and self.length):
            return ()
        if len(terms) == 3 and terms == [(0, 0), (0, 0), (terms[2][0], 0)]:
            return (Step("sextupole", self.length * terms[2][0]),)
        terms += [(0.0, 0.0)] * (2 - len(terms))
        numbers = [len(terms) - 1, *[x for term in reversed(terms) for x in term]]
        return (Step("multipole", self.length, numbers, len(terms) == 2),)


@dataclass(frozen=True)
class WeakFocusing(Flow):
    """A paraxial bend whose field matches its curvature h: px' = h (delta - h x)."""

    curvature: float

    def steps(self, delta: float) -> Sequence[Step]:
        angle = self.length * self.curvature
        x = 1, 0, 0, -angle * self.curvature, 1, angle * delta
        return (uncoupled(x, (1, 0, 0, 0, 1, 0)),) if angle else ()


@dataclass(frozen=True)
class Potential(Flow):
    """The momenta fall by length * grad V, where `terms` (i, j, v) make V = sum(v x^i y^j)."""

    terms: tuple[tuple[int, int, float], ...]

    def is_sound(self) -> bool:
        return all(i + j <= limits.DEGREE for i, j, _ in self.terms)

    def steps(self, delta: float) -> Sequence[Step]:
        terms = [(i, j, v) for i, j, v in self.terms if v and i + j]
        if not (terms and self.length):
            return ()
        lines: list[list[float]] = [[] for _ in range(max(j for _, j, _ in terms) + 1)]
        for i, j, v in terms:
            lines[j] += [0.0] * (i + 1 - len(lines[j]))
            lines[j][i] += v
        numbers = [len(lines), *[x for line in lines[::-1] for x in (len(line), *line[::-1])]]
        return (Step("potential", self.length, numbers, all(i + j < 3 for i, j, _ in terms)),)

    def nonlinear(self, delta: float) -> Sequence[Step]:
        return replace(self, terms=tuple(t for t in self.terms if t[0] + t[1] > 2)).steps(delta)
