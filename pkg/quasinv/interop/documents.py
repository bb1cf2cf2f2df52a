"""The versioned JSON form of maps and invariants, which reads back exactly."""

import json
import math
import re
from fractions import Fraction
from typing import Any

from quasinv import limits
from quasinv.errors import InputError, MapFileError, QuasinvError
from quasinv.interop import map_documents
from quasinv.maps.language.parser import parse as parse_formula
from quasinv.maps.map import Map, require_map
from quasinv.numbers.closed_forms import ClosedForms
from quasinv.numbers.rationals import parse_integer
from quasinv.numbers.text import number_text, parse_numbers
from quasinv.theory.plane import layout
from quasinv.theory.plane.invariant import Invariant, presented
from quasinv.theory.plane.plan import METHODS
from quasinv.theory.plane.polynomial import Polynomial

VERSION = 1


def document(value: Map | Invariant) -> dict[str, Any]:
    head = {"format": "quasinv", "version": VERSION}
    if not isinstance(value, Invariant):
        return head | {"kind": "map", "map": map_documents.describe(require_map(value))}

    def number(c: Any) -> float | str:
        return c if isinstance(c, float) else number_text(c)

    terms = zip(layout.powers(value.order), value.internal.values, strict=True)
    return head | {
        "kind": "invariant",
        "method": value.method,
        "order": value.order,
        "arithmetic": value.arithmetic,
        "resonance": str(value.resonance) if value.resonance else None,
        "amplitude": value.amplitude,
        "generators": value.internal.field.generators if value.internal.field else [],
        "given_constants": [constant.text for constant in value.internal.given],
        "constants": [number(c) for c in value.internal.constants],
        "coefficients": [{"p": i, "q": j, "value": number(c)} for (i, j), c in terms],
        "map": map_documents.describe(value.map),
    }


def to_json(value: Map | Invariant) -> str:
    """A map or an invariant as JSON text. Of a `from_function` map only the linear part is kept."""
    return json.dumps(document(value), allow_nan=False) + "\n"


def from_json(text: str, *, map: Map | None = None) -> Map | Invariant:
    """The inverse of `to_json`. `map` stands in for the one that an invariant was saved with."""
    if not isinstance(text, str):
        raise InputError("from_json takes text. For a file, use load.")
    return parse(text, "The JSON text", map)


def parse(text: str, name: str, stand_in: Map | None = None) -> Map | Invariant:
    try:
        given = json.loads(text, object_pairs_hook=_without_repeats)
        if not isinstance(given, dict) or given.get("format") != "quasinv":
            raise ValueError('it lacks "format": "quasinv"')
        if limits.whole_number(given["version"], "version", 1) > VERSION:
            raise MapFileError(f"{name} was written by a newer quasinv. Upgrade to read it.")
        m = map_documents.restore(given["map"])
        if stand_in is not None:
            m = _matching(m, require_map(stand_in))
        return m if given["kind"] == "map" else _invariant(given, m)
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
    betas = saved.internal.frame.beta, given.internal.frame.beta
    same = abs(saved.tune - given.tune) < 1e-7 and math.isclose(*betas, rel_tol=1e-6)
    if (
        not same
        or math.dist(saved.fixed_point, given.fixed_point) > 1e-7 * given.internal.scale.length
    ):
        raise InputError("The map has other optics than the saved one. Give the same map.")
    return given


def _invariant(given: dict[str, Any], m: Map) -> Invariant:
    order, method = limits.whole_number(given["order"], "order", 0, limits.ORDER), given["method"]
    terms = {(term["p"], term["q"]): term["value"] for term in given["coefficients"]}
    if method not in (*METHODS, "fitted") or len(terms) != len(layout.powers(order)):
        raise ValueError("its method is unknown, or its terms do not fit its order")
    found, field = [terms[powers] for powers in layout.powers(order)], None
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
    return presented(
        Polynomial(
            m,
            order,
            method,
            tuple(values),
            None if given.get("amplitude") is None else float(given["amplitude"]),
            field,
            resonance=_fraction(given["resonance"]) if given.get("resonance") else None,
            given=tuple(map(parse_formula, given.get("given_constants", ()))),
        )
    )


def _fraction(text: str) -> Fraction:
    if not (match := re.fullmatch(r"(-?\d+)(?:/(\d+))?", text, re.A)):
        raise ValueError(f"{text!r:.40} is not a fraction")
    return Fraction(parse_integer(match[1]), parse_integer(match[2] or "1"))
