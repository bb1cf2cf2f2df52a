"""How far the harmonics of a drift carry a particle, over many turns.

Each adds up to c / sin(pi k . nu). On a resonance the sum saturates, at the half-width of the
islands that K does not show.
"""

from typing import Any

import numpy as np

# A harmonic adds up for at most this many turns, so that rounding on a resonance stays rounding.
_LONGEST = 1e5
# Estimates are of first order. Doubled, they cover the true error in surveys of random maps.
SAFETY = 2.0
# They are linear in how far the amplitude wanders, so that has to stay this small.
WANDER = 0.05


def swings(sizes: Any, low: Any, high: Any, stiffness: Any) -> Any:
    """For harmonics along the first axis, whose phases k . nu run from `low` to `high`.

    `stiffness` is how fast each phase changes with the quantity that drifts.
    """
    middle = (low + high) / 2
    gaps = np.maximum(np.abs(middle - np.rint(middle)) - np.abs(high - low) / 2, 0)
    free = sizes / np.maximum(np.sin(np.pi * gaps), 1 / _LONGEST)
    return np.minimum(free, 2 * np.sqrt(sizes / (np.pi * np.maximum(stiffness, 1e-300))))


def swing(sizes: Any, low: Any, high: Any, stiffness: Any) -> Any:
    """Of all those `swings` together."""
    each = np.sort(swings(sizes, low, high, stiffness), axis=0)
    # Only one resonance at a time can be near, so the others add in quadrature.
    return each[-1] + np.sqrt(np.sum(each[:-1] ** 2, axis=0))


def tune_step(first: Any, second: Any) -> Any:
    """From one tune to another, the short way round."""
    return (second - first + 0.5) % 1 - 0.5
