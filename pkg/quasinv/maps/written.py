"""Maps from what a user writes: formulas, or a Python function."""

from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass, replace
from typing import Any, cast

from quasinv import arrays, limits
from quasinv.arrays import Floats, PointsLike
from quasinv.errors import FormulaError, InputError, shown
from quasinv.maps.kinds.formula import FormulaModel
from quasinv.maps.kinds.function import FunctionModel
from quasinv.maps.language import coerce
from quasinv.maps.language.coerce import Value
from quasinv.maps.language.expression import Expression
from quasinv.maps.language.parser import parse, substitute
from quasinv.maps.language.system import VARIABLES, System
from quasinv.maps.map import FormulaMap, Map
from quasinv.maps.planes import variables_of

# Of q and p, or of their pairs; None for a coordinate that is no angle.
Periods = Sequence[Value | Sequence[Value | None] | None]
UserStep = Callable[[Any, Any], object]  # of arrays q and p, or of pairs of them

_USUAL_PAIRS = ("q", "p"), ("x", "px"), ("x", "y"), ("y", "py")
_USUAL_NAMES = ("p",), ("x",), ("y",), ("px",)


def formula_map(
    formulas: Sequence[Expression],
    parameters: dict[str, Value],
    fixed_point: tuple[PointsLike, PointsLike] | Floats | None = None,
    periods: Periods | None = None,
    sources: Sequence[Value] = (),
) -> FormulaMap:
    """From formulas in the package's own variables. `sources` may hold the user's symbols."""
    system, count = System.of(formulas, parameters), len(formulas)
    if periods is not None:
        system = replace(system, periods=coerce.period_formulas(periods, count))
        if any(x and not x.names <= dict(system.values).keys() for x in system.periods):
            raise InputError("A period must be a number, or made of the map's parameters.")
    guess = None if fixed_point is None else arrays.one_point(count, fixed_point, "fixed_point")
    symbols = coerce.symbols_in(*sources, *parameters.values())
    return FormulaMap(FormulaModel(system, guess, None, symbols))


def planar_map(
    q: Value,
    p: Value,
    /,
    *,
    fixed_point: arrays.Point | None = None,
    periods: Periods | None = None,
    variables: Sequence[Value] | None = None,
    **parameters: Value,
) -> FormulaMap:
    """The map with these formulas for q' and p', as text or SymPy expressions.

    `fixed_point` is a first guess. Without it the origin is taken if it is fixed, and
    otherwise a stable fixed point is looked for near it. The parameters decide the
    arithmetic: rationals and strings are exact, floats and irrational values give floats,
    and a name without a value gives closed forms.

    The variables are q and p; failing those, x and px, or x and y; or the two names in
    `variables`. A coordinate is an angle if its formula is mod(..., period), or if `periods`
    gives it one, as in ("2*pi", None).

    >>> planar_map("p", "-q + a*p + p^2", a="1/2").arithmetic
    'exact'
    """
    given = coerce.expression(q, "q'"), coerce.expression(p, "p'")
    names = given[0].names | given[1].names
    # These two keywords are younger than the maps that may have a parameter of that name.
    if "periods" in names and periods is not None:
        parameters["periods"], periods = cast(Value, periods), None
    if "variables" in names and variables is not None:
        parameters["variables"], variables = cast(Value, variables), None
    own = _variables(names - parameters.keys(), variables, _USUAL_PAIRS)
    formulas = [_renamed(formula, own, VARIABLES[2], names) for formula in given]
    return formula_map(formulas, parameters, fixed_point, periods, (q, p))


def coupled_map(
    x: Value,
    px: Value,
    y: Value,
    py: Value,
    *,
    fixed_point: tuple[PointsLike, PointsLike] | Floats | None = None,
    periods: Periods | None = None,
    **parameters: Value,
) -> FormulaMap:
    """The map of four variables with these formulas for x', px', y' and py'.

    `fixed_point` and `periods` have the form ((x, y), (px, py)). See `planar_map` for the rest.

    >>> coupled_map("px", "-x + px/2 + px^2 - py^2", "py", "-y + py/3 - 2*px*py").arithmetic
    'exact'
    """
    given = x, px, y, py
    formulas = [
        coerce.expression(f, f"{name}'") for f, name in zip(given, VARIABLES[4], strict=True)
    ]
    return formula_map(formulas, parameters, fixed_point, periods, given)


def mcmillan_form(
    force: Value, /, *, fixed_point: arrays.Point | None = None, **parameters: Value
) -> FormulaMap:
    """The map q' = p, p' = -q + f(p), for the force f, in p or in x. See `planar_map`.

    >>> round(mcmillan_form("a*p + p**2", a="1/2").tune, 6)
    0.209785
    """
    f = coerce.expression(force, "the force")
    f = _renamed(f, _variables(f.names - parameters.keys(), None, _USUAL_NAMES), ("p",), f.names)
    if "q" in f.names:
        raise FormulaError("The force must be a function of p alone. For q too, use planar_map.")
    options: dict[str, Any] = parameters  # which may hold planar_map's own keywords
    made = planar_map("p", f"-q + {f.text}", fixed_point=fixed_point, **options).internal
    return FormulaMap(replace(made, symbols=coerce.symbols_in(force, *made.symbols)))


def _variables(unset: Set[str], given: object, usual: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
    """The user's names for the variables: those given, or the first usual ones that occur."""
    if given is None:
        if unset & set(usual[0]):
            return usual[0]
        return next((names for names in usual if unset >= set(names)), usual[0])
    names = tuple(map(str, given)) if isinstance(given, tuple | list) else ()
    if len(set(names)) != len(usual[0]) or not unset >= set(names):
        raise InputError(
            f"variables must be {len(usual[0])} names that the formulas use and that have no "
            f"value, not {shown(given)}."
        )
    return names


def _renamed(
    formula: Expression, old: tuple[str, ...], new: tuple[str, ...], names: Set[str]
) -> Expression:
    if old == new:
        return formula
    if taken := names & set(new) - set(old):
        raise InputError(
            f"{min(taken)} stands for a variable inside quasinv. Rename that parameter."
        )
    return substitute(formula, {a: parse(b) for a, b in zip(old, new, strict=True)})


@dataclass(frozen=True)
class _InPairs:
    """A function of (x, y) and (px, py), as one of the four variables."""

    function: UserStep

    def __call__(self, *points: Floats) -> object:
        result = self.function(*arrays.q_and_p(points))
        return arrays.flattened(result, 4) or result

    @property
    def __name__(self) -> str:
        return str(getattr(self.function, "__name__", "given"))


def from_function(
    step: UserStep,
    *,
    fixed_point: tuple[PointsLike, PointsLike] | Floats | None = None,
    inverse: UserStep | None = None,
    periods: Periods | None = None,
    degree: int = 11,
    plane: str = "x",
) -> Map:
    """The map that a vectorised function (q, p) -> (q', p') computes; NaN means lost.

    `fixed_point` is a first guess. Without `inverse`, tracking backwards solves for each step by
    Newton's method. `periods` are those of q and p, or None for one that is no angle; a `%` in
    the function is noticed without it. The series comes from sampling the function, through
    `degree` or as far as that can tell it, and `notes` gives its error. With plane="xy", q and p
    are the pairs (x, y) and (px, py).
    """
    if not callable(step) or not (inverse is None or callable(inverse)):
        raise InputError("from_function takes a function of two arrays, q and p.")
    count = len(variables_of(plane))
    guess = arrays.one_point(count, (0, 0) if fixed_point is None else fixed_point, "fixed_point")
    model = FunctionModel(
        step if count == 2 else _InPairs(step),
        guess,
        inverse if count == 2 or inverse is None else _InPairs(inverse),
        wanted_degree=limits.whole_number(degree, "degree", 1, limits.SAMPLED_DEGREE),
        given_periods=None if periods is None else coerce.periods(periods, count),
    )
    return Map(model)
