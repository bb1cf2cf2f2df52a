"""The maps of the paper, all in McMillan form, with trace a = 2 cos(2 pi tune)."""

from fractions import Fraction
from typing import Any, cast

from quasinv.errors import InputError
from quasinv.maps import coerce
from quasinv.maps.coerce import Value
from quasinv.maps.expansion import SeriesAlgebra
from quasinv.maps.formula import FormulaMap, mcmillan_form
from quasinv.maps.integrable import INVARIANTS, IntegrableMap
from quasinv.numbers import balls

FORCES = {
    "henon-quadratic": "a*p + p^2",
    "henon-cubic": "a*p + p^3",
    "mcmillan": "(a*p - beta*p^2)/(alpha*p^2 + beta*p + 1)",
    "suris-exponential": (
        "log(((1 + a/4)*exp(p)^2 - (1 - beta)*exp(p) + (1 - beta - a/4))"
        "/((1 + beta - a/4)*exp(p)^2 - (1 + beta)*exp(p) + (1 + a/4)))"
    ),
    "suris-trigonometric": "2*atan2(a*sin(p) + 2*beta*(cos(p) - 1), 4*cos(p) - 2 + 2*beta*sin(p))",
}

_RATIONAL_TRACES = {Fraction(1, 6): 1, Fraction(1, 4): 0, Fraction(1, 3): -1}


def named_map(name: str, /, tune: Value = None, **parameters: Value) -> FormulaMap:
    """One of FORCES. Parameters that are None stay free."""
    given = {key: value for key, value in parameters.items() if value is not None}
    if tune is not None:
        if "a" in given:
            raise InputError("Give either a or tune, not both: a = 2 cos(2 pi tune).")
        given["a"] = _trace(tune)
    made = mcmillan_form(FORCES[name], **given)
    kind = IntegrableMap if name in INVARIANTS else FormulaMap
    symbols = coerce.symbols_in(tune, *made._user_symbols)
    return kind(made._q, made._p, made._values, None, name, symbols)


def _trace(tune: Value) -> Any:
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


def henon_quadratic(a: Value = None, *, tune: Value = None) -> FormulaMap:
    """The quadratic Henon map, f(p) = a p + p^2: a ring with one thin sextupole."""
    return named_map("henon-quadratic", tune, a=a)


def henon_cubic(a: Value = None, *, tune: Value = None) -> FormulaMap:
    """The cubic Henon map, f(p) = a p + p^3: a ring with one thin octupole."""
    return named_map("henon-cubic", tune, a=a)


def mcmillan(
    a: Value = None, alpha: Value = None, beta: Value = None, *, tune: Value = None
) -> IntegrableMap:
    """The integrable McMillan map, f(p) = (a p - beta p^2) / (alpha p^2 + beta p + 1)."""
    return cast(IntegrableMap, named_map("mcmillan", tune, a=a, alpha=alpha, beta=beta))


def suris_exponential(a: Value = None, beta: Value = None, *, tune: Value = None) -> IntegrableMap:
    """Suris's integrable map with an invariant in sinh and cosh (the paper's f_II)."""
    return cast(IntegrableMap, named_map("suris-exponential", tune, a=a, beta=beta))


def suris_trigonometric(
    a: Value = None, beta: Value = None, *, tune: Value = None
) -> IntegrableMap:
    """Suris's integrable map with an invariant in sin and cos."""
    return cast(IntegrableMap, named_map("suris-trigonometric", tune, a=a, beta=beta))
