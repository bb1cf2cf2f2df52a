"""Slow extraction with a momentum spread: the Steinbach diagram, and the Hardt condition."""

import math
import warnings
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays, limits, progress
from quasinv.analysis.curves.extraction import Extraction, extraction, is_trapping
from quasinv.analysis.curves.region import StableRegion
from quasinv.analysis.triangles import (
    Machine,
    Momenta,
    nearest_third,
    read_only,
    triangle,
    warn_of_missing,
)
from quasinv.arrays import Floats
from quasinv.display import Tabular
from quasinv.errors import InputError, MapError


@dataclass(frozen=True, eq=False, repr=False)
class Steinbach(Tabular):
    """The stable `regions` at the momenta `deltas`, next to a third-order `resonance`.

    The tune meets it at `resonant_delta`, which is NaN if it does so nowhere near. A momentum
    without an answer has None for its region, NaN for its numbers, and the reason in `errors`.
    Where it is `trapped`, the arms close around islands: particles outside swing far, but stay.
    """

    deltas: Floats
    tunes: Floats
    resonance: Fraction
    resonant_delta: float
    regions: tuple[StableRegion | None, ...]
    trapped: tuple[bool, ...]
    errors: tuple[str, ...]

    _FACTS = "resonance", "resonant_delta"
    _COLUMNS = "deltas", "tunes", "areas", "amplitudes", "trapped", "errors"

    @property
    def areas(self) -> Floats:
        return read_only([x.area if x else math.nan for x in self.regions])

    @property
    def amplitudes(self) -> Floats:
        """sqrt(area / pi): the normalised amplitude sqrt(2 J) of the last stable particle."""
        return read_only(np.sqrt(self.areas / np.pi))

    def __repr__(self) -> str:
        return (
            f"<Steinbach: resonance {self.resonance} at delta {self.resonant_delta:.6g}; "
            f"{_count(self.errors)}{f', {sum(self.trapped)} with islands' * any(self.trapped)}>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Separatrices(Tabular):
    """The `extractions` at one `septum`, for the momenta `deltas`. Arrays run over those.

    A momentum without an answer has None, NaN for its numbers, and the reason in `errors`.
    """

    deltas: Floats
    septum: float
    extractions: tuple[Extraction | None, ...]
    errors: tuple[str, ...]

    _FACTS = "septum", "angle_spread"
    _COLUMNS = "deltas", "areas", "p", "slopes", "spiral_steps", "spiral_kicks", "errors"

    def _each(self, name: str) -> Floats:
        return read_only([getattr(x, name) if x else math.nan for x in self.extractions])

    @property
    def areas(self) -> Floats:
        return self._each("area")

    @property
    def p(self) -> Floats:
        """The angle of the outgoing arm at the septum."""
        return self._each("p")

    @property
    def slopes(self) -> Floats:
        return self._each("slope")

    @property
    def spiral_steps(self) -> Floats:
        return self._each("spiral_step")

    @property
    def spiral_kicks(self) -> Floats:
        return self._each("spiral_kick")

    @property
    def angle_spread(self) -> float:
        """The range of `p`, which the Hardt condition makes zero. NaN if a momentum has none."""
        return float(np.ptp(self.p))

    def __repr__(self) -> str:
        return (
            f"<Separatrices at q = {self.septum:.5g}: {_count(self.errors)}; "
            f"angle spread {self.angle_spread:.4g}>"
        )


def _count(errors: tuple[str, ...]) -> str:
    missing = sum(map(bool, errors))
    count = f"{len(errors)} moment{'a' if len(errors) > 1 else 'um'}"
    return count + f", {missing} without an answer" * bool(missing)


def steinbach(m: Machine, deltas: ArrayLike) -> Steinbach:
    """The stable area against momentum, on both sides of the nearest third-order resonance.

    `m` is a ring, formulas with a parameter delta, or a function that gives the map at a delta.
    Of two planes it takes the horizontal one. K gives each triangle, and the map confirms it.

    >>> import quasinv as qi
    >>> parts = [qi.arc("0.336 - 4*delta", beta=10), qi.multipole([0, 0, 1.5])]
    >>> steinbach(qi.ring(parts), [0, 1e-3])
    <Steinbach: resonance 1/3 at delta 0.000666667; 2 momenta>
    """
    deltas, momenta = arrays.momenta(deltas, "deltas", limits.EXTRACTED_MOMENTA), Momenta.of(m)
    tunes = np.array([momenta.tune(delta) for delta in deltas.tolist()])
    if np.isnan(tunes).all():
        momenta.at(float(deltas[0])).internal.require_stable()
    nearest = int(np.nanargmin(np.abs(np.abs(tunes - 0.5) - 1 / 6)))
    resonance = nearest_third(tunes[nearest])
    regions: list[StableRegion | None] = [None] * len(deltas)
    errors = [""] * len(deltas)
    with progress.task("steinbach"):
        for k, delta in enumerate(deltas.tolist()):
            progress.doing(f"momentum {k + 1} of {len(deltas)}")
            try:
                if abs(tunes[k] - resonance) > 1 / 6:
                    raise MapError(f"The tune {tunes[k]:.6f} is far from {resonance}.")
                regions[k] = triangle(momenta.at(delta))
            except MapError as error:
                errors[k] = str(error)
    warn_of_missing(deltas, tuple(errors))
    resonant = momenta.crossing(float(resonance), float(deltas[nearest]))
    given = read_only(deltas), read_only(tunes)
    trapped = tuple(x is not None and is_trapping(x) for x in regions)
    return Steinbach(*given, resonance, resonant, tuple(regions), trapped, tuple(errors))


def separatrices(
    m: Machine, deltas: ArrayLike, septum: float, *, place: str | int | None = None
) -> Separatrices:
    """The outgoing separatrix at a septum for each momentum, and how far they are from overlapping.

    `m` is as for `steinbach`. The septum is at this q from the axis, not from the closed orbit. It
    stands at the entrance of the ring's element `place`, or else at the start of the turn.
    """
    deltas, septum = (
        arrays.momenta(deltas, "deltas", limits.EXTRACTED_MOMENTA),
        arrays.number(septum, "septum"),
    )
    momenta = Momenta.of(m, place)
    found: list[Extraction | None] = [None] * len(deltas)
    errors, doubts = [""] * len(deltas), dict[str, warnings.WarningMessage]()
    with progress.task("separatrices"):
        for k, delta in enumerate(deltas.tolist()):
            progress.doing(f"momentum {k + 1} of {len(deltas)}")
            try:
                with warnings.catch_warnings(record=True, action="always") as caught:
                    found[k] = _extracted(triangle(momenta.at(delta)), septum)
                doubts |= {f"At delta = {delta:g}: {x.message}": x for x in caught}
            except MapError as error:
                errors[k] = str(error)
    for text, doubt in doubts.items():
        warnings.warn(text, doubt.category, stacklevel=2)
    warn_of_missing(deltas, tuple(errors))
    return Separatrices(read_only(deltas), septum, tuple(found), tuple(errors))


def _extracted(region: StableRegion, septum: float) -> Extraction:
    if not region.area:
        raise MapError("On the resonance the arms have no saddles. Take a momentum beside it.")
    try:
        return extraction(region, septum)
    except InputError as error:  # the septum cuts this momentum's region, and may clear the others
        raise MapError(str(error)) from None
