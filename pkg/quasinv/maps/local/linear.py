"""The linear map at the fixed point, split into one rotation for each mode."""

import math
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from quasinv.arrays import Floats
from quasinv.maps.local.jet import Jet
from quasinv.numbers import balls
from quasinv.numbers.rationals import RATIONALS

# Beyond the period of any resonance that an allowed order meets.
_LONGEST_PERIOD = 200
_ONE_TUNE = 1e-12  # traces that differ less, and a coupling this weak, are a ring's rounding


class Block(NamedTuple):
    """The matrix [[A10, A01], [B10, B01]], in any numbers."""

    a10: Any
    a01: Any
    b10: Any
    b01: Any

    @property
    def trace(self) -> Any:
        return self.a10 + self.b01

    @property
    def half(self) -> Any:
        """alpha sin(mu)."""
        return (self.a10 - self.b01) / 2

    @property
    def sigma(self) -> Any:
        """sin(mu)**2."""
        return -(self.a01 * self.b10 + self.half * self.half)

    @property
    def determinant(self) -> Any:
        return self.a10 * self.b01 - self.a01 * self.b10

    @property
    def adjugate(self) -> "Block":
        return Block(self.b01, -self.a01, -self.b10, self.a10)

    @property
    def is_stable(self) -> bool:
        return bool(abs(self.trace) < 2 and self.sigma > 0)

    def times(self, other: "Block") -> "Block":
        (a, b, c, d), (e, f, g, h) = self, other
        return Block(a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h)

    def plus(self, other: "Block", factor: Any) -> "Block":
        return Block(*[mine + factor * theirs for mine, theirs in zip(self, other, strict=True)])


class Coupling(NamedTuple):
    """Edwards and Teng's V = [[gamma, C], [-adj C, gamma]], from the modes to (x, px, y, py)."""

    gamma: Any
    matrix: Block


def blocks_of(entries: Any) -> tuple[Block, Block, Block, Block]:
    """The horizontal, upper right, lower left and vertical parts of a flat 4 x 4 matrix."""
    a, b, c, d = (Block(*[entries[k + j] for j in (0, 1, 4, 5)]) for k in (0, 2, 8, 10))
    return a, b, c, d


def decoupled(entries: Any, root: Any, sign_of: Any) -> tuple[tuple[Block, Block], Coupling]:
    """The modes of a coupled matrix; the first is the more horizontal. NaN where unstable."""
    a, b, c, d = blocks_of(entries)
    h, gap = b.plus(c.adjugate, 1), a.trace - d.trace
    # With equal tunes any mixture of the modes is one. Take that which lies nearest to the x plane.
    off = abs(gap) + abs(h.a10) + abs(h.b01) + abs(h.a01 * a.b10) + abs(h.b10 * a.a01)
    equal, turning = (1 - sign_of(off - _ONE_TUNE)) / 2, Block(a.half, a.a01, a.b10, -a.half)
    h, gap = h.plus(turning.times(b), -equal), gap + 2 * equal * a.sigma
    width = root(gap * gap + 4 * h.determinant)
    gamma = root((1 + abs(gap) / width) / 2)
    mixing = Block(*[-sign_of(gap) * entry / (gamma * width) for entry in h])
    modes = a.plus(b.times(mixing.adjugate), -1 / gamma), d.plus(c.times(mixing), 1 / gamma)
    return modes, Coupling(gamma, mixing)


class Linear:
    """From the jet of degree 1, in balls of the given precision."""

    def __init__(self, jet: Jet, bits: int = balls.JET_BITS) -> None:
        self.jet, self.bits = jet, bits
        self.coupling: Coupling | None = None
        with balls.precision(bits):
            self.entries = [arb(entry) for entry in jet.matrix]
            self.modes: tuple[Block, ...]
            if jet.variables == 2:
                self.modes = (Block(*self.entries),)
            elif jet.is_coupled:
                self.modes, self.coupling = decoupled(self.entries, arb.sqrt, _sign)
            else:
                self.modes = blocks_of(self.entries)[::3]
            # Exactly where that can be done, since balls cannot tell 1e-400 from zero.
            self.exact = (
                Block(*jet.matrix) if jet.field is RATIONALS and jet.variables == 2 else None
            )
            self.is_stable = all(
                mode.is_stable for mode in ([self.exact] if self.exact else self.modes)
            )

    @property
    def matrix(self) -> Floats:
        return np.array([balls.nearest(x) for x in self.entries]).reshape(self.jet.variables, -1)

    @cached_property
    def tunes(self) -> tuple[Any, ...]:
        """Of a stable map, as balls."""
        with balls.precision(self.bits):
            turns = [(mode.trace / 2).acos() / (2 * arb.pi()) for mode in self.modes]
            return tuple(
                x if mode.a01 > 0 else 1 - x for x, mode in zip(turns, self.modes, strict=True)
            )

    @property
    def signs(self) -> tuple[int, ...]:
        """Of each mode's A01. They make K0 positive."""
        return tuple(_sign(mode.a01) for mode in self.modes)

    @cached_property
    def resonance(self) -> Fraction | None:
        """The tune of a stable planar map, if it is exactly a fraction of short period."""
        if self.exact and self.exact.trace.q > 1:  # of rational traces, only whole ones resonate
            return None
        (tune,) = self.tunes
        nearest = Fraction(float(tune)).limit_denominator(_LONGEST_PERIOD)
        if not math.isclose(nearest, float(tune), abs_tol=1e-14):
            return None
        with balls.precision(self.bits):
            return nearest if tune.overlaps(balls.BALLS.rational(nearest)) else None

    @property
    def instability(self) -> str:
        """Why the map is not stable."""
        traces = [float(mode.trace.mid()) for mode in self.modes]
        if not all(mode.trace.is_finite() for mode in self.modes):
            return "its coupled planes are on a sum resonance"
        worst = max(range(len(traces)), key=lambda k: abs(traces[k]))
        what = "the linear map" if len(traces) == 1 else f"mode {worst + 1}"
        return (
            f"the trace of {what} is {traces[worst]:.12g}, and must lie strictly between -2 and 2"
        )


def _sign(value: Any) -> int:
    return -1 if value < 0 else 1
