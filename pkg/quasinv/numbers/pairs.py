"""Complex numbers over any field, with a unit whose square is -sigma: no square root needed."""

from __future__ import annotations

from flint import acb, arb

from quasinv.numbers.field import Number


class Pair:
    """real + j * other, where j * j = -sigma."""

    __slots__ = ("other", "real", "sigma")

    def __init__(self, real: Number, other: Number, sigma: Number) -> None:
        self.real, self.other, self.sigma = real, other, sigma

    def conjugate(self) -> Pair:
        return Pair(self.real, -self.other, self.sigma)

    def __neg__(self) -> Pair:
        return Pair(-self.real, -self.other, self.sigma)

    def __add__(self, b: Pair) -> Pair:
        return Pair(self.real + b.real, self.other + b.other, self.sigma)

    def __sub__(self, b: Pair) -> Pair:
        return Pair(self.real - b.real, self.other - b.other, self.sigma)

    def __mul__(self, b: Pair | Number | int) -> Pair:
        if not isinstance(b, Pair):
            return Pair(self.real * b, self.other * b, self.sigma)
        real = self.real * b.real - self.other * b.other * self.sigma
        return Pair(real, self.real * b.other + self.other * b.real, self.sigma)

    def __truediv__(self, b: Pair | Number | int) -> Pair:
        if not isinstance(b, Pair):
            return Pair(self.real / b, self.other / b, self.sigma)
        quotient: Pair = self * b.conjugate() / (b * b.conjugate()).real
        return quotient

    def __eq__(self, b: object) -> bool:
        """Series compare with 0 and nothing else."""
        return bool(self.real == b and self.other == 0)

    __hash__ = None  # type: ignore[assignment]


def units(one: Number, sigma: Number) -> tuple[Pair | acb, Pair | acb]:
    """1 and j over the field of `one`."""
    if isinstance(one, arb):
        return acb(1), acb(0, arb(sigma).sqrt())
    return Pair(one, one * 0, sigma), Pair(one * 0, one, sigma)
