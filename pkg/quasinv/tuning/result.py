"""What tuning has found."""

import math
from dataclasses import dataclass, field

from quasinv.display import Columns, Tabular
from quasinv.errors import InputError
from quasinv.interop.codes import variables
from quasinv.interop.text import FilePath
from quasinv.maps.map import Map
from quasinv.tracking.outline import Aperture
from quasinv.tuning import strengths
from quasinv.tuning.knobs import KnobValues

Pair = tuple[Aperture | None, Aperture | None]  # before and after

_REAL_GAIN = 1.02  # a smaller one is within the raggedness of an aperture


@dataclass(frozen=True, eq=False, repr=False)
class Tuning(Tabular):
    """The `knobs` that were found, their `map`, and the tracked aperture `before` and `after`.

    `areas` are the areas before and after, as means over all rings and momenta that were tuned.
    They and the apertures are None only if their tracking was interrupted too. `by_momentum` has
    the first ring's apertures (before, after) for each of `deltas`; None where nothing is stable.
    """

    knobs: KnobValues
    map: Map
    before: Aperture | None
    after: Aperture | None
    evaluations: int
    interrupted: bool
    areas: tuple[float, float] | None = None
    by_momentum: dict[float, Pair] = field(default_factory=dict)

    _FACTS = "areas", "gain", "improved", "evaluations", "interrupted"

    def apply(self, lattice: object) -> None:
        """Set the knobs in the pyAT lattice, Xsuite line or MAD-X instance that they belong to."""
        variables.apply(lattice, named(self))

    def save(self, path: FilePath) -> None:
        """Write the knobs as MAD-X assignments (.str or .madx), or as .json."""
        strengths.write(path, named(self))

    @property
    def gain(self) -> float:
        """The tracked area after, over that before."""
        if self.areas is None:
            return math.nan
        before, after = self.areas
        return 1.0 if after == before else after / before if before else math.inf

    @property
    def improved(self) -> bool:
        return self.gain >= _REAL_GAIN

    def __repr__(self) -> str:
        found = "not tracked"
        if self.areas:
            areas = "tracked area from {:.4g} to {:.4g}".format(*self.areas)
            found = f"{areas}, " + (f"a gain of {self.gain:.3g}" if self.improved else "no gain")
            found += ", beyond the map's series" * bool(beyond_series(self))
        return f"<Tuning{' (interrupted)' * self.interrupted}: {found}>"

    def _title(self) -> str:
        return "Tuning" + ", beyond the map's series" * bool(beyond_series(self))

    def _tables(self) -> list[Columns]:
        knobs = self.knobs.items() if isinstance(self.knobs, dict) else list(enumerate(self.knobs))
        areas = [[x and x.area for x in pair] for pair in self.by_momentum.values()]
        return [
            {"knobs": [name for name, _ in knobs], "value": [value for _, value in knobs]},
            {"delta": list(self.by_momentum), "areas": areas},
        ]


def named(found: Tuning) -> dict[str, float]:
    if not isinstance(found.knobs, dict):
        raise InputError("These knobs have no names. Give them to optimise by name.")
    return found.knobs


def beyond_series(found: Tuning) -> Aperture | None:
    return next((x for x in (found.after, found.before) if x and x.beyond_series.any()), None)
