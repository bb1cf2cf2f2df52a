"""Between invariants and the records that the database holds."""

import hashlib
from collections.abc import Sequence

from quasinv.maps.map import Map
from quasinv.numbers.text import approximate, number_text, parse_numbers
from quasinv.store.records import Coefficient, Constant, Key, Record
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
    constants = enumerate(invariant.constants, start=1)
    record = Record(
        keys[0],
        invariant.map.description[:1000],
        invariant.arithmetic,
        str(invariant.resonance) if invariant.resonance else None,
        tuple(Coefficient(f"{i},{j}", number_text(c), approximate(c)) for (i, j), c in terms),
        tuple(Constant(k, number_text(c), approximate(c)) for k, c in constants),
    )
    return [record]


def decode_series(problem: Problem, record: Record) -> Polynomial:
    texts = [term.value for term in record.coefficients]
    values = parse_numbers(texts, record.arithmetic, problem.closed_forms)
    return assemble(problem, values, record.resonance is not None)


def decode_fit(m: Map, amplitude: float, record: Record) -> Polynomial:
    values = tuple(float(term.value) for term in record.coefficients)
    return Polynomial(m, record.key.order, "fitted", values, amplitude)
