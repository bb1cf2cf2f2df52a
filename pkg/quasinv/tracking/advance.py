"""The mean advance of each mode's angle, as a weighted Birkhoff average inside the kernel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quasinv.arrays import Floats, Operand
from quasinv.tracking import window
from quasinv.tracking.engine import Beam

_SUMS = 5


class Advance(NamedTuple):
    """Each is [mode, particle], and angles are in turns."""

    shifts: Floats  # the mean advance less the linear one
    doubts: Floats  # how far that moves under the square of the window
    jitter: Floats  # the spread of the single advances
    power: Floats  # the mean squared radius, in the map's length
    unevenness: Floats  # the spread of the squared radius, over its mean


def mean_advance(beam: Beam, turns: int) -> Advance:
    """Over the beam's next turns."""
    frame, count = beam.motion.frame, beam.motion.variables
    unit, modes = beam.motion.length**-2, len(frame.modes)

    def angles(normalised: Sequence[Operand]) -> list[Floats]:
        return list(map(np.arctan2, normalised[::2], normalised[1::2]))

    def turn(states: Sequence[Operand], weight: Operand) -> list[Operand]:
        new = beam.motion.step(*states[:count])
        z = frame.inward(*new)
        now, terms = angles(z), list[Operand]()
        for k, mode in enumerate(frame.modes):
            excess = (now[k] - states[count + k]) * (0.5 / np.pi) - mode.advance
            excess = excess - np.rint(excess)
            square = (z[2 * k] * z[2 * k] + z[2 * k + 1] * z[2 * k + 1]) * unit
            terms += [excess, weight * excess, excess * excess, square, square * square]
        sums = zip(states[count + modes :], terms, strict=True)
        return [*new, *now, *[total + weight * x for total, x in sums]]

    first = angles(frame.inward(*beam.points))
    sums = beam.run("tune", turn, [*first, *[0.0] * (_SUMS * modes)], turns)[modes:]
    means = np.reshape(sums, (modes, _SUMS, len(beam.lost_at))) / window.total(turns)
    shifts, narrow, second, power, fourth = means.transpose(1, 0, 2)
    doubts = np.abs(narrow * window.total(turns) / window.total(turns, 2) - shifts)
    jitter, unevenness = np.sqrt(np.abs([second - shifts**2, fourth / power**2 - 1]))
    return Advance(shifts, doubts, jitter, power, unevenness)
