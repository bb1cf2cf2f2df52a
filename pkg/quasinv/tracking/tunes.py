"""Tunes from tracking, and how much they change."""

from collections.abc import Sequence

import numpy as np

from quasinv import arrays
from quasinv.arrays import Floats, Operand, PointsLike, Real, Reals
from quasinv.maps.local.periods import nearest
from quasinv.maps.map import Map
from quasinv.tracking import window
from quasinv.tracking.engine import Beam, Parameters, count_turns, inject
from quasinv.tracking.escape import has_escaped
from quasinv.tracking.fundamental import tune_shifts


def by_cell(beam: Beam) -> tuple[Beam, int]:
    """The same particles in one cell of a periodic ring, and how many cells make a turn.

    A whole turn may shift a phase by more than the half turn that can be told.
    """
    model = beam.motion.model
    if model.cells > 1:
        beam = Beam(model.cell.motion, beam.points, beam.aperture, beam.threads)
    return beam, model.cells


def _winding(beam: Beam, turns: int) -> Floats:
    """The mean advance of the map's first angle, in periods."""
    k, period = next((k, x) for k, x in enumerate(beam.motion.periods) if x is not None)

    def turn(states: Sequence[Operand], weight: Operand) -> list[Operand]:
        *points, before, total = states
        new = beam.motion.step(*points)
        # Each advance is on the branch nearest to the one before.
        advance = before + nearest((new[k] - points[k]) / period - before, 1)
        return [*new, advance, total + weight * advance]

    return beam.run("winding", turn, [0.0, 0.0], turns)[1] / window.total(turns)


def tunes_and_doubts(beam: Beam, turns: int) -> tuple[Floats, Floats]:
    """[mode, particle] over the beam's next turns. The tunes of a particle that escapes are NaN."""
    start, modes = [x.copy() for x in beam.points], beam.motion.frame.modes
    shifts, doubts = tune_shifts(beam, turns)
    tunes = np.array([(mode.tune + x) % 1 % 1 for mode, x in zip(modes, shifts, strict=True)])
    return np.where(has_escaped(beam.motion, start, beam.points), np.nan, tunes), doubts


def tunes_over(beam: Beam, turns: int) -> Floats:
    return tunes_and_doubts(beam, turns)[0]


def tracked_tune(
    m: Map,
    q: PointsLike,
    p: PointsLike,
    turns: int = 4096,
    *,
    aperture: PointsLike | None = None,
    parameters: Parameters = None,
    threads: int | None = None,
) -> Reals:
    """The mean clockwise turns about the fixed point for each step, in [0, 1); NaN if lost.

    For two planes it is a pair. On an axis, the other mode's is that of small oscillations.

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
    beam, cells = by_cell(beam)
    return arrays.each_mode(list(cells * tunes_over(beam.unwrapped(), cells * turns) % 1), shape)


def fma(
    m: Map,
    q: PointsLike,
    p: PointsLike,
    turns: int = 2048,
    *,
    aperture: PointsLike | None = None,
    parameters: Parameters = None,
    threads: int | None = None,
) -> Real:
    """Frequency map analysis: log10(1e-16 + |nu2 - nu1|), over the two halves of `turns`.

    Regular orbits give -16 to -10, chaotic ones -6 or more, lost ones NaN. See `track`.
    """
    turns = count_turns(turns, 2)
    beam, shape = inject(m, q, p, aperture, parameters, threads)
    beam, cells = by_cell(beam)
    halves, inside = (cells * (turns // 2), cells * (turns - turns // 2)), beam.unwrapped()
    first, second = (tune_shifts(inside, half)[0] for half in halves)
    change = nearest(second - first, 1)
    if inside is not beam:  # what gets half a period away goes round the cylinder
        first, second = (_winding(beam, half) for half in halves)
        change = np.where(np.isnan(change), nearest(second - first, 1), change)
    diffusion: Floats = np.log10(1e-16 + cells * np.linalg.norm(change, axis=0))
    return arrays.shaped(diffusion, shape)
