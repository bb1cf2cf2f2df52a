"""Between invariants and the records that the database holds."""

import hashlib
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from quasinv.maps.kinds.chain import ChainModel
from quasinv.maps.kinds.taylor import TaylorModel
from quasinv.maps.map import Map
from quasinv.numbers.text import Unparsed, approximate, number_text, parse_numbers
from quasinv.store.records import Coefficient, Constant, Key, Record
from quasinv.theory.common.coefficients import Coefficients
from quasinv.theory.coupled import problem as coupled
from quasinv.theory.coupled.derive import assemble as assemble_pair
from quasinv.theory.coupled.pair import Pair
from quasinv.theory.plane import layout
from quasinv.theory.plane.derive import assemble
from quasinv.theory.plane.polynomial import Polynomial
from quasinv.theory.plane.problem import Problem

# Raise this whenever a change to the mathematics would change a stored result.
ALGORITHM = 1


def digest(*content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()


def series_key(problem: Problem) -> Key:
    """The map is known by the Taylor coefficients that this order uses."""
    options = []
    if problem.constants:
        options.append(f"constants=({', '.join(map(str, problem.given))})")
    if field := problem.closed_forms:
        named = zip(field.names, field.generators, strict=True)
        options += [f"{name}={text}" for name, text in named if name != text]
    map_key = digest(problem.arithmetic, problem.jet.digest)
    return Key(map_key, problem.order, problem.method, "; ".join(options), ALGORITHM)


def fit_key(m: Map, order: int, amplitude: float) -> Key:
    """A fit sees the whole map, not only its series."""
    return Key(digest(m.internal.key), order, "fitted", f"amplitude={amplitude!r}", ALGORITHM)


def encode(keys: Sequence[Key], invariant: Polynomial) -> list[Record]:
    terms = zip(layout.powers(invariant.order), invariant.values, strict=True)
    resonance = str(invariant.resonance) if invariant.resonance else None
    return [_record(keys[0], invariant, resonance, terms, invariant.constants)]


def _record(
    key: Key, invariant: Coefficients, resonance: str | None, terms: Any, constants: Any
) -> Record:
    return Record(
        key,
        invariant.map.description[:1000],
        invariant.arithmetic,
        resonance,
        tuple(Coefficient(",".join(map(str, e)), number_text(c), approximate(c)) for e, c in terms),
        tuple(
            Constant(k, number_text(c), approximate(c)) for k, c in enumerate(constants, start=1)
        ),
    )


def pair_keys(problem: coupled.Problem) -> list[Key]:
    """One for each mode. A table or a chain is known by its content, quicker than by a series."""
    model, field = problem.map.internal, problem.closed_forms
    _ = problem.lines, problem.top  # refuses what cannot be done
    has_content = isinstance(model, TaylorModel | ChainModel)
    content = model.key if has_content else model.jet(problem.top - 1).digest
    named = zip(field.names, field.generators, strict=True) if field else ()
    options = [
        f"aspect={problem.aspect}",
        *[f"{name}={text}" for name, text in named if name != text],
    ]
    return _for_each_mode(
        digest(problem.arithmetic, content), problem.order, problem.method, options
    )


def fitted_pair_keys(m: Map, order: int, amplitude: float, aspect: Fraction) -> list[Key]:
    options = [f"aspect={aspect}", f"amplitude={amplitude!r}"]
    return _for_each_mode(digest(m.internal.key), order, "fitted", options)


def _for_each_mode(map_key: str, order: int, method: str, options: list[str]) -> list[Key]:
    return [
        Key(map_key, order, method, "; ".join([f"mode={k}", *options]), ALGORITHM) for k in (1, 2)
    ]


def encode_pair(keys: Sequence[Key], pair: Pair) -> list[Record]:
    return [
        _record(key, pair, None, pair.terms(mode), pair.constants_of(mode))
        for mode, key in enumerate(keys)
    ]


def decode_pair(problem: coupled.Problem, *records: Record) -> Pair:
    texts = [term.value for record in records for term in record.coefficients]
    texts += [constant.value for record in records for constant in record.constants]
    return assemble_pair(problem, parse_numbers(texts, records[0].arithmetic, problem.closed_forms))


def decode_fitted_pair(m: Map, amplitude: float, aspect: Fraction, *records: Record) -> Pair:
    values = tuple(float(term.value) for record in records for term in record.coefficients)
    return Pair(m, records[0].key.order, "fitted", values, amplitude, aspect=aspect)


def decode_series(problem: Problem, record: Record) -> Polynomial:
    texts = [term.value for term in record.coefficients]
    values = (
        Unparsed(texts, [term.approx for term in record.coefficients])
        if record.arithmetic == "exact"
        else parse_numbers(texts, record.arithmetic, problem.closed_forms)
    )
    return assemble(problem, values, record.resonance is not None)


def decode_fit(m: Map, amplitude: float, record: Record) -> Polynomial:
    values = tuple(float(term.value) for term in record.coefficients)
    return Polynomial(m, record.key.order, "fitted", values, amplitude)
