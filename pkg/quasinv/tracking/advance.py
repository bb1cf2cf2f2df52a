"""The mean advance of each mode's angle, as a weighted Birkhoff average inside the kernel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quasinv.arrays import Floats, Operand
from quasinv.maps.motion.graph import select
from quasinv.tracking import window
from quasinv.tracking.engine import Beam

_STATES = 7  # of each mode


class Advance(NamedTuple):
    """Each is [mode, particle], and angles are in turns."""

    shifts: Floats  # the mean advance less the linear one
    doubts: Floats  # how far that moves under the square of the window
    power: Floats  # the mean squared radius
    closest: Floats  # the least squared radius
    leaps: Floats  # the most that one advance differs from the linear one


def mean_advance(beam: Beam, turns: int, ceilings: Floats | None = None) -> Advance:
    """Over the beam's next turns.

    A plane is scaled down whenever its squared radius passes its ceiling [mode, particle]. That
    keeps the angle of a linear oscillation, however it grows.
    """
    frame, count = beam.motion.frame, beam.motion.variables
    modes = len(frame.modes)

    def angles(normalised: Sequence[Operand]) -> list[Floats]:
        return list(map(np.arctan2, normalised[::2], normalised[1::2]))

    def turn(states: Sequence[Operand], weight: Operand) -> list[Operand]:
        new = beam.motion.step(*states[:count])
        z = frame.inward(*new)
        kept = list(new)
        for k, (mode, now) in enumerate(zip(frame.modes, angles(z), strict=True)):
            own = states[count + _STATES * k :][:_STATES]
            before, shift, narrow, power, closest, leap, ceiling = own
            excess = (now - before) * (0.5 / np.pi) - mode.advance
            excess = excess - np.rint(excess)
            square, size = z[2 * k] * z[2 * k] + z[2 * k + 1] * z[2 * k + 1], abs(excess)
            term = weight * excess
            kept += [now, shift + term, narrow + weight * term, power + weight * square]
            kept += [select(closest - square, square, closest), select(size - leap, size, leap)]
            kept.append(ceiling)
            if ceilings is not None:
                scale = select(square - ceiling, ceiling / square, 1.0)
                kept[2 * k : 2 * k + 2] = scale * new[2 * k], scale * new[2 * k + 1]
        return kept

    starts = np.zeros((modes, _STATES, len(beam.lost_at)))
    starts[:, 0], starts[:, 4] = angles(frame.inward(*beam.points)), np.finfo(float).max
    starts[:, 6] = 0 if ceilings is None else ceilings
    ends = beam.run(
        "tune" if ceilings is None else "scaled tune", turn, [*np.vstack(list(starts))], turns
    )
    _, shifts, narrow, power, closest, leaps, _ = np.reshape(ends, starts.shape).transpose(1, 0, 2)
    shifts, power = shifts / window.total(turns), power / window.total(turns)
    return Advance(shifts, np.abs(narrow / window.total(turns, 2) - shifts), power, closest, leaps)
