"""Where particles go."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quasinv import arrays, limits
from quasinv.arrays import Floats, OneOrPair, PointsLike, Reals, Whole
from quasinv.display import Tabular
from quasinv.maps.chain.table import Indices
from quasinv.maps.kinds.model import Model
from quasinv.maps.map import Map
from quasinv.tracking.engine import Beam, Parameters, count_turns, inject


@dataclass(frozen=True, eq=False, repr=False)
class Tracked(Tabular):
    """The final points, NaN if lost, and the first turn outside the aperture, -1 for none.

    Recorded orbits have one more axis in front, for the turn, and start with turn 0.
    """

    q: Reals
    p: Reals
    lost_at: Whole
    orbit_q: OneOrPair[Floats] | None = None
    orbit_p: OneOrPair[Floats] | None = None
    _losses: "_Losses | None" = None

    _FACTS = "q", "p", "lost_at"

    @cached_property
    def lost_in(self) -> Whole:
        """For a ring, the host's index of the element at which each is lost; otherwise -1.

        `m.elements` has their names. It is found by tracking the lost particles once more.
        """
        turns = np.ravel(self.lost_at)
        found = self._losses.elements(turns) if self._losses else np.full(turns.shape, -1)
        return arrays.shaped(found, np.shape(self.lost_at))

    def __repr__(self) -> str:
        lost = np.asarray(self.lost_at) >= 0
        return f"<Tracked: {lost.size} particle{'s' * (lost.size != 1)}, {lost.sum()} lost>"


@dataclass(frozen=True)
class _Losses:
    model: Model
    starts: Floats

    def elements(self, lost_at: Indices) -> Indices:
        found = np.full(len(lost_at), -1)
        points, turn = self.starts.copy(), 1
        for last in np.unique(lost_at[lost_at > 0]).tolist():
            alive = lost_at >= last
            (beam := Beam(self.model.motion, list(points[:, alive]), np.inf)).forward(last - turn)
            points[:, alive], turn = beam.points, last
        found[lost_at > 0] = self.model.lost_in(*points[:, lost_at > 0])
        return found


def track(
    m: Map,
    q: PointsLike,
    p: PointsLike,
    turns: int,
    *,
    record: bool | int = False,
    aperture: PointsLike | None = None,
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
    is_ring = m.internal.has_elements and turns > 0
    losses = _Losses(m.internal, np.array(beam.points)) if is_ring else None
    (beam.forward if turns >= 0 else beam.backward)(abs(turns), min(every, abs(turns) + 1))
    ends = arrays.q_and_p([arrays.shaped(x, shape) for x in beam.points])
    recorded = [x.reshape(len(x), *shape) for x in beam.orbits] if every else None
    orbit_q, orbit_p = arrays.q_and_p(recorded) if recorded else (None, None)
    return Tracked(*ends, arrays.shaped(beam.lost_at, shape), orbit_q, orbit_p, losses)
