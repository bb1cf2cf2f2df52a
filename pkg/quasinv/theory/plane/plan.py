"""What one solve has to do, and how much of the map it needs."""

from dataclasses import dataclass, replace
from fractions import Fraction

from quasinv.errors import MapError, ResonanceError
from quasinv.maps.map import Map

METHODS = ("averaged", "plain", "square-matrix")


@dataclass(frozen=True)
class Plan:
    order: int
    averaged: bool
    stages: tuple[int, ...]  # the degrees whose residual is minimised, in turn
    period: int  # of a resonance that this order meets; otherwise 0
    odd: bool
    sign: int

    @property
    def top(self) -> int:
        """The highest degree that the solve looks at."""
        return max((self.order + 2, *self.stages))

    @property
    def map_degree(self) -> int:
        return self.top - 1

    @property
    def takes_powers(self) -> bool:
        """Whether the powers of the plain solution can stand for the other solutions."""
        return self.averaged and bool(self.stages) and not self.period

    def off_resonance(self) -> "Plan":
        return replace(self, period=0, stages=_stages(self.order, self.averaged, self.odd, 0))


def _stages(order: int, averaged: bool, odd: bool, period: int) -> tuple[int, ...]:
    if period:
        return order + 3, order + 4
    if not averaged or order < 2:
        return ()
    return (order + 4 if odd and order % 2 == 0 else order + 3,)


def bare_plan(m: Map, order: int) -> Plan:
    """The plain solve with nothing minimised: what a resonance leaves open is zero."""
    resonance = m.internal.resonance
    period = resonance.denominator if resonance and resonance.denominator <= order + 2 else 0
    return Plan(order, False, (), period, False, m.internal.signs[0])


def _plan(m: Map, order: int, averaged: bool) -> Plan:
    bare = bare_plan(m, order)
    needed = order + 2 if averaged else order + 1
    odd = m.internal.jet(min(needed, m.degree or needed)).is_odd
    stages = _stages(order, averaged, odd, bare.period)
    return Plan(order, averaged, stages, bare.period, odd, bare.sign)


def highest_order(m: Map, method: str, most: int) -> int:
    """The highest order up to `most` that the map's known terms support; -1 for none."""
    if m.degree is None:
        return most
    orders = range(min(most, m.degree - 1), -1, -1)
    return next((n for n in orders if _plan(m, n, method == "averaged").map_degree <= m.degree), -1)


def make_plan(m: Map, order: int, method: str) -> Plan:
    plan = _plan(m, order, method == "averaged")
    if m.degree is not None and plan.map_degree > m.degree:
        raise MapError(
            f"The {method} invariant of order {order} needs the map through degree "
            f"{plan.map_degree}, but it is cut off at degree {m.degree}, and missing terms are "
            f"unknown, not zero. The highest order it supports is {highest_order(m, method, order)}"
            f". {m.internal.series_cure}"
        )
    return plan


def pole(what: str, resonance: Fraction | None, cure: str) -> ResonanceError:
    return ResonanceError(
        f"The tune is on the resonance {resonance}, where {what} has a pole. {cure}", resonance
    )
