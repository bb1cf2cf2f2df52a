"""The solve modulo more and more primes."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from quasinv import progress
from quasinv.arrays import Floats
from quasinv.errors import LimitError
from quasinv.theory.precision import compiled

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


def digits_of(numbers: list[int]) -> Floats:
    """[number, digit] in base 2**16, each with its number's sign."""
    size = 2 * (max(x.bit_length() for x in numbers) // 16 + 1)
    digits = np.frombuffer(b"".join(abs(x).to_bytes(size, "little") for x in numbers), "<u2")
    signs = [[1.0 - 2 * (x < 0)] for x in numbers]
    return np.array(digits.reshape(len(numbers), -1) * signs)


class Residues:
    """`rows[k]` holds the result of the solver's `task` modulo `moduli[k]`, a product of primes.

    Numbers in its `arguments` are numerators over `scale`, and no sum is over `longest` terms.
    """

    def __init__(self, task: str, arguments: tuple[object, ...], scale: int, longest: int) -> None:
        self.solver, self.primes = compiled("solve_modular"), _primes(longest)
        self.task, self.arguments, self.scale = getattr(self.solver, task), arguments, scale
        self.field: object = None
        self.kept: slice | NDArray[np.intp] = np.s_[:]
        self.moduli: list[int] = []
        self.rows: list[NDArray[np.uint64]] = []

    def keep_only(self, places: NDArray[np.intp]) -> None:
        self.kept, self.rows = places, [row[places] for row in self.rows]

    def add(self) -> bool:
        """Solve modulo a few more primes. False if the task has no result."""
        good: list[int] = []
        while len(good) < _LANES // 2:
            primes = [next(self.primes) for _ in range(_LANES)]
            self.field = field = self.solver.Field(primes, self.scale, self.field)
            rows = self.task(field, *self.arguments)
            good = [lane for lane, failed in enumerate(field.failed) if not failed]
            # A prime that divides a pivot can make a resonance look driven.
            good = [] if rows is None and len(good) < _LANES else good
        if rows is None:
            return False
        first, second = good[: len(good) // 2], good[len(good) // 2 :][: len(good) // 2]
        one, other = (np.array(primes)[lanes, None] for lanes in (first, second))
        inverses = [[pow(primes[i], -1, primes[j])] for i, j in zip(first, second, strict=True)]
        rows = rows[:, self.kept]
        digits = (rows[second] - rows[first]) * inverses % other
        self.moduli += (one * other).ravel().tolist()
        self.rows += list(np.ascontiguousarray(rows[first] + one * digits).view(np.uint64))
        progress.report("primes", 2 * len(self.moduli))
        return True
