"""Whatever a user gives as a formula or a parameter, as an `Expression`."""

import math
import numbers
import sys
from decimal import Decimal
from fractions import Fraction
from typing import Any, SupportsFloat, TypeGuard

import numpy as np

from quasinv import arrays
from quasinv.errors import FormulaError, InputError, shown
from quasinv.maps.language.expression import Expression
from quasinv.maps.language.numeric import ArrayAlgebra
from quasinv.maps.language.parser import parse
from quasinv.numbers.rationals import check_bits, fraction_text

# A SymPy expression, an int, a Fraction and a float all support `float`.
Value = str | SupportsFloat | Expression


def is_sympy(value: object) -> TypeGuard[Any]:
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.Basic)


def expression(value: object, name: str) -> Expression:
    if isinstance(value, Expression):
        return value
    if isinstance(value, str):
        try:
            return parse(value)
        except FormulaError as error:
            raise type(error)(f"{name}: {error}") from None
    if is_sympy(value):
        from quasinv.maps.language.symbolic import formula_text

        return parse(formula_text(value))
    if isinstance(value, Decimal):
        return parse(str(value))
    if getattr(value, "shape", None) == ():
        value = np.asarray(value).item()
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        exact = Fraction(int(value.numerator), int(value.denominator))
        check_bits(max(exact.numerator.bit_length(), exact.denominator.bit_length()))
        return parse(fraction_text(exact))
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        if not math.isfinite(value):
            raise FormulaError(f"{name} is {value}; NaN and infinity are refused. Give a number.")
        return parse(f"float({float(value)!r})")
    raise InputError(
        f"{name} must be one real number, text or a SymPy expression, not {shown(value)}. "
        "For many values, use parameters= in tracking, or a scan."
    )


def require_positive(value: Expression, name: str) -> None:
    """Unless it still has names."""
    if not value.names:
        with np.errstate(all="ignore"):
            arrays.length(np.asarray(value.evaluate(ArrayAlgebra(), {})).item(), name)


def period_formulas(given: object, variables: int) -> tuple[Expression | None, ...]:
    flat = arrays.flattened(given, variables)
    if flat is None:
        raise InputError('periods must be a pair for q and p, such as ("2*pi", None).')
    found = tuple(None if x is None else expression(x, "A period") for x in flat)
    for period in filter(None, found):
        require_positive(period, "A period")
    return found


def periods(given: object, variables: int) -> tuple[float | None, ...]:
    """A user's periods as numbers."""
    formulas = period_formulas(given, variables)
    if any(x is not None and x.names for x in formulas):
        raise InputError(f"The periods must be numbers, not {shown(given)}.")
    values = (None if x is None else x.evaluate(ArrayAlgebra(), {}) for x in formulas)
    return tuple(None if x is None else float(x) for x in values)


def symbols_in(*values: object) -> tuple[Any, ...]:
    """The user's own SymPy symbols, which results must use for `subs` to find them."""
    found = {symbol for value in values if is_sympy(value) for symbol in value.free_symbols}
    if len({symbol.name for symbol in found}) < len(found):
        raise FormulaError("Two different SymPy symbols have one name. Use one symbol throughout.")
    return tuple(sorted(found, key=lambda symbol: symbol.name))
