"""The solve modulo more and more primes."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from quasinv import progress
from quasinv.errors import LimitError
from quasinv.maps.local.jet import Jet
from quasinv.theory.common.solvers import compiled
from quasinv.theory.plane.plan import Plan

_LANES = 16
_STRETCH = 1 << 13


@lru_cache(maxsize=64)
def _sieved(end: int) -> list[int]:
    """The primes in the stretch below `end`, downwards."""
    is_prime = np.ones(_STRETCH, bool)
    for factor in (2, *range(3, math.isqrt(end) + 1, 2)):
        is_prime[(_STRETCH - end) % factor :: factor] = False
    found: list[int] = (np.flatnonzero(is_prime)[::-1] + end - _STRETCH).tolist()
    return found


def _primes(terms: int) -> Iterator[int]:
    """Primes so small that a sum of this many products of residues is exact in a double."""
    bits = (54 - (terms + 2).bit_length()) // 2
    for end in range(1 << bits, 1 << 15, -_STRETCH):
        yield from _sieved(end)
    raise LimitError("The exact result has too many digits. Lower the order, or use floats.")


class Residues:
    """`rows[k]` holds the coefficients modulo `moduli[k]`, a product of two primes."""

    def __init__(self, jet: Jet, plan: Plan, constants: list[Any]) -> None:
        values = [value for part in jet.terms for _, _, value in part] + constants
        self.scale = math.lcm(*(int(value.q) for value in values))
        q, p = ([(d, j, int((c * self.scale).p)) for d, j, c in part] for part in jet.terms)
        self.arguments = q, p, plan, [int((c * self.scale).p) for c in constants]
        # The longest sum runs over a map's terms, a form, or the columns of a resonance.
        self.primes = _primes(max(len(q), len(p), (plan.top + 2) ** (2 if plan.period else 1)))
        self.solver = compiled("solve_modular")
        self.field: Any = None
        self.moduli: list[int] = []
        self.rows: list[Any] = []

    def add(self) -> bool:
        """Solve modulo a few more primes. False if the resonance is driven."""
        good: list[int] = []
        while len(good) < _LANES // 2:
            primes = [next(self.primes) for _ in range(_LANES)]
            self.field = field = self.solver.Field(primes, self.scale, self.field)
            rows = self.solver.solve(field, *self.arguments)
            good = [lane for lane, failed in enumerate(field.failed) if not failed]
            # A void lane may look like an obstacle.
            good = [] if rows is None and len(good) < _LANES else good
        if rows is None:
            return False
        for i, j in zip(good[::2], good[1::2], strict=False):
            first, second = primes[i], primes[j]
            digit = (rows[j] - rows[i]) * pow(first, -1, second) % second
            self.moduli.append(first * second)
            self.rows.append((rows[i] + first * digit).view(np.uint64))
        progress.report("primes", 2 * len(self.moduli))
        return True
