"""The versioned JSON form of maps and invariants, which reads back exactly."""

import json
import math
import re
from fractions import Fraction
from typing import Any

from quasinv import limits
from quasinv.errors import InputError, MapFileError, QuasinvError
from quasinv.interop import map_documents
from quasinv.maps.kinds.chain import ChainModel
from quasinv.maps.language.parser import parse as parse_formula
from quasinv.maps.language.system import VARIABLES
from quasinv.maps.map import Map, require_map
from quasinv.numbers import monomials
from quasinv.numbers.closed_forms import ClosedForms
from quasinv.numbers.rationals import parse_integer
from quasinv.numbers.text import number_text, parse_numbers
from quasinv.theory.coupled import problem as coupled
from quasinv.theory.coupled.invariant import InvariantPair
from quasinv.theory.coupled.pair import Pair, constant_powers
from quasinv.theory.either import AnyInvariant, require_invariants
from quasinv.theory.plane import layout
from quasinv.theory.plane.invariant import Invariant, presented
from quasinv.theory.plane.plan import METHODS
from quasinv.theory.plane.polynomial import Polynomial

# A file has the lowest version that holds its map, so that older releases read what they can.
_PLANAR, _COUPLED, _CHAIN = 1, 2, 3


def _version(m: Map) -> int:
    if isinstance(m.internal, ChainModel):
        return _CHAIN
    return _PLANAR if m.variables == 2 else _COUPLED


def document(value: Map | AnyInvariant) -> dict[str, Any]:
    m = value if isinstance(value, Map) else require_invariants(value).map
    head = {"format": "quasinv", "version": _version(m)}
    if isinstance(value, Map):
        return head | {"kind": "map", "map": map_documents.describe(m)}
    return head | {
        "kind": "invariant",
        "method": value.method,
        "order": value.order,
        "arithmetic": value.arithmetic,
        "amplitude": value.amplitude,
        "generators": value.internal.field.generators if value.internal.field else [],
        **(_of_plane(value) if isinstance(value, Invariant) else _of_pair(value.internal)),
        "map": map_documents.describe(m),
    }


def _number(value: Any) -> float | str:
    return value if isinstance(value, float) else number_text(value)


def _of_plane(K: Invariant) -> dict[str, Any]:
    terms = zip(layout.powers(K.order), K.internal.values, strict=True)
    return {
        "resonance": str(K.resonance) if K.resonance else None,
        "given_constants": [constant.text for constant in K.internal.given],
        "constants": [_number(c) for c in K.internal.constants],
        "coefficients": [{"p": i, "q": j, "value": _number(c)} for (i, j), c in terms],
    }


def _of_pair(pair: Pair) -> dict[str, Any]:
    modes = [
        {
            "constants": [_number(c) for c in pair.constants_of(mode)],
            "coefficients": [
                dict(zip(VARIABLES[4], powers, strict=True), value=_number(c))
                for powers, c in pair.terms(mode)
            ],
        }
        for mode in range(2)
    ]
    return {"aspect": str(pair.aspect), "modes": modes}


def to_json(value: Map | AnyInvariant) -> str:
    """A map or an invariant as JSON text. Of a `from_function` map only the linear part is kept."""
    return json.dumps(document(value), allow_nan=False) + "\n"


def from_json(text: str, *, map: Map | None = None) -> Any:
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
        if given["kind"] == "map":
            return m
        return _invariant(given, m) if m.variables == 2 else _pair(given, m)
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


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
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


def _invariant(given: dict[str, Any], m: Map) -> Invariant:
    order, method = limits.whole_number(given["order"], "order", 0, limits.ORDER), given["method"]
    terms = {(term["p"], term["q"]): term["value"] for term in given["coefficients"]}
    if method not in (*METHODS, "fitted") or len(terms) != len(layout.powers(order)):
        raise ValueError("its method is unknown, or its terms do not fit its order")
    values, field = _values(given, [terms[powers] for powers in layout.powers(order)])
    return presented(
        Polynomial(
            m,
            order,
            method,
            values,
            _amplitude(given),
            field,
            resonance=_fraction(given["resonance"]) if given.get("resonance") else None,
            given=tuple(map(parse_formula, given.get("given_constants", ()))),
        )
    )


def _pair(given: dict[str, Any], m: Map) -> InvariantPair:
    order = limits.whole_number(given["order"], "order", 0, limits.COUPLED_ORDER)
    method, powers = given["method"], monomials.of_invariant(order).tolist()
    found, constants = [], []
    for mode in given["modes"]:
        terms = {tuple(x[name] for name in VARIABLES[4]): x["value"] for x in mode["coefficients"]}
        if len(terms) != len(powers) or len(mode["coefficients"]) != len(powers):
            raise ValueError("its terms do not fit its order")
        found += [terms[tuple(x)] for x in powers]
        constants += mode["constants"]
    expected = 2 * len(constant_powers(order)) * (method != "fitted")
    if method not in (*coupled.METHODS, "fitted") or len(constants) != expected:
        raise ValueError("its method is unknown, or its constants do not fit its order")
    if len(given["modes"]) != 2:
        raise ValueError("it does not have two modes")
    values, field = _values(given, found + constants)
    aspect = coupled.checked_aspect(given.get("aspect", 1))
    own, rest = values[: len(found)], values[len(found) :]
    return InvariantPair(
        Pair(m, order, method, own, _amplitude(given), field, aspect=aspect, constants=rest)
    )


def _amplitude(given: dict[str, Any]) -> float | None:
    return None if given.get("amplitude") is None else float(given["amplitude"])


def _values(given: dict[str, Any], found: list[Any]) -> tuple[tuple[Any, ...], ClosedForms | None]:
    field = None
    if given["arithmetic"] == "symbolic":
        field = ClosedForms(tuple(parse_formula(text).text for text in given["generators"]))
        if any(re.search(r"\^\d{6}|/\(0\)", text) for text in found):
            raise ValueError("a closed form has a huge power, or divides by zero")
        values = parse_numbers(found, "symbolic", field)
    elif given["arithmetic"] == "exact":
        values = [_fraction(text) for text in found]
    elif not all(map(math.isfinite, values := [float(value) for value in found])):
        raise ValueError("a coefficient is not finite")
    if all(value == 0 for value in values):
        raise ValueError("all its coefficients are zero")
    return tuple(values), field


def _fraction(text: str) -> Fraction:
    if not (match := re.fullmatch(r"(-?\d+)(?:/(\d+))?", text, re.A)):
        raise ValueError(f"{text!r:.40} is not a fraction")
    return Fraction(parse_integer(match[1]), parse_integer(match[2] or "1"))
