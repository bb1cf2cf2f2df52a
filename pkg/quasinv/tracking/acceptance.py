"""The local momentum acceptance: how large a jump in momentum a particle survives at each place."""

import warnings
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from threading import Event

import numpy as np

from quasinv import arrays, progress
from quasinv.arrays import Bools, Floats, Ints
from quasinv.display import Columns, Tabular, attributes_along
from quasinv.errors import InputError, MapError, QuasinvWarning
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.path_length import stretch
from quasinv.maps.kinds.lattice import LatticeModel
from quasinv.maps.map import Map, require_ring
from quasinv.tracking.engine import count_turns
from quasinv.tracking.jobs import cores

_OFFSET = np.array([[1e-5], [0], [1e-5], [0]])  # as in pyAT, so that both planes take part
_GONE = 1.0  # in m and rad: the hosts' own limit
_SLICE = 32  # turns, after which the living close ranks
_REACH, _MOST_STEPS = 0.25, 10_000
_NO_BUCKET = -np.inf, np.inf


@dataclass(frozen=True, eq=False, repr=False)
class MomentumAcceptance(Tabular):
    """At each of `places` (indices of elements), `s` metres from the start, the jumps in dp/p.

    `uncapped` has the last that survive `turns`, down and up; infinite if all do out to 25 %.
    `lower` and `upper` are those within the RF `bucket`, which is infinite where it is not counted.
    """

    map: Map
    turns: int
    places: Ints
    s: Floats
    lower: Floats
    upper: Floats
    uncapped: Floats
    bucket: tuple[float, float]

    _FACTS = "turns", "bucket"

    @property
    def momap(self) -> Floats:
        """[place, up or down], for pyAT's `get_lifetime(momap=, refpts=places)`; at most 25 %."""
        return np.clip(np.column_stack([self.upper, self.lower]), -_REACH, _REACH)

    def __repr__(self) -> str:
        least = f"at least {self.lower.max():+.2%} to {self.upper.min():+.2%}"
        return f"<MomentumAcceptance at {len(self.s)} places over {self.turns} turns: {least}>"

    def _tables(self) -> list[Columns]:
        names = self.map.elements
        places = {"places": [f"{k} {names[k]}" for k in self.places]}
        return [{**places, **attributes_along(self, "s", "lower", "upper", "uncapped")}]


def momentum_acceptance(
    m: Map,
    turns: int = 1024,
    places: Sequence[str | int] | Ints | None = None,
    *,
    step: float = 1e-3,
    rf: bool = True,
) -> MomentumAcceptance:
    """A particle on the closed orbit jumps in momentum, and is tracked at its new momentum.

    The jump grows by `step` in both directions until the first loss. `places` are names or indices
    of elements, at whose entrances it happens; by default all that have a length, in one cell. RF
    and radiation are off in the tracking. With `rf`, the bucket of the lattice's cavities caps the
    result, for a beam that is synchronous at the ring's own momentum.
    """
    ring, turns = require_ring(m, "The momentum acceptance").internal, count_turns(turns, 1)
    if not _REACH / _MOST_STEPS <= (step := arrays.positive(step, "step")) <= _REACH:
        raise InputError(f"step must lie between {_REACH / _MOST_STEPS:g} and {_REACH:g}.")
    rf = arrays.flag(rf, "rf")
    chain, lengths = ring.chain, np.array([element.length for element in ring.chain.elements])
    if places is None:
        places = np.union1d(np.flatnonzero(lengths[: chain.period]), [0])
    indices = ring.indices_of(places)
    ring.at(chain.delta + step)  # refuses a ring that is known at one momentum only
    starts = chain.through(chain.orbit[:, None])[indices, :, 0].T + _OFFSET
    bucket = _bucket(chain) if rf else _NO_BUCKET
    scan = _Scan(ring, indices % chain.period, starts, turns, Event())
    with progress.task("momentum acceptance"), ThreadPoolExecutor(1) as pool:
        try:
            other = pool.submit(scan.edge, -step) if cores() > 1 else None
            upper, lower = scan.edge(step), other.result() if other else scan.edge(-step)
        finally:
            scan.stop.set()
    s, uncapped = (np.cumsum(lengths) - lengths)[indices], np.array([lower, upper])
    lower, upper = np.clip(uncapped, *bucket)
    return MomentumAcceptance(m, turns, indices, s, lower, upper, uncapped, bucket)


def _bucket(chain: Chain) -> tuple[float, float]:
    if chain.rf is None:
        return _NO_BUCKET
    try:
        if chain.rf.hidden_by:
            raise MapError(f"{chain.rf.hidden_by} does not tell its path length and energy loss.")
        return chain.rf.bucket(chain.delta, stretch(chain))
    except MapError as error:
        message = f"The RF bucket is not counted. {error} rf=False leaves it out without a warning."
        warnings.warn(message, QuasinvWarning, stacklevel=3)
        return _NO_BUCKET


@dataclass(frozen=True)
class _Scan:
    ring: LatticeModel
    places: Ints  # in one period
    starts: Floats
    turns: int
    stop: Event

    def edge(self, step: float) -> Floats:
        found, alive = np.full(len(self.places), step * np.inf), np.arange(len(self.places))
        for count in range(1, int(_REACH / abs(step)) + 1):
            progress.doing(f"delta = {count * step:+.1%}")
            stays = self._survive(self._chain(count * step), alive)
            found[alive[~stays]], alive = (count - 1) * step, alive[stays]
            if not len(alive) or self.stop.is_set():
                break
        return found

    def _chain(self, jump: float) -> Chain:
        """With the ring's own steps where there is a closed orbit to fit them to."""
        chain = self.ring.at(self.ring.chain.delta + jump)
        with suppress(MapError):
            fewer = replace(chain, kicks=self.ring.chain.kicks)
            if np.isfinite(fewer.table.rows).all():
                return fewer
        return chain

    def _survive(self, chain: Chain, chosen: Ints) -> Bools:
        points = chain.by_element(as_tracked=True).onwards(
            self.places[chosen], self.starts[:, chosen]
        )
        alive = np.arange(len(chosen))
        for done in range(0, self.turns, _SLICE):
            if self.stop.is_set():
                break
            points = chain.table.track(points, chain.repeats * min(_SLICE, self.turns - done))
            inside = (np.abs(points) < _GONE).all(axis=0)
            points, alive = points[:, inside], alive[inside]
        return np.isin(np.arange(len(chosen)), alive)
