"""A ring's tunes against the momentum, and the resonances that they cross."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from quasinv import limits, progress
from quasinv.analysis.cell import ring_line, whole_turns
from quasinv.analysis.off_momentum import Branch, momenta
from quasinv.analysis.optics import detuning
from quasinv.arrays import Floats
from quasinv.display import Listing, Tabular
from quasinv.errors import MapError
from quasinv.maps.chain.closed_orbit import Sample
from quasinv.maps.map import Map, Ring, require_ring
from quasinv.theory.resonances import Line, is_driven, nearest_lines

_USUAL = np.arange(-30, 31) / 1000
_ON_LINE, _TRIES = 1e-8, 12  # in the cell's tunes; steps towards a crossing
_JUMP = 1e-5  # a miss this large is left where coupled modes change their names


@dataclass(frozen=True, repr=False)
class Crossing(Tabular):
    """The tunes meet the line j nu1 + k nu2 = n at `delta`.

    It is named by its lowest multiple that the ring's symmetry leaves `driven`, if there is one.
    """

    j: int
    k: int
    n: int
    delta: float
    driven: bool

    _FACTS = "name", "order", "delta", "driven"

    @property
    def order(self) -> int:
        return abs(self.j) + abs(self.k)

    def __str__(self) -> str:
        return str(Line(self.j, self.k, self.n))

    def __repr__(self) -> str:
        return (
            f"<Crossing of {self} at delta = {self.delta:+.4%}{', not driven' * (not self.driven)}>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class ChromaticTunes(Tabular):
    """`tunes` is [mode, delta], continued from `map.tunes`, and NaN without stable motion.

    `orbit` is [variable, delta], at the start. From the ring's own momentum the motion stays stable
    over `stable_range`, which is `limited_by` a cause on each side, and the closed orbit goes on
    over `orbit_range`. A side that does not end among the `deltas` is infinite, and has no cause.
    """

    map: Ring
    deltas: Floats
    tunes: Floats
    orbit: Floats
    stable_range: tuple[float, float]
    orbit_range: tuple[float, float]
    limited_by: tuple[str, str]
    _branch: Branch

    _FACTS = "planes", "stable_range", "limited_by", "orbit_range"
    _COLUMNS = "deltas", "tunes"

    @property
    def planes(self) -> str:
        """The plane of each mode: "x", "y" or "xy"."""
        return "".join("xy"[k] for k in self._branch.modes)

    @cached_property
    def detuning(self) -> Floats:
        """[mode, mode, delta]: dnu/dJ, found on first use. NaN where `detuning` refuses."""
        branch, modes = self._branch, len(self.tunes)
        found = np.full((modes, modes, len(self.deltas)), np.nan)
        with progress.task("detuning"):
            for k, sample in branch.at_each(self.deltas):
                progress.doing(f"delta = {sample.delta:+.2%}")
                there = branch.model(sample)
                with suppress(MapError):
                    found[:, :, k] = detuning(Map(there.cell)) * there.repeats
        found.flags.writeable = False
        return found

    def resonances(self, order: int = 4) -> list[Crossing]:
        """Those through this order that the tunes cross between the `deltas`, by momentum.

        A periodic ring has only those of its cell, which are named in the ring's tunes.
        """
        order = limits.whole_number(order, "order", 1, limits.RESONANCE_ORDER)
        low, high = self.deltas.min(), self.deltas.max()
        stable = [x for x in self._branch.samples if not x.fault]
        found = []
        with progress.task("resonances"):
            for first, second in pairwise(stable):
                if second.delta <= low or first.delta >= high:
                    continue
                for line in _lines_between(first, second, order):
                    if (key := (line, first.delta)) not in self._places:
                        self._places[key] = self._place(line, first, second)
                    if low <= (delta := self._places[key]) <= high:
                        found.append(self._named(line, delta, order))
        return Listing(sorted(found, key=lambda x: (x.delta, x.order)))

    @cached_property
    def _places(self) -> dict[tuple[Line, float], float]:
        """Those found so far, since each takes several closed orbits."""
        return {}

    def _place(self, line: Line, *ends: Sample) -> float:
        """By false position. In a stop band it is a momentum there; NaN if the tunes only jump."""
        deltas, gaps = [x.delta for x in ends], [_gap(line, x) for x in ends]
        last = -1
        for _ in range(_TRIES):
            delta = deltas[0] + (deltas[1] - deltas[0]) * gaps[0] / (gaps[0] - gaps[1])
            gap = _gap(line, sample := self._branch.between(delta))
            if abs(gap) < _ON_LINE or sample.fault:
                return delta
            side = int((gap > 0) == (gaps[1] > 0))
            gaps[1 - side] /= 1 + (side == last)  # the Illinois rule
            deltas[side], gaps[side], last = delta, gap, side
        return delta if abs(gap) < _JUMP or line[:2] == (1, -1) else math.nan

    def _named(self, line: Line, delta: float, order: int) -> Crossing:
        m, driven = self.map, [line]
        if m.variables > 2:
            multiples = (Line(*[n * x for x in line]) for n in range(1, order // line.order + 1))
            driven = [x for x in multiples if is_driven(m.internal.cell, x)]
            return Crossing(*ring_line(m, (*driven, line)[0]), delta, bool(driven))
        n = m.internal.cells * line.n - line.j * int(whole_turns(m)[0])
        j, k = (0, line.j) if self.planes == "y" else (line.j, 0)
        return Crossing(j, k, n, delta, True)

    def __repr__(self) -> str:
        ends = zip(self.stable_range, self.limited_by, strict=True)
        text = "; ".join(f"at {delta:+.3%} {why}" for delta, why in ends if why) or "all stable"
        return f"<ChromaticTunes from {self.deltas.min():+.2%} to {self.deltas.max():+.2%}: {text}>"


def _gap(line: Line, sample: Sample) -> float:
    return float(np.dot(line[: len(sample.phases)], sample.phases)) - line.n


def _lines_between(first: Sample, second: Sample, order: int) -> Iterator[Line]:
    """The cell's, in lowest terms."""
    for j, k, _ in nearest_lines((0, 0), order):
        if k and len(first.phases) == 1:
            continue
        low, high = sorted(_gap(Line(j, k, 0), x) for x in (first, second))
        crossed = range(math.floor(low) + 1, math.floor(high) + 1)
        yield from (Line(j, k, n) for n in crossed if math.gcd(j, k, n) == 1)


def chromatic_tunes(m: Map, deltas: ArrayLike | None = None) -> ChromaticTunes:
    """The tunes and the closed orbit at each dp/p in `deltas`; by default the ring's own +-3 %.

    They are followed outwards from the ring's own momentum, with the host's steps, so the tunes go
    on through 1/2 and the integer.

    >>> import quasinv as qi
    >>> found = chromatic_tunes(qi.demo_ring("xy"), [-0.001, 0.001])
    >>> [(x.j, x.k, x.n, round(x.delta, 5)) for x in found.resonances(4)]
    [(4, 0, 3, -0.00055)]
    """
    m = require_ring(m, "Following the tunes over the momentum")
    ring = m.internal
    wanted = momenta(ring, deltas, _USUAL)
    ring.require_stable()
    with progress.task("tunes against momentum"):
        branch = Branch(ring, wanted)
        (lower, below), (upper, above) = branch.stability_end(-1), branch.stability_end(1)
    tunes, orbit = (np.full((n, len(wanted)), np.nan) for n in (m.variables // 2, m.variables))
    turns = whole_turns(m)
    for k, sample in branch.at_each(wanted):
        orbit[:, k] = sample.orbit[list(ring.own)]
        tunes[:, k] = np.nan if sample.fault else ring.repeats * sample.phases - turns
    tunes.flags.writeable = orbit.flags.writeable = False
    closed = branch.ends[0][0], branch.ends[1][0]
    return ChromaticTunes(m, wanted, tunes, orbit, (lower, upper), closed, (below, above), branch)
