"""Where coefficients lie in a flat list: degree after degree from 2, by rising power of q."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TypeVar

T = TypeVar("T")


def index(p: int, q: int) -> int:
    return (p + q) * (p + q + 1) // 2 - 3 + q


@lru_cache(maxsize=128)
def powers(order: int) -> tuple[tuple[int, int], ...]:
    """(power of p, power of q) of each coefficient."""
    return tuple((d - j, j) for d in range(2, order + 3) for j in range(d + 1))


def forms(values: Sequence[T]) -> list[Sequence[T]]:
    """The coefficients of each degree."""
    found, degree = [], 2
    while index(degree, 0) < len(values):
        found.append(values[index(degree, 0) : index(degree + 1, 0)])
        degree += 1
    return found
