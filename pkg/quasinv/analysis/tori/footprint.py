"""The tunes of a beam, on Xsuite's grid of amplitudes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays, limits, progress
from quasinv.analysis.cell import cell_of, ring_invariant, whole_turns
from quasinv.analysis.obstacles import Names, obstacles, unwrapped
from quasinv.analysis.off_momentum import momenta
from quasinv.analysis.particles import Particles
from quasinv.analysis.tori.crossings import Resonance, resonances_on
from quasinv.analysis.tori.level_tori import tori_of
from quasinv.analysis.tori.normalised import ModePair, pair_of
from quasinv.arrays import Bools, Floats
from quasinv.display import Columns, Tabular, span
from quasinv.errors import InputError, LimitError, ResonanceError, refusal, shown
from quasinv.maps.map import Map, require_ring
from quasinv.theory.invariant import InvariantPair, require_pair
from quasinv.theory.problem import Problem, highest_order
from quasinv.theory.solve import derive
from quasinv.tracking.validity import reach_of, warn_beyond_series

MASSES = {"proton": 938.27208943e6, "electron": 0.51099895069e6}  # in eV, CODATA 2022
# Xsuite's grid starts at this many sigmas, and keeps this angle from the axes.
_FIRST, _CLEAR = 0.1, 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Footprint(Tabular):
    """Each array ends in [angle, radius], as in Xsuite's `get_footprint`.

    `tunes` and `sigmas` have the mode in front. `q` and `p` are the starts. Beyond K's reach the
    tunes are found `by_tracking`. Only a lost particle has NaN. `off_momentum` has the footprint at
    each of the other momenta that were asked for.
    """

    invariant: InvariantPair
    emittances: tuple[float, float]  # geometric
    sigmas: Floats
    q: tuple[Floats, Floats]
    p: tuple[Floats, Floats]
    tunes: Floats
    trusted: Bools
    by_tracking: Bools
    obstacles: Names  # in K's way: "loss", "chaos", a resonance's name, and so on; else ""
    _tolerance: float
    _others: tuple[tuple[float, Footprint], ...] = ()

    _FACTS = ("emittances",)

    @property
    def off_momentum(self) -> Mapping[float, Footprint]:
        return dict(self._others)

    @cached_property
    def errors(self) -> Floats:
        """Error bars for the tunes. They need longer tracking, which is done on first use."""
        with progress.task("error bars"):
            found = Particles(tori_of(self.invariant), self.q, self.p, self._tolerance)
            return np.asarray(found.errors.max(axis=0).reshape(found.shape))

    def resonances(self, order: int = 10) -> list[Resonance]:
        """Those through this order that the footprint crosses, strongest first.

        Each is confirmed by tracking. A periodic ring has only those of its cell, which are named
        in the ring's tunes.
        """
        pair = pair_of(self.invariant)
        order = limits.whole_number(order, "order", 1, limits.RESONANCE_ORDER)
        sizes = _sizes(pair, self.emittances)
        (x, y), (px, py), m = self.q, self.p, pair.map
        warn_beyond_series(m, reach_of(m, [z.ravel() for z in (x, px, y, py)]), "The beam")
        # A ring of many cells may shift its tunes by more than a half along a ray.
        tunes = np.unwrap(unwrapped(m, self.tunes), period=1)
        of_cell = (tunes + whole_turns(m)[:, None, None]) / pair.cells
        with progress.task("resonances"):
            return resonances_on(pair, self.sigmas, sizes, of_cell, order)

    def __repr__(self) -> str:
        lost = np.isnan(self.tunes[0])
        spans = " and ".join(
            f"{x.min():.6f} to {x.max():.6f}" for x in self.tunes[:, ~lost] if x.size
        )
        others = {"tracked": self.by_tracking.sum(), "lost": lost.sum()}
        counts = f"{self.trusted.sum()} of {lost.size} points trusted"
        counts += "".join(f", {count} {name}" for name, count in others.items() if count)
        return f"<Footprint: {counts}{', tunes ' * bool(spans)}{spans}>"

    def _tables(self) -> list[Columns]:
        """A row for each radius, which counts its points."""
        marks = {"trusted": self.trusted, "by_tracking": self.by_tracking}
        marks["lost"] = np.isnan(self.tunes[0])
        tunes = {f"tunes[{k}]": [span(x) for x in self.tunes[k].T] for k in (0, 1)}
        counts = {name: x.sum(axis=0) for name, x in marks.items()}
        return [{"sigmas": np.hypot(*self.sigmas[:, 0]), **tunes, **counts}]


def geometric(
    emittances: ArrayLike, energy: float | None, mass: float | str | None
) -> tuple[float, float]:
    given = arrays.real(emittances, "emittances", 2)
    if given.shape not in ((), (2,)):
        raise refusal("emittances", "two numbers above zero", emittances)
    given = np.array([arrays.length(x, "Each of the emittances") for x in given.ravel().tolist()])
    if isinstance(mass, str) and mass not in MASSES:
        raise InputError(
            f"The mass {shown(mass)} is unknown: only {' and '.join(MASSES)} have names. "
            "Give the rest energy in eV, of the whole ion if energy= is that too."
        )
    if (energy is None) != (mass is None):
        raise InputError(
            'Normalised emittances need both energy= (total, in eV) and mass= (in eV, or "proton" '
            'or "electron"). Geometric ones need neither.'
        )
    if energy is not None:
        rest = MASSES[mass] if isinstance(mass, str) else arrays.length(mass, "mass")
        if (gamma := arrays.length(energy, "energy") / rest) <= 1:
            raise InputError(f"energy is the total one in eV, so it must be above {rest:.6g}.")
        given = given / math.sqrt((gamma - 1) * (gamma + 1))
    first, second = (given + np.zeros(2)).tolist()
    return first, second


def _sizes(pair: ModePair, emittances: tuple[float, float]) -> Floats:
    """One sigma of each mode, in units of `pair.length`."""
    found: Floats = np.sqrt(np.multiply(pair.betas, emittances)) / pair.length
    return found


def _grid(sigmas: float, radii: int, angles: int) -> Floats:
    first = min(_FIRST, sigmas / radii)
    r, angle = np.meshgrid(
        np.linspace(first, sigmas, radii), np.linspace(_CLEAR, np.pi / 2 - _CLEAR, angles)
    )
    return np.array([r * np.cos(angle), r * np.sin(angle)])


def footprint(
    K: InvariantPair,
    emittances: ArrayLike,
    sigmas: float = 6,
    *,
    energy: float | None = None,
    mass: float | str | None = None,
    radii: int = 10,
    angles: int = 10,
    tolerance: float = 1e-6,
    deltas: ArrayLike = (),
) -> Footprint:
    """The tunes of a beam out to `sigmas`, on the polar grid of Xsuite's `get_footprint`.

    The emittances are geometric; or normalised, if the total `energy` and the `mass` are given, in
    eV ("proton" and "electron" are known). A point is `trusted` as by `Analysis.trusted`, with
    this `tolerance`. Beyond K's trusted amplitude it has the tracked tunes. For a ring's beam with
    a momentum spread, `deltas` are further values of dp/p, each with a series of K's order.

    >>> import quasinv as qi
    >>> footprint(qi.invariant(qi.example_ring("xy"), 7), (1e-7, 1e-7)).trusted.all().item()
    True
    """
    require_pair(K, "A beam's footprint").map.internal.require_at_hand()
    emittances = geometric(emittances, energy, mass)
    counts = (limits.whole_number(n, x, 2, 1000) for n, x in ((radii, "radii"), (angles, "angles")))
    grid, tolerance = (
        _grid(arrays.length(sigmas, "sigmas"), *counts),
        arrays.positive(tolerance, "tolerance"),
    )
    others = []
    if (wanted := arrays.real(deltas, "deltas", limits.MOMENTA)).shape != (0,):
        ring = require_ring(K.map, "A footprint at other momenta")
        for delta in dict.fromkeys(momenta(ring.internal, wanted, wanted).tolist()):
            there = K if delta == ring.delta else _like(K, ring.subs(delta=delta))
            others.append((delta, _on_grid(there, emittances, grid, tolerance)))
    return replace(_on_grid(K, emittances, grid, tolerance), _others=tuple(others))


def _like(K: InvariantPair, m: Map) -> InvariantPair:
    """On a resonance, or within rounding of it, it has order 0, and tracking finds the tunes."""

    def series(order: int) -> InvariantPair:
        problem = Problem(cell_of(m), order, "averaged", K.internal.aspect)
        return ring_invariant(m, InvariantPair(derive(problem, quickly=True)))

    with suppress(ResonanceError, LimitError):
        return series(highest_order(cell_of(m), "averaged", K.order))
    return series(0)


def _on_grid(
    K: InvariantPair, emittances: tuple[float, float], grid: Floats, tolerance: float
) -> Footprint:
    pair = pair_of(K)
    shape, z = grid.shape[1:], 1j * _sizes(pair, emittances)[:, None] * grid.reshape(2, -1)
    q, p = arrays.q_and_p(list(pair.outward(z).reshape(4, *shape)))
    with progress.task("footprint"):
        found = Particles(tori_of(K), q, p, tolerance)
        tunes = found.best_tunes.reshape(2, *shape)
        trusted, by_tracking = found.trusted.reshape(shape), found.by_tracking.reshape(shape)
        names = obstacles(found)
    return Footprint(K, emittances, grid, q, p, tunes, trusted, by_tracking, names, tolerance)
