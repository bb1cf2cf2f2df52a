"""What is in the way of K at a particle: loss, chaos, or a resonance near its tunes."""

import math

import numpy as np
from numpy.typing import NDArray

from quasinv.analysis.cell import whole_turns
from quasinv.analysis.harmonics import tune_step
from quasinv.analysis.level_sets import S
from quasinv.analysis.particles import Particles
from quasinv.analysis.thresholds import REGULAR_DOUBT
from quasinv.arrays import Floats
from quasinv.maps.map import Map
from quasinv.theory.resonances import Line, is_driven, nearest_lines

Names = NDArray[np.str_]

LOSS, CHAOS = "loss", "chaos"
_DEGREE, _UNSTEADY, _REACH = "the map's degree", "unsteady tunes", "the reach of K"
# A line is near within this distance in tune, halved for each order, since islands narrow about
# so. The lines of an uncoupled ring then cover a sixth of the tune plane.
_NEAR, _HIGHEST_ORDER = 0.02, 12
_RESOLVED = 1e-9  # particles this close to two lines are put down to the lower order


def unwrapped(m: Map, tunes: Floats) -> Floats:
    """The ring's tunes [mode, ...], continued from the linear ones across whole numbers."""
    linear = np.reshape(m.tunes, (-1, *[1] * (tunes.ndim - 1)))
    return np.asarray(linear + tune_step(linear, tunes))


def nearby_lines(m: Map, tunes: Floats) -> list[Line | None]:
    """For the ring's tunes [mode, particle]: the cell's nearest driven line, if one is near."""
    tunes, modes, cell = unwrapped(m, tunes), len(tunes), m.internal.cell
    least, best = np.ones(tunes.shape[1]), np.zeros((3, tunes.shape[1]), int)
    for line in nearest_lines((0, 0), _HIGHEST_ORDER) if tunes.size else ():
        if not (line.k == 0 if modes == 1 else is_driven(cell, line)):
            continue
        harmonic, cells = np.array(line[:modes]), m.internal.cells
        phases, whole = harmonic @ tunes, harmonic @ whole_turns(m)
        n = cells * np.rint((phases + whole) / cells) - whole
        distance = np.abs(phases - n) / math.hypot(*harmonic) + _RESOLVED
        nearer = (share := distance * 2**line.order / _NEAR) < least
        least[nearer], best[2, nearer] = share[nearer], n[nearer]
        best[:2, nearer] = [[line.j], [line.k]]
    return [Line(*x) if any(x) else None for x in best.T.tolist()]


def obstacles(particles: Particles[S]) -> Names:
    """For each particle the name of what is in K's way, or "" if its tunes are K's and trusted."""
    m, untrusted, tracked = particles.map, ~particles.trusted, particles.by_tracking
    resonances = np.full(len(tracked), "", object)
    lines, tune = (
        nearby_lines(m, particles.best_tunes[:, tracked]),
        "ν" if m.variables == 2 else "νx",
    )
    resonances[tracked] = [f"resonance {x}".replace("νx", tune) if x else "" for x in lines]
    with np.errstate(all="ignore"):
        missing = m.internal.missing_terms(np.hypot.reduce(particles.z) * particles.levels.length)
    # The first that applies. A cut-off series is not symplectic, so its tunes creep.
    causes, names = zip(
        (particles.lost, LOSS),
        (particles.chaotic, CHAOS),
        (untrusted & (missing > REGULAR_DOUBT), _DEGREE),
        (resonances != "", resonances.astype(str)),
        (untrusted, _UNSTEADY),
        (tracked, _REACH),
        strict=True,
    )
    found: Names = np.select(causes, names, "").reshape(particles.shape)
    return found
