"""Where particles go."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays, limits
from quasinv.arrays import Floats, Point
from quasinv.errors import InputError
from quasinv.maps.base import Map, require_map
from quasinv.tracking.engine import count_turns, inject
from quasinv.tracking.motion import Parameters


@dataclass(frozen=True, eq=False)
class Tracked:
    """The final points, NaN if lost, and the first turn outside the aperture, -1 for none.

    Recorded orbits have one more axis in front, for the turn, and start with turn 0.
    """

    q: Any
    p: Any
    lost_at: Any
    orbit_q: Floats | None = None
    orbit_p: Floats | None = None


def track(
    m: Map,
    q: ArrayLike,
    p: ArrayLike,
    turns: int,
    *,
    record: bool | int = False,
    aperture: ArrayLike | None = None,
    parameters: Parameters = None,
    threads: int | None = None,
) -> Tracked:
    """Apply the map `turns` times, or its inverse if that is negative.

    `record=True` keeps whole orbits, and `record=k` every k-th turn. A particle is lost when
    |q| or |p| passes `aperture` (one number or two; 1e12 by default) or is NaN. `parameters`
    gives a formula's parameters as arrays, which broadcast with the points. `threads` defaults
    to all cores for a long job, and does not change the result.

    >>> from quasinv import henon_quadratic
    >>> track(henon_quadratic(0.5), [0.1, 2.0], [0.1, 2.0], 1000, aperture=10).lost_at
    array([-1,  3])
    """
    turns = count_turns(turns, -limits.TURNS)
    every = int(record) if isinstance(record, bool) else limits.whole_number(record, "record", 0)
    beam, shape = inject(m, q, p, aperture, parameters, threads)
    (beam.forward if turns >= 0 else beam.backward)(abs(turns), min(every, abs(turns) + 1))
    ends = [arrays.shaped(x, shape) for x in (beam.q, beam.p, beam.lost_at)]
    orbits = [x.reshape(len(x), *shape) for x in beam.orbits] if every else []
    return Tracked(*ends, *orbits)


def dynamic_aperture(
    m: Map,
    direction: Point,
    turns: int,
    *,
    reach: float | None = None,
    samples: int = 256,
    aperture: ArrayLike | None = None,
    threads: int | None = None,
) -> tuple[float, float]:
    """(t-, t+): how far fixed_point + t * direction survives `turns`, from t = 0 outwards.

    Each side is scanned with `samples` particles, and again between the last that lives and
    the first that is lost. `reach` bounds |t|; a side with no loss gives infinity.
    """
    (q0, p0), (dq, dp) = require_map(m).fixed_point, arrays.direction(direction)
    samples = limits.whole_number(samples, "samples", 2, 10**7)
    turns = count_turns(turns, 1)
    if track(m, q0, p0, 0, aperture=aperture).lost_at == 0:
        raise InputError("The fixed point lies outside the aperture. Widen the aperture.")
    far = 1e6 / max(abs(dq), abs(dp)) if reach is None else arrays.positive(reach, "reach")

    def bracket(t: Floats) -> tuple[float, float]:
        tracked = track(m, q0 + t * dq, p0 + t * dp, turns, aperture=aperture, threads=threads)
        first = np.flatnonzero(tracked.lost_at >= 0)[:1]
        return (t[max(first[0] - 1, 0)], t[first[0]]) if len(first) else (t[-1], np.inf)

    def edge(sign: int) -> float:
        lost = bracket(sign * far * 2.0 ** np.arange(-63, 1))[1] if reach is None else sign * far
        if np.isfinite(lost):
            alive, lost = bracket(np.linspace(0, lost, samples + 1))
        if np.isinf(lost):
            return sign * np.inf
        return float(bracket(np.linspace(alive, lost, samples + 1))[0])

    return edge(-1), edge(1)
