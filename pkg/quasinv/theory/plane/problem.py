"""A request for an invariant, checked and put in one arithmetic."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from quasinv import limits
from quasinv.errors import InputError, LimitError
from quasinv.maps.language import coerce
from quasinv.maps.language.expansion import SeriesAlgebra
from quasinv.maps.language.expression import Expression
from quasinv.maps.local.jet import Jet
from quasinv.maps.map import Map, require_map
from quasinv.numbers.closed_forms import ClosedForms, NewGenerator
from quasinv.numbers.field import Unrepresentable
from quasinv.numbers.rationals import RATIONALS
from quasinv.theory.plane.plan import METHODS, Plan, make_plan


@dataclass(frozen=True)
class Problem:
    map: Map
    order: int
    method: str
    constants: tuple[Expression, ...] = ()  # the given C_k of a plain invariant
    symbols: tuple[Any, ...] = ()  # the user's SymPy symbols in them

    @cached_property
    def plan(self) -> Plan:
        return make_plan(self.map, self.order, self.method)

    @cached_property
    def _names(self) -> list[str]:
        return sorted(set().union(*(constant.names for constant in self.constants)))

    @cached_property
    def arithmetic(self) -> str:
        if self._names or self.map.arithmetic == "symbolic":
            return "symbolic"
        return "float" if any(c.has_float for c in self.constants) else self.map.arithmetic

    @cached_property
    def jet(self) -> Jet:
        if self.arithmetic == "symbolic" and self.order > limits.CLOSED_FORM_ORDER:
            raise LimitError(
                f"Closed forms stop at order {limits.CLOSED_FORM_ORDER}, the limit. "
                "Lower the order, or give every parameter a value."
            )
        jet = self.map.internal.jet(self.plan.map_degree)
        if self._names and self.map.arithmetic == "float":
            raise InputError(
                "Constants can stay free only on a map with exact or free parameters. "
                'Give the parameters as fractions, such as "1/2".'
            )
        return jet.with_generators(self._names) if self._names else jet

    @property
    def closed_forms(self) -> ClosedForms | None:
        return self.jet.field if isinstance(self.jet.field, ClosedForms) else None

    @cached_property
    def given(self) -> list[Any]:
        """The constants as rationals, or as closed forms."""
        algebra = SeriesAlgebra(self.closed_forms or RATIONALS, 0)
        try:
            return [constant.evaluate(algebra, {}) for constant in self.constants]
        except (Unrepresentable, NewGenerator):
            raise InputError("A constant must be a fraction, a float or a name.") from None


def pose(m: Map, order: int, method: str, constants: Any = None) -> Problem:
    require_map(m)
    order = limits.whole_number(order, "The order", 0, limits.ORDER)
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(
            f"Unknown method {method!r:.60}. Use one of {', '.join(METHODS)}; "
            "fitted invariants come from fit_invariant."
        )
    if constants is None:
        return Problem(m, order, method)
    if method != "plain":
        raise InputError(f'The {method} method sets the constants itself. Use method="plain".')
    if isinstance(constants, str) and constants == "free":
        constants = [f"C_{k}" for k in range(1, order // 2 + 1)]
    if isinstance(constants, str) or not hasattr(constants, "__len__"):
        raise InputError('constants must be "free" or a sequence (C_1, C_2, ...).')
    if len(constants) != order // 2:
        raise InputError(f"Order {order} has {order // 2} constants, not {len(constants)}.")
    given = tuple(coerce.expression(c, f"C_{k}") for k, c in enumerate(constants, start=1))
    if any(constant.names & {"q", "p"} for constant in given):
        raise InputError("A constant cannot depend on q or p. Use another name.")
    return Problem(m, order, method, given, coerce.symbols_in(*constants))
