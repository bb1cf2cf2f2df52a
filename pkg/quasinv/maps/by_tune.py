"""Maps in McMillan form whose trace `a` can be given as a tune."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Self

from quasinv.errors import InputError
from quasinv.maps.language import coerce
from quasinv.maps.language.coerce import Value
from quasinv.maps.language.expansion import SeriesAlgebra
from quasinv.maps.map import FormulaMap
from quasinv.numbers import balls

_RATIONAL_TRACES = {Fraction(1, 6): 1, Fraction(1, 4): 0, Fraction(1, 3): -1}


@dataclass(frozen=True, eq=False, repr=False)
class NamedMap(FormulaMap):
    def subs(self, /, **values: Value) -> Self:
        """The map with new values for some of its parameters; `tune` can stand in for `a`."""
        own = "tune" in self.free_parameters
        return super().subs(**(values if own else with_trace(values)))


def with_trace(values: dict[str, Value]) -> dict[str, Value]:
    if "tune" not in values:
        return values
    if "a" in values:
        raise InputError("Give either a or tune, not both: a = 2 cos(2 pi tune).")
    return {k: x for k, x in values.items() if k != "tune"} | {"a": _trace(values["tune"])}


def _trace(tune: Value) -> Value:
    given = coerce.expression(tune, "tune")
    if given.names:
        return f"2*cos(2*pi*({given.text}))"
    with balls.precision(balls.JET_BITS):
        value = given.evaluate(SeriesAlgebra(balls.BALLS, 0), {})
        if not 0 < value < 0.5:
            raise InputError(
                f"The tune of a map in McMillan form lies strictly between 0 and 1/2, and "
                f"{float(value):g} does not. Drop the integer part, and for a tune above 1/2 give "
                "1 - tune: the same motion, mirrored."
            )
        simple = balls.midpoint(value).limit_denominator(64)
        # The double nearest to 1/5 means that resonance, not a pole 1e-17 away from it.
        meant = float(simple) == float(value) if given.has_float else False
        if not (meant or value.overlaps(balls.BALLS.rational(simple))):
            return f"2*cos(2*pi*({given.text}))"
    if simple in _RATIONAL_TRACES:
        return (float if given.has_float else int)(_RATIONAL_TRACES[simple])
    return f"2*cos(2*pi*{simple})"
