"""An invariant as a value. It knows nothing of how it is derived, printed or stored."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from quasinv.arrays import Floats
from quasinv.errors import InputError, LimitError
from quasinv.maps.map import Map
from quasinv.numbers.closed_forms import ClosedForms
from quasinv.numbers.rationals import to_float
from quasinv.numbers.text import Unparsed

T = TypeVar("T")


@dataclass(frozen=True, eq=False, repr=False)
class Coefficients:
    """What invariants in any number of variables share."""

    map: Map
    order: int
    method: str
    values: Sequence[Any]
    amplitude: float | None = None  # of a fit
    field: ClosedForms | None = None
    symbols: tuple[Any, ...] = ()  # the user's own, besides those of the map

    @property
    def arithmetic(self) -> str:
        if self.field is not None:
            return "symbolic"
        is_exact = isinstance(self.values, Unparsed) or isinstance(self.values[0], Fraction)
        return "exact" if is_exact else "float"

    @property
    def identity(self) -> tuple[Any, ...]:
        return self.map, self.order, self.method, self.field, tuple(self.values)

    @property
    def title(self) -> str:
        fitted = f", to amplitude {self.amplitude:.6g}" if self.amplitude else ""
        return f"{self.method}, order {self.order}{fitted}"

    @cached_property
    def floats(self) -> Floats:
        if self.field is not None:
            raise InputError(
                "This needs numbers, but the invariant is a closed form. Give its parameters "
                "values, as in K.subs(a=0.5)."
            )
        numbers = self.values
        if isinstance(numbers, Unparsed):
            numbers = numbers.doubles  # None, which becomes NaN, where there is none
        elif self.arithmetic == "exact":
            numbers = list(map(to_float, numbers))
        found = np.array(numbers, float)
        if not np.isfinite(found).all():
            raise LimitError("A coefficient is too large for a float. Use to_sympy(), or rescale.")
        return found

    def once(self, name: str, make: Callable[[], T]) -> T:
        """What a higher layer derives from this invariant, made on first use and never pickled."""
        kept = vars(self).setdefault("_kept", {})
        if name not in kept:
            kept[name] = make()
        found: T = kept[name]
        return found

    def __getstate__(self) -> dict[str, Any]:
        # Without what cached properties hold.
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
