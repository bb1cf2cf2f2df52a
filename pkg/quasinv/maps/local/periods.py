"""Angles: coordinates that are taken modulo a period, on a cylinder or a torus."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from quasinv.arrays import (
    Floats,
    Real,
    X,
)

# Of each coordinate; None for one that is no angle.
Periods = tuple[Any, ...]

# A function is tried this far out. The second is for units in which a period is over 1e4.
_WIDTHS = 1e6, 1e15


def has_angles(periods: Periods) -> bool:
    return any(period is not None for period in periods)


def nearest(difference: X, period: Real | None) -> X:
    """The difference, less the whole periods that bring it closest to zero."""
    if period is None:
        return difference
    whole: X = np.rint(difference / period)
    return difference - period * whole


def apart(first: Iterable[X], second: Iterable[X | float], periods: Periods) -> tuple[X, ...]:
    """The first point less the second, the short way round each angle."""
    return tuple(
        nearest(a - b, period) for a, b, period in zip(first, second, periods, strict=True)
    )


def lifted(
    images: Sequence[X],
    points: Sequence[X],
    centre: Sequence[Real],
    matrix: Floats | Sequence[Sequence[Real]],
    periods: Periods,
) -> tuple[X, ...]:
    """The images, with each angle on the branch that is nearest to where the linear map leads."""
    found = list(images)
    for k, period in enumerate(periods):
        if period is not None:
            terms = (a * (x - own) for a, x, own in zip(matrix[k], points, centre, strict=True))
            expected: Any = sum(terms, centre[k])
            found[k] = expected + nearest(images[k] - expected, period)
    return tuple(found)


def detect(step: Callable[..., Sequence[Floats]], start: Sequence[float]) -> Periods:
    """The jumps of a function's outputs that stay bounded, however far out the inputs are."""
    found: list[float | None] = [None] * len(start)
    for width in _WIDTHS:
        images = np.array(step(*np.random.default_rng(0).uniform(-width, width, (len(start), 32))))
        if not np.isfinite(images).all():
            break
        for k, size in enumerate(np.ptp(images, axis=1).tolist()):
            if found[k] is None and 0 < size < 1e-2 * width:
                found[k] = _jump(step, start, k, size)
    return tuple(found)


def _jump(
    step: Callable[..., Sequence[Floats]], start: Sequence[float], k: int, size: float
) -> float | None:
    for direction in np.eye(len(start)):
        t = np.linspace(-1.03, 1.07, 257) * size
        for _ in range(8):
            values = step(*(np.array(start)[:, None] + np.outer(direction, t)))[k]
            at = int(np.argmax(jumps := np.abs(np.diff(values))))
            t = np.linspace(t[at], t[at + 1], 257)
        if jumps[at] >= 0.99 * size:
            # Periods are mostly short decimals, or such multiples of pi.
            guesses = [float(f"{jumps[at] / unit:.9g}") * unit for unit in (1, math.pi)]
            close = (x for x in guesses if math.isclose(x, jumps[at], rel_tol=1e-13))
            return next(close, float(jumps[at]))
    return None
