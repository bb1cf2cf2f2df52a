"""The tunes of a beam, on Xsuite's grid of amplitudes."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays, limits, progress
from quasinv.analysis import thresholds
from quasinv.analysis.cell import ring_tunes
from quasinv.analysis.tori.crossings import Resonance, resonances_on
from quasinv.analysis.tori.mesh import COARSE_MESH
from quasinv.analysis.tori.normalised import ModePair, pair_of, wander_from
from quasinv.analysis.tori.shells import drift_limit, errors_between, slope_between
from quasinv.analysis.tori.tori import Tori, tori_through
from quasinv.arrays import Bools, Floats
from quasinv.errors import InputError
from quasinv.theory.invariant import InvariantPair, require_pair
from quasinv.tracking.validity import reach_of, warn_beyond_series

MASSES = {"proton": 938.27208943e6, "electron": 0.51099895069e6}  # in eV, CODATA 2022
# Xsuite's grid starts at this many sigmas, and keeps this angle from the axes.
_FIRST, _CLEAR = 0.1, 0.05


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
    trusted: Bools
    _cell_tunes: Floats

    def resonances(self, order: int = 10) -> list[Resonance]:
        """Those through this order that the footprint crosses, strongest first.

        Each is confirmed by tracking. Where K's tunes are not trusted, tracked ones stand in.
        A periodic ring has only those of its cell, which are named in the ring's tunes.
        """
        pair = pair_of(self.invariant)
        known = np.where(self.trusted, self._cell_tunes, np.nan)
        order = limits.whole_number(order, "order", 1, limits.RESONANCE_ORDER)
        sizes = _sizes(pair, self.emittances)
        (x, y), (px, py), m = self.q, self.p, pair.map
        warn_beyond_series(m, reach_of(m, [z.ravel() for z in (x, px, y, py)]), "The beam")
        with progress.task("resonances"):
            return resonances_on(pair, self.sigmas, sizes, known, order)

    def __repr__(self) -> str:
        good = self.tunes[:, self.trusted]
        spans = " and ".join(f"{x.min():.6f} to {x.max():.6f}" for x in good if x.size)
        counts = f"{good.shape[1]} of {self.trusted.size} points trusted"
        return f"<Footprint: {counts}{', tunes ' * bool(spans)}{spans}>"


def geometric(
    emittances: ArrayLike, energy: float | None, mass: float | str | None
) -> tuple[float, float]:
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


def _slopes(pair: ModePair, tori: Tori, shape: tuple[int, ...]) -> Floats:
    """The steepest along the ray, and towards the next ray, at each radius."""
    index = np.arange(math.prod(shape)).reshape(shape)
    inner, beside = (
        index[:, np.abs(np.arange(shape[1]) - 1)],
        index[np.abs(np.arange(shape[0]) - 1)],
    )
    each = [slope_between(tori[other.ravel()], tori).reshape(shape) for other in (inner, beside)]
    each[0][:, 0] = np.abs(tori.tunes - pair.tunes[:, None]).max(axis=0).reshape(shape)[:, 0]
    return np.tile(np.fmax.reduce(np.concatenate(each), axis=0), shape[0])


def _errors(pair: ModePair, tori: Tori, strayed: Floats, shape: tuple[int, ...]) -> Floats:
    """Infinite where tracking contradicts the torus."""
    errors, foretold = errors_between(pair, [tori], _slopes(pair, tori, shape))
    sound = np.maximum(strayed, foretold) <= thresholds.WANDER
    # A change of the smaller action is that much further in distance.
    thinness = np.sqrt(tori.actions.min(axis=0) / tori.actions.sum(axis=0))
    sound &= strayed * thinness <= thresholds.STRAYED * (
        foretold + thresholds.FOOTPRINT_TURNS * tori.least_error
    )
    return np.where(sound, thresholds.FOOTPRINT_MARGIN * errors, np.inf)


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
    pair, emittances = pair_of(K), geometric(emittances, energy, mass)
    counts = (limits.whole_number(n, x, 2, 1000) for n, x in ((radii, "radii"), (angles, "angles")))
    grid, tolerance = (
        _grid(arrays.positive(sigmas, "sigmas"), *counts),
        arrays.positive(tolerance, "tolerance"),
    )
    shape, z = grid.shape[1:], 1j * _sizes(pair, emittances)[:, None] * grid.reshape(2, -1)
    with progress.task("footprint"), np.errstate(all="ignore"):
        tori, strayed = (
            tori_through(pair, z, COARSE_MESH),
            wander_from(pair, z, thresholds.FOOTPRINT_TURNS),
        )
        again = ~(_errors(pair, tori, strayed, shape) <= tolerance) & (strayed < thresholds.WANDER)
        tori[again] = tori_through(pair, z[:, again])
        errors = _errors(pair, tori, strayed, shape)
    tunes = np.where(np.isinf(strayed), np.nan, tori.tunes)
    errors[np.isnan(tunes).any(axis=0)] = np.nan
    trusted = ((errors <= tolerance) & (tori.drift <= drift_limit(tolerance))).reshape(shape)
    q, p = arrays.q_and_p(list(pair.outward(z).reshape(4, *shape)))
    tunes, errors = tunes.reshape(2, *shape), errors.reshape(shape)
    return Footprint(K, emittances, grid, q, p, ring_tunes(K.map, tunes), errors, trusted, tunes)
