"""Stages that are affine maps at a fixed momentum, and so cost nothing to track."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from quasinv.maps.stages.stage import Flow, Stage, Step, affine, uncoupled


@dataclass(frozen=True)
class Affine(Stage):
    """z' = matrix z + offset, with the matrix's 16 entries row after row."""

    matrix: tuple[float, ...]
    offset: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)

    def is_sound(self) -> bool:
        return (len(self.matrix), len(self.offset)) == (16, 4)

    def steps(self, delta: float) -> Sequence[Step]:
        return (affine(self.matrix, self.offset),)


@dataclass(frozen=True)
class Shift(Stage):
    """Adds these to the coordinates."""

    x: float
    y: float
    px: float = 0.0
    py: float = 0.0

    def steps(self, delta: float) -> Sequence[Step]:
        if not (self.x or self.y or self.px or self.py):
            return ()
        return (uncoupled((1, 0, self.x, 0, 1, self.px), (1, 0, self.y, 0, 1, self.py)),)


@dataclass(frozen=True)
class Roll(Stage):
    """Turns the frame about the beam: the new x is x cos + y sin."""

    angle: float

    def steps(self, delta: float) -> Sequence[Step]:
        c, s = math.cos(self.angle), math.sin(self.angle)
        lines = c, 0, s, 0, 0, 0, c, 0, s, 0, -s, 0, c, 0, 0, 0, -s, 0, c, 0
        return (Step("affine", 0.0, lines, True),) if self.angle else ()


@dataclass(frozen=True)
class ThinLens(Stage):
    """px gains xx x + xy y, and py gains xy x + yy y."""

    xx: float
    yy: float
    xy: float = 0.0

    def steps(self, delta: float) -> Sequence[Step]:
        xx, yy, xy = self.xx, self.yy, self.xy
        lines = 1, 0, 0, 0, 0, xx, 1, xy, 0, 0, 0, 0, 1, 0, 0, xy, 0, yy, 1, 0
        return (Step("affine", 0.0, lines, True),) if xx or yy or xy else ()


@dataclass(frozen=True)
class Drift(Flow):
    """Empty space, to first order in the angles."""

    def steps(self, delta: float) -> Sequence[Step]:
        return (Step("drift", self.length / (1 + delta), (), True),) if self.length else ()


@dataclass(frozen=True)
class LinearMagnet(Flow):
    """x' = px / (1 + delta) and px' = -kx x + force + dispersion * delta; in y, only ky."""

    kx: float
    ky: float
    force: float = 0.0
    dispersion: float = 0.0

    def steps(self, delta: float) -> Sequence[Step]:
        force = self.force + self.dispersion * delta
        x = _oscillator(self.length, self.kx, force, 1 + delta)
        return (uncoupled(x, _oscillator(self.length, self.ky, 0.0, 1 + delta)),)


def _oscillator(length: float, k: float, force: float, momentum: float) -> tuple[float, ...]:
    phase = math.sqrt(abs(k) / momentum) * length
    sine, cosine = (math.sin, math.cos) if k > 0 else (math.sinh, math.cosh)
    # The sine-like trajectory, and the response to a steady force.
    s = length * sine(phase) / phase if phase else length
    d = 2 * (length * sine(phase / 2) / phase) ** 2 if phase else length**2 / 2
    return cosine(phase), s / momentum, force * d / momentum, -k * s, cosine(phase), force * s
