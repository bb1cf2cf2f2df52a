"""A request for the invariants of one order, checked, and how much of the map it needs."""

from collections.abc import Collection
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from quasinv import arrays, limits
from quasinv.errors import InputError, LimitError, MapError, shown
from quasinv.maps.language import coerce
from quasinv.maps.language.expansion import SeriesAlgebra
from quasinv.maps.language.expression import Expression
from quasinv.maps.language.numeric import ArrayAlgebra
from quasinv.maps.local.jet import Jet
from quasinv.maps.map import Map, require_map
from quasinv.numbers.closed_forms import ClosedForms, NewGenerator
from quasinv.numbers.field import Number, Unrepresentable
from quasinv.numbers.rationals import RATIONALS
from quasinv.theory import resonances

METHODS = ("averaged", "plain", "square-matrix")


@dataclass(frozen=True)
class Problem:
    map: Map
    order: int
    method: str
    aspect: Fraction = Fraction(1)
    in_floats: bool = False  # though the map is exact
    constants: tuple[Expression, ...] = ()  # the given C_k of a plain invariant
    symbols: tuple[object, ...] = ()  # the user's SymPy symbols in them

    @property
    def is_planar(self) -> bool:
        return self.map.variables == 2

    @cached_property
    def arithmetic(self) -> str:
        if self._names or self.map.arithmetic == "symbolic":
            return "symbolic"
        has_float = self.in_floats or any(c.has_float for c in self.constants)
        return "float" if has_float else self.map.arithmetic

    def averaged_degrees(self, period: int) -> tuple[int, ...]:
        """Sec. II, the leading residual R_n, whose mean square is I_n: its degree is n + 3.

        An odd map at even order has none there, so the next is taken. A resonance of this
        `period` leaves more constants open, and they take both degrees in turn.
        """
        if period:
            return self.order + 3, self.order + 4
        if self.method != "averaged" or self.order < 2:
            return ()
        return (self.order + 4 if self.is_odd and self.order % 2 == 0 else self.order + 3,)

    @cached_property
    def period(self) -> int:
        """Of a resonance of the plane that this order meets; otherwise 0."""
        return resonances.period_met(self.map, self.order) if self.is_planar else 0

    @cached_property
    def is_odd(self) -> bool:
        if not self.is_planar:
            return self.symmetry.is_odd
        needed = self.order + 1 + (self.method == "averaged")
        return self.map.internal.jet(min(needed, self.map.degree or needed)).is_odd

    @cached_property
    def symmetry(self) -> resonances.Symmetry:
        needed = self.order + 1 + (self.method == "averaged" and self.order >= 2)
        return resonances.symmetry_of(self.map.internal, min(needed, self.map.degree or needed))

    @cached_property
    def lines(self) -> dict[resonances.Line, float]:
        """The resonances of two planes that this order meets, with their distances."""
        return {} if self.is_planar else resonances.lines_met(self.map, self.order)

    @property
    def needed_degree(self) -> int:
        """Of the map. K starts at degree 2, so the residual is known one degree further."""
        return max((self.order + 2, *self.averaged_degrees(self.period))) - 1

    @cached_property
    def map_degree(self) -> int:
        """`needed_degree`. Refuses a map that is unstable, or not known that far."""
        _, needed, known = self.lines, self.needed_degree, self.map.degree
        if known is not None and needed > known:
            noun, verb = ("invariant", "needs") if self.is_planar else ("invariants", "need")
            raise MapError(
                f"The {self.method} {noun} of order {self.order} {verb} the map through degree "
                f"{needed}, but it is cut off at degree {known}, and missing terms are unknown, "
                "not zero. The highest order it supports is "
                f"{highest_order(self.map, self.method, self.order)}. "
                f"{self.map.internal.series_cure}"
            )
        return needed

    @cached_property
    def jet(self) -> Jet:
        """Sec. II, the map's coefficients A_ij and B_ij."""
        if self.arithmetic == "symbolic" and self.order > limits.CLOSED_FORM_ORDER:
            raise LimitError(
                f"Closed forms stop at order {limits.CLOSED_FORM_ORDER}, the limit. "
                "Lower the order, or give every parameter a value."
            )
        jet = self.map.internal.jet(self.map_degree)
        if self._names and self.map.arithmetic == "float":
            raise InputError(
                "Constants can stay free only on a map with exact or free parameters. "
                'Give the parameters as fractions, such as "1/2".'
            )
        return jet.with_generators(self._names) if self._names else jet

    @property
    def closed_forms(self) -> ClosedForms | None:
        field = self.jet.field if self.arithmetic == "symbolic" else None
        return field if isinstance(field, ClosedForms) else None

    @cached_property
    def given(self) -> list[Number]:
        """The constants as rationals, or as closed forms."""
        algebra = SeriesAlgebra(self.closed_forms or RATIONALS, 0)
        try:
            return [constant.evaluate(algebra, {}) for constant in self.constants]
        except (Unrepresentable, NewGenerator):
            raise InputError("A constant must be a fraction, a float or a name.") from None

    @cached_property
    def _names(self) -> list[str]:
        return sorted({name for constant in self.constants for name in constant.names})


def highest_order(m: Map, method: str, most: int) -> int:
    """The highest order up to `most` that the map's known terms support; -1 for none."""
    if m.degree is None:
        return most
    orders = range(min(most, m.degree - 1), -1, -1)
    return next((n for n in orders if Problem(m, n, method).needed_degree <= m.degree), -1)


def methods_for(m: Map) -> tuple[str, ...]:
    return METHODS if m.variables == 2 else METHODS[:2]


def pose(m: Map, order: int, method: str, aspect: object = 1, constants: object = None) -> Problem:
    """From a user's arguments."""
    ratio, name, most = checked_aspect(m, aspect), "The order", limits.ORDER
    if m.variables > 2:
        if constants is not None:
            raise InputError("constants= is for maps of one plane. Leave it out.")
        lower = {"symbolic": limits.COUPLED_CLOSED_FORM_ORDER, "exact": limits.COUPLED_EXACT_ORDER}
        name = f"In four variables, the order of {m.arithmetic} invariants"
        most = lower.get(m.arithmetic, limits.COUPLED_ORDER)
    order = limits.whole_number(order, name, 0, most)
    if not isinstance(method, str) or method not in methods_for(m):
        raise InputError(
            f"Unknown method {shown(method)} for this map. Use one of {', '.join(methods_for(m))}; "
            "fitted invariants come from fit_invariant."
        )
    if constants is None:
        return Problem(m, order, method, ratio)
    if method != "plain":
        raise InputError(f'The {method} method sets the constants itself. Use method="plain".')
    if isinstance(constants, str) and constants == "free":
        constants = [f"C_{k}" for k in range(1, order // 2 + 1)]
    if isinstance(constants, str) or not isinstance(constants, Collection):
        raise InputError('constants must be "free" or a sequence (C_1, C_2, ...).')
    if len(constants) != order // 2:
        raise InputError(f"Order {order} has {order // 2} constants, not {len(constants)}.")
    given = tuple(
        coerce.expression(c, f"C_{k} in constants") for k, c in enumerate(constants, start=1)
    )
    if any(constant.names & {"q", "p"} for constant in given):
        raise InputError("A constant cannot depend on q or p. Use another name.")
    return Problem(m, order, method, constants=given, symbols=coerce.symbols_in(*constants))


def checked_aspect(m: Map, aspect: object) -> Fraction:
    """A float counts as the decimal that it prints as, so that an exact map stays exact."""
    require_map(m)
    if type(aspect) is int and aspect == 1:
        return Fraction(1)
    given = coerce.expression(aspect, "aspect")
    if given.names:
        raise InputError(f"aspect must be a number, not {shown(aspect)}.")
    value = arrays.positive(given.evaluate(ArrayAlgebra(), {}), "aspect")
    if not 1 / limits.ASPECT <= value <= limits.ASPECT:
        raise InputError(f"aspect must lie between {1 / limits.ASPECT:g} and {limits.ASPECT:g}.")
    if m.variables == 2 and value != 1:
        raise InputError('aspect= is for maps of two planes. Leave it out, or give plane="xy".')
    simple = Fraction(value).limit_denominator(10**6)
    return simple if float(simple) == value else Fraction(repr(value))
