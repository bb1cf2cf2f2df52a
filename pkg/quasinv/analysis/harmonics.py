"""How far the harmonics of a drift carry a particle, over many turns.

Each adds up to c / sin(pi k . nu). On a resonance the sum saturates, at the half-width of the
islands that K does not show.
"""

from typing import TypeVar

import numpy as np

from quasinv.analysis import thresholds
from quasinv.arrays import Floats, Real

Tunes = TypeVar("Tunes", float, Floats)


def swings(sizes: Floats, low: Floats, high: Floats, stiffness: Real) -> Floats:
    """For harmonics along the first axis, whose phases k . nu run from `low` to `high`.

    `stiffness` is how fast each phase changes with the quantity that drifts.
    """
    middle = (low + high) / 2
    gaps = np.maximum(np.abs(middle - np.rint(middle)) - np.abs(high - low) / 2, 0)
    free = sizes / np.maximum(np.sin(np.pi * gaps), 1 / thresholds.LONGEST_SUM)
    with np.errstate(over="ignore"):  # with no detuning, an island has no end
        half_widths = 2 * np.sqrt(sizes / (np.pi * np.maximum(stiffness, 1e-300)))
    return np.asarray(np.minimum(free, half_widths))


def swing(sizes: Floats, low: Floats, high: Floats, stiffness: Real) -> Floats:
    """Of all those `swings` together."""
    each = np.sort(swings(sizes, low, high, stiffness), axis=0)
    # Only one resonance at a time can be near, so the others add in quadrature.
    return np.asarray(each[-1] + np.sqrt(np.sum(each[:-1] ** 2, axis=0)))


def tune_step(first: Tunes | float, second: Tunes) -> Tunes:
    """From one tune to another, the short way round."""
    return (second - first + 0.5) % 1 - 0.5


def linear_radius(rounding: float, length: float = 1.0) -> float:
    """Inside it the tune shift is lost in the `rounding` of the closed orbit, or of doubles."""
    of_orbit = min(rounding**0.5, thresholds.LINEAR_IN_ROUNDINGS * rounding)
    return float(max(thresholds.LINEAR * length, of_orbit))
