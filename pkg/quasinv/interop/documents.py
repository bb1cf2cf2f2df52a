"""The versioned JSON form of maps and invariants, which reads back exactly."""

import json
import math
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from quasinv import limits
from quasinv.errors import InputError, MapFileError, QuasinvError, shown
from quasinv.interop import map_documents
from quasinv.maps.language.parser import parse as parse_formula
from quasinv.maps.language.system import VARIABLES
from quasinv.maps.map import Map, require_map
from quasinv.numbers.closed_forms import ClosedForms
from quasinv.numbers.field import Number
from quasinv.numbers.rationals import parse_integer
from quasinv.numbers.text import number_text, parse_numbers
from quasinv.theory.coefficients import Coefficients, ansatz, constant_powers
from quasinv.theory.invariant import AnyInvariant, presented, require_invariants
from quasinv.theory.problem import checked_aspect, methods_for

# A file has the lowest version that holds its map, so that older releases read what they can.
_PLANAR, _COUPLED, _CHAIN = 1, 2, 3


def _version(m: Map) -> int:
    if m.internal.form == "chain":
        return _CHAIN
    return _PLANAR if m.variables == 2 else _COUPLED


def document(value: Map | AnyInvariant) -> dict[str, object]:
    m = value if isinstance(value, Map) else require_invariants(value).map
    head: dict[str, object] = {"format": "quasinv", "version": _version(m)}
    if isinstance(value, Map):
        return head | {"kind": "map", "map": map_documents.describe(m)}
    return head | {
        "kind": "invariant",
        "method": value.method,
        "order": value.order,
        "arithmetic": value.arithmetic,
        "amplitude": value.amplitude,
        "generators": value.internal.field.generators if value.internal.field else [],
        **_modes(value.internal),
        "map": map_documents.describe(m),
    }


def _number(value: Number) -> float | str:
    return value if isinstance(value, float) else number_text(value)


def _modes(K: Coefficients) -> dict[str, object]:
    """The only mode of a plane stands at the top level."""
    names = K.as_written(VARIABLES[K.map.variables])
    modes = [
        {
            "constants": list(map(_number, constants)),
            "coefficients": [
                dict(zip(names, K.as_written(powers), strict=True), value=_number(c))
                for powers, c in polynomial.terms()
            ],
        }
        for polynomial, constants in zip(K.polynomials, K.constants, strict=True)
    ]
    if len(modes) > 1:
        return {"aspect": str(K.aspect), "modes": modes}
    resonance = str(K.resonance) if K.resonance else None
    return {"resonance": resonance, "given_constants": [c.text for c in K.given], **modes[0]}


def to_json(value: Map | AnyInvariant) -> str:
    """A map or an invariant as JSON text. Of a `from_function` map only the linear part is kept."""
    return json.dumps(document(value), allow_nan=False) + "\n"


def from_json(text: str, *, map: Map | None = None) -> Map | AnyInvariant:
    """The inverse of `to_json`. `map` stands in for the one that an invariant was saved with."""
    if not isinstance(text, str):
        raise InputError("from_json takes text. For a file, use load.")
    return parse(text, "The JSON text", map)


def parse(text: str, name: str, stand_in: Map | None = None) -> Map | AnyInvariant:
    try:
        given = json.loads(text, object_pairs_hook=_without_repeats)
        if not isinstance(given, dict) or given.get("format") != "quasinv":
            raise ValueError('it lacks "format": "quasinv"')
        if limits.whole_number(given["version"], "version", 1) > _CHAIN:
            raise MapFileError(f"{name} was written by a newer quasinv. Upgrade to read it.")
        m = map_documents.restore(given["map"])
        if stand_in is not None:
            m = _matching(m, require_map(stand_in))
        return m if given["kind"] == "map" else presented(_invariant(given, m))
    except QuasinvError:
        raise
    except json.JSONDecodeError as error:
        reason = f"line {error.lineno}: {error.msg}"
    except KeyError as error:
        reason = f"it lacks {error}"
    except (TypeError, ValueError, LookupError, ArithmeticError, AttributeError) as error:
        reason = str(error)[:200]
    except RecursionError:
        reason = "it is nested too deeply"
    raise MapFileError(f"{name} is not quasinv's JSON form ({reason}). Write it again.")


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError("a key is given twice")
    return found


def _matching(saved: Map, given: Map) -> Map:
    old, new = saved.internal, given.internal
    same = old.variables == new.variables and all(
        abs(a.tune - b.tune) < 1e-7 and math.isclose(a.beta, b.beta, rel_tol=1e-6)
        for a, b in zip(old.frame.modes, new.frame.modes, strict=True)
    )
    if not same or math.dist(old.centre, new.centre) > 1e-7 * new.scale.length:
        raise InputError("The map has other optics than the saved one. Give the same map.")
    return given


def _invariant(given: dict[str, Any], m: Map) -> Coefficients:
    count, method, field = m.variables // 2, given["method"], None
    modes, most = (given["modes"], limits.COUPLED_ORDER) if count > 1 else ([given], limits.ORDER)
    order = limits.whole_number(given["order"], "order", 0, most)
    if method not in (*methods_for(m), "fitted") or len(modes) != count:
        raise ValueError("its method is unknown, or its modes are not those of its map")
    if given["arithmetic"] == "symbolic":
        field = ClosedForms(tuple(parse_formula(text).text for text in given["generators"]))
    powers = ansatz(m.variables, order, ()).powers
    polynomials, constants = [], []
    for mode in modes:
        rows = mode["coefficients"]
        terms = {tuple(row[name] for name in VARIABLES[m.variables]): row["value"] for row in rows}
        if not len(terms) == len(rows) == len(powers):
            raise ValueError("its terms do not fit its order")
        values = _numbers([terms[x] for x in powers], given["arithmetic"], field)
        polynomials.append(ansatz(m.variables, order, values))
        if count > 1:  # in the plane they follow from the coefficients
            if len(mode["constants"]) != len(constant_powers(count, order)) * (method != "fitted"):
                raise ValueError("its constants do not fit its order")
            constants.append(tuple(_numbers(mode["constants"], given["arithmetic"], field)))
    if all(value == 0 for K in polynomials for value in K.values):
        raise ValueError("all its coefficients are zero")
    return Coefficients(
        m,
        order,
        method,
        tuple(polynomials),
        None if given.get("amplitude") is None else float(given["amplitude"]),
        checked_aspect(m, given.get("aspect", 1)),
        field,
        tuple(constants),
        _fraction(given["resonance"]) if given.get("resonance") else None,
        tuple(map(parse_formula, given.get("given_constants", ()))),
    )


def _numbers(found: list[str], arithmetic: str, field: ClosedForms | None) -> Sequence[Number]:
    if field is not None:
        if any(re.search(r"\^\d{6}|/\(0\)", text) for text in found):
            raise ValueError("a closed form has a huge power, or divides by zero")
        return parse_numbers(found, "symbolic", field)
    if arithmetic == "exact":
        return [_fraction(text) for text in found]
    if not all(map(math.isfinite, values := [float(value) for value in found])):
        raise ValueError("a coefficient is not finite")
    return values


def _fraction(text: str) -> Fraction:
    if not (match := re.fullmatch(r"(-?\d+)(?:/(\d+))?", text, re.A)):
        raise ValueError(f"{shown(text)} is not a fraction")
    return Fraction(parse_integer(match[1]), parse_integer(match[2] or "1"))
