"""Where particles go."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays, limits
from quasinv.maps.map import Map
from quasinv.tracking.engine import count_turns, inject
from quasinv.tracking.motion import Parameters


@dataclass(frozen=True, eq=False, repr=False)
class Tracked:
    """The final points, NaN if lost, and the first turn outside the aperture, -1 for none.

    Recorded orbits have one more axis in front, for the turn, and start with turn 0.
    """

    q: Any
    p: Any
    lost_at: Any
    orbit_q: Any = None
    orbit_p: Any = None

    def __repr__(self) -> str:
        lost = np.asarray(self.lost_at) >= 0
        return f"<Tracked: {lost.size} particle{'s' * (lost.size != 1)}, {lost.sum()} lost>"


def track(
    m: Map,
    q: Any,
    p: Any,
    turns: int,
    *,
    record: bool | int = False,
    aperture: ArrayLike | None = None,
    parameters: Parameters = None,
    threads: int | None = None,
) -> Tracked:
    """Apply the map `turns` times, or its inverse if that is negative.

    `record=True` keeps whole orbits, and `record=k` every k-th turn. A particle is lost when
    |q| or |p| passes `aperture` (one number or two) or is NaN. The default is 1e12 times the
    amplitude at which the map becomes strongly nonlinear, or 1e3 times outside an accelerating
    RF bucket. `parameters` gives a formula's parameters as arrays, which broadcast with the
    points. `threads` defaults to all cores for a long job, and does not change the result.

    >>> from quasinv import henon_quadratic
    >>> track(henon_quadratic(0.5), [0.1, 2.0], [0.1, 2.0], 1000, aperture=10).lost_at
    array([-1,  3])
    """
    turns = count_turns(turns, -limits.TURNS)
    every = int(record) if isinstance(record, bool) else limits.whole_number(record, "record", 0)
    beam, shape = inject(m, q, p, aperture, parameters, threads)
    (beam.forward if turns >= 0 else beam.backward)(abs(turns), min(every, abs(turns) + 1))
    ends = arrays.q_and_p([arrays.shaped(x, shape) for x in beam.points])
    orbits = arrays.q_and_p([x.reshape(len(x), *shape) for x in beam.orbits]) if every else ()
    return Tracked(*ends, arrays.shaped(beam.lost_at, shape), *orbits)
