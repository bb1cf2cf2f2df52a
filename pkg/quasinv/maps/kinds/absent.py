"""Maps that a file could not hold."""

from dataclasses import dataclass
from functools import cached_property

from quasinv.arrays import Floats
from quasinv.maps.kinds.model import Document, Model
from quasinv.maps.kinds.taylor import LOOSEST, TaylorModel, restored_about, tabulated
from quasinv.maps.language import coerce
from quasinv.maps.local.jet import unit_powers
from quasinv.maps.local.periods import Periods
from quasinv.maps.motion.differences import InterpretedMotion
from quasinv.maps.motion.motion import Motion


@dataclass(frozen=True, eq=False, repr=False)
class AbsentModel(TaylorModel):
    """What a file keeps of a map that was a Python function: its linear part."""

    angles: Periods = ()

    is_at_hand = False
    key = None  # type: ignore[assignment]
    series_cure = "Make the map again, and give it to load as map=."

    @property
    def description(self) -> str:
        return self.name

    @property
    def periods(self) -> Periods:
        return self.angles

    def step(self, *points: Floats) -> tuple[Floats, ...]:
        self.require_at_hand()
        return points

    def as_element(self) -> None:
        return None

    @cached_property
    def motion(self) -> Motion:
        return InterpretedMotion(self)

    @property
    def form(self) -> str:
        return "function"

    def document(self) -> Document:
        return Model.document(self)


def restored(given: Document, variables: int) -> AbsentModel:
    """The inverse of `Model.document`."""
    name, about = str(given.get("name", "table")), restored_about(given, variables)
    units = unit_powers(variables)
    rows = [
        dict(zip(units, map(float, row), strict=True))
        for _, row in zip(units, given["matrix"], strict=True)
    ]
    linear = tabulated(rows, 1, name, tolerance=LOOSEST)
    periods = coerce.periods(given.get("periods", (None, None)), variables)
    return AbsentModel(linear.polynomials, name=name, angles=periods, **about)
