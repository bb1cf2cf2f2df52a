"""Physical apertures, in metres. A particle on the boundary passes."""

from collections.abc import Sequence
from dataclasses import dataclass

from quasinv.maps.stages.stage import Stage, Step


@dataclass(frozen=True)
class Limit(Stage):
    """It may stop a particle, but never moves one."""


@dataclass(frozen=True)
class Rectangle(Limit):
    left: float
    right: float
    bottom: float
    top: float

    def steps(self, delta: float) -> Sequence[Step]:
        return (Step("rectangle", 1.0, (self.left, self.right, self.bottom, self.top)),)


@dataclass(frozen=True)
class Ellipse(Limit):
    a: float
    b: float

    def steps(self, delta: float) -> Sequence[Step]:
        return (Step("ellipse", 1.0, [1 / max(x * x, 1e-300) for x in (self.a, self.b)]),)


@dataclass(frozen=True)
class Polygon(Limit):
    xs: tuple[float, ...]
    ys: tuple[float, ...]

    def steps(self, delta: float) -> Sequence[Step]:
        corners, sides = list(zip(self.xs, self.ys, strict=True)), []
        for (x0, y0), (x1, y1) in zip(corners, corners[1:] + corners[:1], strict=True):
            if y0 != y1:
                slope = (x1 - x0) / (y1 - y0)
                sides += [min(y0, y1), max(y0, y1), x0 - slope * y0, slope]
        return (Step("polygon", 1.0, [len(sides) // 4, *sides]),)
