"""Angles: coordinates that are taken modulo a period, on a cylinder or a torus."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from quasinv.arrays import Floats, Point

# Of q and p; None for a coordinate that is no angle.
Periods = tuple[float | None, float | None]
PLANE: Periods = None, None
Pair = tuple[Any, Any]

# A function is tried this far out. The second is for units in which a period is over 1e4.
_WIDTHS = 1e6, 1e15


def nearest(difference: Any, period: float | None) -> Any:
    """The difference, less the whole periods that bring it closest to zero."""
    return difference if period is None else difference - period * np.rint(difference / period)


def lifted(images: Pair, points: Pair, centre: Point, matrix: Any, periods: Periods) -> Pair:
    """The images, with each angle on the branch that is nearest to where the linear map leads."""
    if all(period is None for period in periods):
        return images
    dq, dp = points[0] - centre[0], points[1] - centre[1]
    q, p = (
        image if period is None else (at := own + a * dq + b * dp) + nearest(image - at, period)
        for image, own, (a, b), period in zip(images, centre, matrix, periods, strict=True)
    )
    return q, p


def detect(step: Callable[[Floats, Floats], Any], start: Point) -> Periods:
    """The jumps of a function's outputs that stay bounded, however far out the inputs are."""
    found: list[float | None] = [None, None]
    for width in _WIDTHS:
        images = np.array(step(*np.random.default_rng(0).uniform(-width, width, (2, 32))))
        if not np.isfinite(images).all():
            break
        for k, size in enumerate(np.ptp(images, axis=1).tolist()):
            if found[k] is None and 0 < size < 1e-2 * width:
                found[k] = _jump(step, start, k, size)
    return found[0], found[1]


def _jump(step: Callable[[Floats, Floats], Any], start: Point, k: int, size: float) -> float | None:
    for direction in ((1.0, 0.0), (0.0, 1.0)):
        t = np.linspace(-1.03, 1.07, 257) * size
        for _ in range(8):
            values = step(start[0] + t * direction[0], start[1] + t * direction[1])[k]
            at = int(np.argmax(jumps := np.abs(np.diff(values))))
            t = np.linspace(t[at], t[at + 1], 257)
        if jumps[at] >= 0.99 * size:
            # Periods are mostly short decimals, or such multiples of pi.
            guesses = [float(f"{jumps[at] / unit:.9g}") * unit for unit in (1, math.pi)]
            close = (x for x in guesses if math.isclose(x, jumps[at], rel_tol=1e-13))
            return next(close, float(jumps[at]))
    return None
