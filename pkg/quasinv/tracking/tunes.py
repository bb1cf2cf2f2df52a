"""Tunes from tracking, by weighted Birkhoff averages (Das, Saiki, Sander and Yorke, 2017)."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays
from quasinv.arrays import Floats
from quasinv.maps.base import Map
from quasinv.maps.periods import nearest
from quasinv.tracking.engine import Beam, count_turns, inject
from quasinv.tracking.escape import has_escaped
from quasinv.tracking.motion import Parameters


@lru_cache(maxsize=64)
def _total_weight(turns: int) -> float:
    # The midpoint rule is exact to rounding long before this many points.
    count = min(turns, 4096)
    t = (np.arange(count) + 0.5) / count
    return float(np.exp(-1 / (t * (1 - t))).sum()) * turns / count


def _shift(beam: Beam, turns: int) -> Floats:
    """The mean advance of the angle about the fixed point, in turns, less the linear one."""
    frame = beam.motion.frame

    def angle(q: Any, p: Any) -> Any:
        x, y = frame.normalised(q - frame.q, p - frame.p)
        return np.arctan2(x, y)

    def turn(states: list[Any], weight: Any) -> list[Any]:
        q, p = beam.motion.step(*states[:2])
        now = angle(q, p)
        excess = (now - states[2]) * (0.5 / np.pi) - frame.advance
        return [q, p, now, states[3] + weight * (excess - np.rint(excess))]

    with np.errstate(all="ignore"):
        # Within the rounding of the fixed point there is no angle, and the tune is the linear one.
        radius = frame.length_squared(beam.q - frame.q, beam.p - frame.p)
        central = radius <= 1e-24 * frame.length_squared(frame.q, frame.p)
        start = angle(beam.q, beam.p)
    shift = beam.run("tune", turn, [start, 0.0], turns)[1] / _total_weight(turns)
    return np.where(central, 0 * shift, shift)


def _winding(beam: Beam, turns: int) -> Floats:
    """The mean advance of the map's first angle, in periods."""
    k, period = next((k, x) for k, x in enumerate(beam.motion.periods) if x is not None)

    def turn(states: list[Any], weight: Any) -> list[Any]:
        new = beam.motion.step(*states[:2])
        # Each advance is on the branch nearest to the one before.
        advance = states[2] + nearest((new[k] - states[k]) / period - states[2], 1)
        return [*new, advance, states[3] + weight * advance]

    return beam.run("winding", turn, [0.0, 0.0], turns)[1] / _total_weight(turns)


def tune_over(beam: Beam, turns: int) -> Floats:
    """The tunes over the beam's next turns; NaN for a particle that escapes."""
    start = beam.q.copy(), beam.p.copy()
    tune = (beam.motion.frame.tune + _shift(beam, turns)) % 1
    escaped = has_escaped(beam.motion, start, (beam.q, beam.p))
    return np.where(escaped, np.nan, np.where(tune == 1, 0.0, tune))


def tracked_tune(
    m: Map,
    q: ArrayLike,
    p: ArrayLike,
    turns: int = 4096,
    *,
    aperture: ArrayLike | None = None,
    parameters: Parameters = None,
    threads: int | None = None,
) -> Any:
    """The mean clockwise turns about the fixed point for each step, in [0, 1); NaN if lost.

    On a regular orbit the error falls faster than any power of `turns`. It is NaN too for a
    particle that recedes without circling, and where `parameters` make the fixed point unstable.
    See `track` for the options.

    >>> from quasinv import henon_cubic
    >>> print(round(tracked_tune(henon_cubic(-0.1), 0.3, 0.3), 9))
    0.25
    """
    turns = count_turns(turns, 1)
    beam, shape = inject(m, q, p, aperture, parameters, threads)
    beam.motion.require_centre()
    return arrays.shaped(tune_over(beam.in_cell(), turns), shape)


def fma(
    m: Map,
    q: ArrayLike,
    p: ArrayLike,
    turns: int = 2048,
    *,
    aperture: ArrayLike | None = None,
    parameters: Parameters = None,
    threads: int | None = None,
) -> Any:
    """Frequency map analysis: log10(1e-16 + |nu2 - nu1|), over the two halves of `turns`.

    Regular orbits give -16 to -10, chaotic ones -6 or more, lost ones NaN. See `track`.
    """
    turns = count_turns(turns, 2)
    beam, shape = inject(m, q, p, aperture, parameters, threads)
    halves, inside = (turns // 2, turns - turns // 2), beam.in_cell()
    first, second = (_shift(inside, half) for half in halves)
    change = second - first
    if inside is not beam:  # what leaves the cell goes round the cylinder
        first, second = (_winding(beam, half) for half in halves)
        change = np.where(np.isnan(change), nearest(second - first, 1), change)
    return arrays.shaped(np.log10(1e-16 + np.abs(change)), shape)
