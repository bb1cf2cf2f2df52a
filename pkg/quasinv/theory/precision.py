"""Floats that are right: on balls, the precision rises until the result is certain.

Plain doubles lose all their digits near a resonance, which is where the method is used.
"""

import importlib
import math
from collections.abc import Callable, Sequence
from types import ModuleType

from flint import arb, fmpq

from quasinv import limits
from quasinv._ext import kernels
from quasinv.errors import LimitError
from quasinv.maps.local.jet import Jet
from quasinv.maps.map import Map
from quasinv.numbers import balls

Vanishes = Callable[[arb], bool]
Groups = list[Sequence[arb]]  # numbers of one group are measured against the largest in it
# Takes the jet, the precision and a test for zero. None is a result too: a driven resonance.
Computation = Callable[[Jet, int, Vanishes], Groups | None]


def compiled(name: str) -> ModuleType:
    """A kernel as it is built for this processor."""
    suffix = "" if kernels.in_use() == "baseline" else "_avx2"
    return importlib.import_module(f"quasinv._ext.{name}{suffix}")


class _Imprecise(Exception):
    pass


class _ZeroTest:
    """Calls a ball zero if it may be, and remembers where it could not be sure."""

    def __init__(self, bits: int) -> None:
        self.calls = 0
        self.guesses: list[int] = []
        self.small = arb(2) ** (-bits // 2)

    def __call__(self, value: arb) -> bool:
        self.calls += 1
        if not value.contains(0):
            return False
        if not value.rad() < self.small:
            raise _Imprecise
        if not value.is_zero():
            self.guesses.append(self.calls)
        return True

    def check(self, group: Sequence[arb], goal: int) -> None:
        size = max((abs(value).lower() for value in group), default=arb(0))
        # The margin grows with the degree, since q and p may be in very different units.
        negligible = size * arb(2) ** -(goal + 8 * len(group))
        for value in group:
            if value.rel_accuracy_bits() >= goal or abs(value) < negligible:
                self.calls += 1
            elif not self(value):
                raise _Imprecise


def settle(
    compute: Computation, m: Map, degree: int, goal: int = 60, bits: int = 256
) -> Groups | None:
    """The result of `compute` on the map through `degree`, each number right to `goal` bits.

    No precision proves that a ball is zero. It counts as zero if it is at two precisions in
    a row, both far beyond what the digits of the map could cancel.
    """
    jet = m.internal.jet(degree)
    guesses: list[int] = []
    while bits <= limits.WORKING_BITS:
        with balls.precision(bits):
            is_zero = _ZeroTest(bits)
            try:
                groups = compute(m.internal.jet(degree, bits).as_balls(), bits, is_zero)
                for group in groups or ():
                    is_zero.check(group, goal)
            except _Imprecise:
                guesses = []
            else:
                if not is_zero.guesses or (is_zero.guesses == guesses and bits >= _sure_bits(jet)):
                    return groups
                guesses = is_zero.guesses
        bits *= 2
    raise LimitError(
        f"The result is not certain at {limits.WORKING_BITS} bits of working precision, the "
        "limit. Lower the order, or move the tune onto or away from the nearest resonance."
    )


def _sure_bits(jet: Jet) -> int:
    if jet.field is balls.BALLS:
        return 2 * balls.JET_BITS
    height = max(int(fmpq(value).height_bits()) for part in jet.terms for _, _, value in part)
    return min(2 * balls.JET_BITS + 4 * height, limits.WORKING_BITS // 2)


def rounded(groups: Groups) -> list[float]:
    """Balls as doubles, refused if a group lies outside their range."""
    values = []
    for group in groups:
        nearest = [balls.nearest(value) for value in group]
        size = max(map(abs, nearest), default=0.0)
        if math.isinf(size) or (size < 1e-295 and not all(value.contains(0) for value in group)):
            raise LimitError(
                "A coefficient lies outside the range of floats (1e-295 to 1e308). Lower the "
                "order, or choose units in which the nonlinear terms are nearer to 1."
            )
        values += nearest
    return values
