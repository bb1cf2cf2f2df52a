"""The tunes of a beam, on Xsuite's grid of amplitudes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from quasinv import arrays, limits, progress
from quasinv.analysis.common import harmonics
from quasinv.analysis.common.cell import ring_tunes
from quasinv.analysis.coupled.crossings import Resonance, resonances_on
from quasinv.analysis.coupled.lattice import COARSE_LATTICE
from quasinv.analysis.coupled.surface import Surface, surface_of, wander_from
from quasinv.analysis.coupled.tori import Tori, tori_through
from quasinv.analysis.coupled.trust import drift_limit, errors_between, slope_between
from quasinv.arrays import Floats
from quasinv.errors import InputError
from quasinv.theory.coupled.invariant import InvariantPair
from quasinv.theory.either import require_pair
from quasinv.tracking.validity import reach_of, warn_beyond_series

MASSES = {"proton": 938.27208943e6, "electron": 0.51099895069e6}  # in eV, CODATA 2022
# Xsuite's grid starts at this many sigmas, and keeps this angle from the axes.
_FIRST, _CLEAR = 0.1, 0.05
_TURNS = 32  # of each particle, to see that it keeps to its torus
_MARGIN = 2  # on the error bars, since no long tracking backs them
_STRAYED = 10  # a particle that strays this many times further than one turn foretold is in doubt


@dataclass(frozen=True, eq=False, repr=False)
class Footprint:
    """Each array ends in [angle, radius], as in Xsuite's `get_footprint`.

    `tunes` and `sigmas` have the mode in front. `q` and `p` are the starts, and `errors` the
    error bars. A tune is NaN where K has no torus, or the particle is lost in the first turns.
    """

    invariant: InvariantPair
    emittances: tuple[float, float]  # geometric
    sigmas: Floats
    q: tuple[Floats, Floats]
    p: tuple[Floats, Floats]
    tunes: Floats
    errors: Floats
    trusted: Any
    _cell_tunes: Floats

    def resonances(self, order: int = 10) -> list[Resonance]:
        """Those through this order that the footprint crosses, strongest first.

        Each is confirmed by tracking. Where K's tunes are not trusted, tracked ones stand in.
        A periodic ring has only those of its cell, which are named in the ring's tunes.
        """
        surface = surface_of(self.invariant)
        known = np.where(self.trusted, self._cell_tunes, np.nan)
        order = limits.whole_number(order, "order", 1, limits.RESONANCE_ORDER)
        sizes = _sizes(surface, self.emittances)
        (x, y), (px, py), m = self.q, self.p, surface.map
        warn_beyond_series(m, reach_of(m, [z.ravel() for z in (x, px, y, py)]), "The beam")
        with progress.task("resonances"):
            return resonances_on(surface, self.sigmas, sizes, known, order)

    def __repr__(self) -> str:
        good = self.tunes[:, self.trusted]
        spans = " and ".join(f"{x.min():.6f} to {x.max():.6f}" for x in good if x.size)
        counts = f"{good.shape[1]} of {self.trusted.size} points trusted"
        return f"<Footprint: {counts}{', tunes ' * bool(spans)}{spans}>"


def geometric(emittances: Any, energy: Any, mass: Any) -> tuple[float, float]:
    given = arrays.real(emittances, "emittances")
    if given.shape not in ((), (2,)) or not ((given > 0) & (given < np.inf)).all():
        raise InputError(f"emittances must be two numbers above zero, not {emittances!r:.60}.")
    if (energy is None) != (mass is None) or (isinstance(mass, str) and mass not in MASSES):
        raise InputError(
            'Normalised emittances need both energy= (total, in eV) and mass= (in eV, or "proton" '
            'or "electron"). Geometric ones need neither.'
        )
    if energy is not None:
        rest = MASSES[mass] if isinstance(mass, str) else arrays.positive(mass, "mass")
        if (gamma := arrays.positive(energy, "energy") / rest) <= 1:
            raise InputError(f"energy is the total one in eV, so it must be above {rest:.6g}.")
        given = given / math.sqrt((gamma - 1) * (gamma + 1))
    first, second = (given + np.zeros(2)).tolist()
    return first, second


def _sizes(surface: Surface, emittances: tuple[float, float]) -> Floats:
    """One sigma of each mode, in the surface's units."""
    betas = [mode.beta for mode in surface.model.frame.modes]
    found: Floats = np.sqrt(np.multiply(betas, emittances)) / surface.length
    return found


def _grid(sigmas: float, radii: int, angles: int) -> Floats:
    first = min(_FIRST, sigmas / radii)
    r, angle = np.meshgrid(
        np.linspace(first, sigmas, radii), np.linspace(_CLEAR, np.pi / 2 - _CLEAR, angles)
    )
    return np.array([r * np.cos(angle), r * np.sin(angle)])


def _slopes(surface: Surface, tori: Tori, shape: tuple[int, ...]) -> Floats:
    """The steepest along the ray, and towards the next ray, at each radius."""
    index = np.arange(math.prod(shape)).reshape(shape)
    inner, beside = (
        index[:, np.abs(np.arange(shape[1]) - 1)],
        index[np.abs(np.arange(shape[0]) - 1)],
    )
    each = [slope_between(tori[other.ravel()], tori).reshape(shape) for other in (inner, beside)]
    each[0][:, 0] = np.abs(tori.tunes - surface.tunes[:, None]).max(axis=0).reshape(shape)[:, 0]
    return np.tile(np.fmax.reduce(np.concatenate(each), axis=0), shape[0])


def _errors(surface: Surface, tori: Tori, strayed: Floats, shape: tuple[int, ...]) -> Floats:
    """Infinite where tracking contradicts the torus."""
    errors, foretold = errors_between(surface, [tori], _slopes(surface, tori, shape))
    sound = np.maximum(strayed, foretold) <= harmonics.WANDER
    # A change of the smaller action is that much further in distance.
    thinness = np.sqrt(tori.actions.min(axis=0) / tori.actions.sum(axis=0))
    sound &= strayed * thinness <= _STRAYED * (foretold + _TURNS * tori.blur)
    return np.where(sound, _MARGIN * errors, np.inf)


def footprint(
    K: InvariantPair,
    emittances: Any,
    sigmas: float = 6,
    *,
    energy: float | None = None,
    mass: float | str | None = None,
    radii: int = 10,
    angles: int = 10,
    tolerance: float = 1e-6,
) -> Footprint:
    """The tunes of a beam out to `sigmas`, on the polar grid of Xsuite's `get_footprint`.

    The emittances are geometric; or normalised, if the total `energy` and the `mass` are given, in
    eV ("proton" and "electron" are known). A point is `trusted` if its error bar, from one turn of
    its whole torus, is within `tolerance`, and 32 tracked turns keep it on that torus.

    >>> import quasinv as qi
    >>> footprint(qi.invariant(qi.example_ring("xy"), 7), (1e-7, 1e-7)).trusted.all().item()
    True
    """
    require_pair(K, "A beam's footprint").map.internal.require_at_hand()
    surface, emittances = surface_of(K), geometric(emittances, energy, mass)
    counts = (limits.whole_number(n, x, 2, 1000) for n, x in ((radii, "radii"), (angles, "angles")))
    grid, tolerance = (
        _grid(arrays.positive(sigmas, "sigmas"), *counts),
        arrays.positive(tolerance, "tolerance"),
    )
    shape, z = grid.shape[1:], 1j * _sizes(surface, emittances)[:, None] * grid.reshape(2, -1)
    with progress.task("footprint"), np.errstate(all="ignore"):
        tori, strayed = tori_through(surface, z, COARSE_LATTICE), wander_from(surface, z, _TURNS)
        again = ~(_errors(surface, tori, strayed, shape) <= tolerance) & (
            strayed < harmonics.WANDER
        )
        tori[again] = tori_through(surface, z[:, again])
        errors = _errors(surface, tori, strayed, shape)
    tunes = np.where(np.isinf(strayed), np.nan, tori.tunes)
    errors[np.isnan(tunes).any(axis=0)] = np.nan
    trusted = ((errors <= tolerance) & (tori.drift <= drift_limit(tolerance))).reshape(shape)
    q, p = arrays.q_and_p(list(surface.outward(z).reshape(4, *shape)))
    tunes, errors = tunes.reshape(2, *shape), errors.reshape(shape)
    return Footprint(K, emittances, grid, q, p, ring_tunes(K.map, tunes), errors, trusted, tunes)
