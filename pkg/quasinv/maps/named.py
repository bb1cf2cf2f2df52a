"""The paper's maps, in McMillan form with trace a = 2 cos(2 pi tune), and Henon's in 4D."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

from quasinv.errors import InputError, shown
from quasinv.maps.by_tune import NamedMap, with_trace
from quasinv.maps.integrable import INVARIANTS, IntegrableMap
from quasinv.maps.language import coerce
from quasinv.maps.language.coerce import Value
from quasinv.maps.map import FormulaMap
from quasinv.maps.written import coupled_map, mcmillan_form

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


def named_map(name: str, /, tune: Value | None = None, **parameters: Value | None) -> FormulaMap:
    """One of FORCES. Parameters that are None stay free."""
    given = {
        key: value for key, value in (parameters | {"tune": tune}).items() if value is not None
    }
    values: dict[str, Any] = with_trace(given)
    made = mcmillan_form(FORCES[name], **values)
    kind = IntegrableMap if name in INVARIANTS else NamedMap
    symbols = coerce.symbols_in(tune, *made.internal.symbols)
    return kind(replace(made.internal, name=name, symbols=symbols))


def henon_quadratic(a: Value | None = None, *, tune: Value | None = None) -> FormulaMap:
    """The quadratic Henon map, f(p) = a p + p^2: a ring with one thin sextupole."""
    return named_map("henon-quadratic", tune, a=a)


def henon_cubic(a: Value | None = None, *, tune: Value | None = None) -> FormulaMap:
    """The cubic Henon map, f(p) = a p + p^3: a ring with one thin octupole."""
    return named_map("henon-cubic", tune, a=a)


def henon_4d(tunes: Sequence[Value] = ("nu_x", "nu_y")) -> FormulaMap:
    """A thin sextupole, px += x^2 - y^2 and py -= 2 x y, and a clockwise turn in each plane.

    The tunes are the parameters nu_x and nu_y.
    """
    if isinstance(tunes, str) or not hasattr(tunes, "__len__") or len(tunes) != 2:
        raise InputError(f"tunes must be a pair, such as (0.28, 0.31), not {shown(tunes)}.")
    for tune in tunes:
        coerce.expression(tune, "Each of the tunes")
    formulas = []
    for q, kicked in (("x", "(px + x^2 - y^2)"), ("y", "(py - 2*x*y)")):
        cos, sin = f"cos(2*pi*nu_{q})", f"sin(2*pi*nu_{q})"
        formulas += [f"{cos}*{q} + {sin}*{kicked}", f"{cos}*{kicked} - {sin}*{q}"]
    made = coupled_map(*formulas, nu_x=tunes[0], nu_y=tunes[1])
    return FormulaMap(replace(made.internal, name="henon-4d"))


def mcmillan(
    a: Value | None = None,
    alpha: Value | None = None,
    beta: Value | None = None,
    *,
    tune: Value | None = None,
) -> IntegrableMap:
    """The integrable McMillan map, f(p) = (a p - beta p^2) / (alpha p^2 + beta p + 1)."""
    return cast(IntegrableMap, named_map("mcmillan", tune, a=a, alpha=alpha, beta=beta))


def suris_exponential(
    a: Value | None = None, beta: Value | None = None, *, tune: Value | None = None
) -> IntegrableMap:
    """Suris's integrable map with an invariant in sinh and cosh (the paper's f_II)."""
    return cast(IntegrableMap, named_map("suris-exponential", tune, a=a, beta=beta))


def suris_trigonometric(
    a: Value | None = None, beta: Value | None = None, *, tune: Value | None = None
) -> IntegrableMap:
    """Suris's integrable map with an invariant in sin and cos."""
    return cast(IntegrableMap, named_map("suris-trigonometric", tune, a=a, beta=beta))
