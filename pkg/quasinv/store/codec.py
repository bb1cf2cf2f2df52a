"""Between invariants and the records that the database holds."""

import hashlib

from quasinv.maps.base import Map
from quasinv.numbers.text import approximate, number_text, parse_numbers
from quasinv.store.records import Coefficient, Constant, Key, Record
from quasinv.theory import layout
from quasinv.theory.derive import assemble
from quasinv.theory.invariant import Invariant
from quasinv.theory.problem import Problem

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
    return Key(digest(m._key), order, "fitted", f"amplitude={amplitude!r}", ALGORITHM)


def encode(key: Key, invariant: Invariant) -> Record:
    terms = zip(layout.powers(invariant.order), invariant._values, strict=True)
    constants = enumerate(invariant._constants, start=1)
    return Record(
        key,
        invariant.map.description[:1000],
        invariant.arithmetic,
        str(invariant.resonance) if invariant.resonance else None,
        tuple(Coefficient(f"{i},{j}", number_text(c), approximate(c)) for (i, j), c in terms),
        tuple(Constant(k, number_text(c), approximate(c)) for k, c in constants),
    )


def decode_series(problem: Problem, record: Record) -> Invariant:
    texts = [term.value for term in record.coefficients]
    values = parse_numbers(texts, record.arithmetic, problem.closed_forms)
    return assemble(problem, values, record.resonance is not None)


def decode_fit(m: Map, amplitude: float, record: Record) -> Invariant:
    values = tuple(float(term.value) for term in record.coefficients)
    return Invariant(m, record.key.order, "fitted", values, amplitude=amplitude)
