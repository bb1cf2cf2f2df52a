"""An element's aperture."""

import math

from quasinv.interop.codes.madx.lattice import Aperture
from quasinv.maps.stages.apertures import Ellipse, Polygon, Rectangle
from quasinv.maps.stages.linear import Shift
from quasinv.maps.stages.stage import Stage

_SHAPES = {
    *("circle", "ellipse", "rectangle", "lhcscreen", "rectcircle", "rectellipse"),
    *("racetrack", "octagon"),
}
_CHORDS = 32  # in a racetrack's corner, which they miss by 3e-4 of its radius


def is_readable(aperture: Aperture | None) -> bool:
    """Any other shape is the name of a file."""
    return aperture is None or aperture.shape in _SHAPES or bool(aperture.corners)


def limits_of(aperture: Aperture | None) -> list[Stage]:
    if aperture is None or not (shape := _shape(aperture)):
        return []
    x, y = aperture.offset
    return [Shift(-x, -y), *shape, Shift(x, y)] if x or y else shape


def _shape(aperture: Aperture) -> list[Stage]:
    """A size of zero is one that was not given."""
    if aperture.corners:
        return [Polygon(*aperture.corners)]
    a, b, c, d = (*aperture.sizes, 0.0, 0.0, 0.0, 0.0)[:4]
    box: list[Stage] = [Rectangle(-a, a, -b, b)] if a and b else []
    match aperture.shape:
        case "circle":
            return _oval(a, a)
        case "ellipse":
            return _oval(a, b)
        case "lhcscreen" | "rectcircle":
            return box + _oval(c, c)
        case "rectellipse":
            return box + _oval(c, d)
        case "racetrack" if box and c and d:
            angles = [math.pi / 2 * k / _CHORDS for k in range(_CHORDS + 1)]
            return _mirrored([(a - c + c * math.cos(t), b - d + d * math.sin(t)) for t in angles])
        case "octagon" if box and d:
            return _mirrored([(a, a * math.tan(c)), (b / math.tan(d), b)])
    return box if aperture.shape in _SHAPES else []


def _oval(a: float, b: float) -> list[Stage]:
    return [Ellipse(a, b)] if a and b else []


def _mirrored(quarter: list[tuple[float, float]]) -> list[Stage]:
    half = quarter + [(-x, y) for x, y in reversed(quarter)]
    xs, ys = zip(*half, *[(-x, -y) for x, y in half], strict=True)
    return [Polygon(xs, ys)]
