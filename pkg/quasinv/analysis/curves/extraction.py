"""Slow extraction: what the particles that leave along the separatrix do at a septum."""

import warnings
from dataclasses import dataclass

import numpy as np

from quasinv import arrays
from quasinv.analysis.curves.region import StableRegion, stable_region
from quasinv.arrays import Floats, Ints
from quasinv.display import Tabular
from quasinv.errors import InputError, MapError, QuasinvWarning
from quasinv.maps.map import Map
from quasinv.theory.invariant import Invariant
from quasinv.tracking.cycles import Cycle
from quasinv.tracking.engine import Beam

_CLOSE = 1e-4  # of the saddle's amplitude: the start, where its manifold is still straight
_PARTICLES, _ROUNDS = 32, 4  # each round narrows in on the septum's edge by that factor
_PATIENCE = 4  # times the turns that a particle takes to get as far again from the saddle
_MOST_TURNS = 100_000
_ARM_POINTS = 200
_NOTICEABLE = 1e-3  # of the spiral step


@dataclass(frozen=True, eq=False, repr=False)
class Extraction(Tabular):
    """The separatrix meets the `septum` at the angle `p`, with the `slope` dp/dq.

    A particle that just misses the septum there comes back `spiral_step` further in q, and
    `spiral_kick` further in p. Those are the width and the spread of the extracted `beam`, which
    has rows (q, p). So has each of the `arms`, from its saddle as far as particles get.
    """

    region: StableRegion
    septum: float
    p: float
    slope: float
    spiral_step: float
    spiral_kick: float
    beam: Floats
    arms: tuple[Floats, ...] = ()

    _FACTS = "area", "septum", "p", "slope", "spiral_step", "spiral_kick"

    @property
    def area(self) -> float:
        """Of the stable region."""
        return self.region.area

    def __repr__(self) -> str:
        return (
            f"<Extraction: stable area {self.area:.5g}; at q = {self.septum:.5g}, p {self.p:.5g}, "
            f"slope {self.slope:.4g}, spiral step {self.spiral_step:.4g}>"
        )


class _Branch:
    """One side of a saddle's unstable manifold. A period raises its parameter s by one."""

    def __init__(self, cycle: Cycle, side: int, septum: float) -> None:
        values, vectors = np.linalg.eig(cycle.matrix)
        self.motion, self.septum, laps = cycle.map.internal.motion, septum, 1 + (cycle.trace < 0)
        frame, vector = self.motion.frame, vectors.real[:, np.abs(values).argmax()]
        self.saddle, self.growth = (
            np.array([cycle.q[:1], cycle.p[:1]]),
            np.abs(values).max() ** laps,
        )
        size = _CLOSE * self.motion.distance(self.saddle, frame.centre)
        self.step = side * vector[:, None] * size / np.sqrt(frame.length_squared(*vector))
        self.period, self.outward = laps * cycle.period, np.sign(septum - frame.q)
        needed = -np.log(_CLOSE) / np.log(self.growth) * self.period
        self.turns = int(min(_PATIENCE * needed + 10 * self.period, _MOST_TURNS))

    def beam(self, s: Floats) -> Beam:
        return Beam(self.motion, list(self.saddle + self.step * self.growth**s))

    def hits(self, s: Floats, turns: int) -> tuple[Floats, Ints]:
        """The orbits [q or p, turn, particle], and the first turn beyond the septum; 0 for none."""
        beam = self.beam(s)
        beam.forward(turns, every=1)
        return beam.orbits, np.argmax(self.outward * (beam.orbits[0] - self.septum) >= 0, axis=0)


def is_trapping(region: StableRegion) -> bool:
    """Whether the arms are seen to close around islands, so that particles on them stay."""
    for branch in (_Branch(cycle, side, 0.0) for cycle in region.cycles for side in (1, -1)):
        if branch.turns == _MOST_TURNS:  # too slow to tell
            return False
        (beam := branch.beam(np.arange(8) / 8)).forward(branch.turns)
        if (beam.lost_at >= 0).any():
            return False
    return bool(region.cycles)


def extraction(K: Invariant | StableRegion, septum: float) -> Extraction:
    """The stable area, and the spiral step and the separatrix's slope at a septum at this q.

    K gives the area and the saddles. From those, the map itself carries the separatrix out to the
    septum, where K need not hold. The septum stands at the start of the turn. For the area at a
    vertical amplitude, see `stable_area`.
    """
    region = K if isinstance(K, StableRegion) else stable_region(K)
    septum, m = arrays.number(septum, "septum"), region.invariant.map
    if not region.cycles:
        raise MapError(
            "K has no separatrix that the map confirms, so nothing is extracted along one. Take "
            "analyse(m).region, or move the tune closer to a resonance."
        )
    low, high = region.boundary[:, 0].min(), region.boundary[:, 0].max()
    if low <= septum <= high:
        raise InputError(
            f"The septum cuts the stable region, which reaches from {low:.4g} to {high:.4g}. Put "
            "it further out; check its units."
        )
    s, reached = np.linspace(0, 1, _PARTICLES + 1), []
    branches = [_Branch(cycle, side, septum) for cycle in region.cycles for side in (1, -1)]
    for branch in branches:
        if (first := branch.hits(s, branch.turns)[1]).all():
            reached.append((int(first.max()), branch))
    if not reached and any(branch.turns == _MOST_TURNS for branch in branches):
        raise MapError(
            f"The separatrix does not reach the septum at {septum:.4g} in {_MOST_TURNS} turns: "
            "particles leave its saddles too slowly. Move a little away from the resonance."
        )
    if not reached:
        raise MapError(
            f"The separatrix does not reach the septum at {septum:.4g}: it closes around islands, "
            "or particles are lost first. Move the septum in, or to the other side."
        )
    turns, branch = min(reached, key=lambda x: x[0])
    found = _at_edge(region, branch, turns + branch.period)
    _check_truncation(m, found)
    return found


def _at_edge(region: StableRegion, branch: _Branch, turns: int) -> Extraction:
    """Finds the two neighbours of which one just hits the septum, and the other lands deepest."""
    s = np.linspace(0, 1, _PARTICLES + 1)
    for narrowed in range(_ROUNDS):
        orbits, first = branch.hits(s, turns)
        landed = orbits[:, first, np.arange(len(s))]
        if not narrowed:
            beam = landed.T[np.argsort(branch.outward * landed[0])]
            arms = tuple(_arm(branch, orbits, first, turn) for turn in range(branch.period))
        if not narrowed and np.ptp(first % branch.period):
            warnings.warn(
                "Two arms reach the septum, so the beam leaves in two parts. The angle is that of "
                "one, and the spiral step spans both. Change the phase advance to the septum.",
                QuasinvWarning,
                stacklevel=3,
            )
        jumps = np.flatnonzero(first[:-1] > first[1:])
        k = jumps[np.argmax(branch.outward * landed[0, jumps])]
        s = np.linspace(s[k], s[k + 1], _PARTICLES + 1)
    missed, hit = orbits[:, first[k + 1], k : k + 2].T
    (step, kick), (dq, dp) = landed[:, k] - missed, hit - missed
    p, slope, step, kick = map(float, (hit[1], dp / dq, step, kick))
    return Extraction(region, branch.septum, p, slope, step, kick, beam, arms)


def _arm(branch: _Branch, orbits: Floats, first: Ints, turn: int) -> Floats:
    """The arm that the particles visit on this turn of each period, in about even steps."""
    # The last particle is the first one, a period later.
    visits = np.arange(turn, orbits.shape[1], branch.period)
    points = orbits[:, visits, :-1][:, visits[:, None] <= first[:-1]]
    steps = branch.motion.distance(points[:, 1:], points[:, :-1])
    along = np.append(0, np.cumsum(steps))
    kept = np.unique(np.searchsorted(along, np.linspace(0, along[-1], _ARM_POINTS)))
    found: Floats = points.T[kept]
    return found


def _check_truncation(m: Map, found: Extraction) -> None:
    amplitude = float(np.hypot(*m.internal.frame.inward(*found.beam[-1])))
    error = found.region.cycles[0].period * amplitude * m.internal.missing_terms(amplitude)
    if error > _NOTICEABLE * abs(found.spiral_step):
        warnings.warn(
            f"The terms that the map lacks may move the spiral step by {error:.1g}. Make the map "
            "with a higher degree.",
            QuasinvWarning,
            stacklevel=3,
        )
