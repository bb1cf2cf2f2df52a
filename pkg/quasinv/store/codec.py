"""Between invariants and the records that the database holds."""

import hashlib
from collections.abc import Sequence
from fractions import Fraction

from quasinv.maps.map import Map
from quasinv.numbers.field import Number
from quasinv.numbers.text import Unparsed, approximate, number_text, parse_numbers
from quasinv.store.records import Coefficient, Constant, Key, Record
from quasinv.theory.coefficients import Coefficients, ansatz
from quasinv.theory.problem import Problem
from quasinv.theory.solve import assemble

# Raise this whenever a change to the mathematics would change a stored result.
ALGORITHM = 1


def digest(*content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()


def series_keys(problem: Problem) -> list[Key]:
    """The map is known by the Taylor coefficients that this order uses."""
    model, _ = problem.map.internal, problem.map_degree  # refuses what cannot be done
    # For two modes, the series of a table or a chain would take longer than the solve.
    by_content = model.is_keyed_by_content and not problem.is_planar
    map_key = digest(problem.arithmetic, model.key if by_content else problem.jet.digest)
    options = [f"constants=({', '.join(map(str, problem.given))})"] if problem.constants else []
    if field := problem.closed_forms:
        named = zip(field.names, field.generators, strict=True)
        options += [f"{name}={text}" for name, text in named if name != text]
    return _keys(problem.map, map_key, problem.order, problem.method, problem.aspect, options)


def fit_keys(m: Map, order: int, amplitude: float, aspect: Fraction) -> list[Key]:
    """A fit sees the whole map, not only its series."""
    return _keys(m, digest(m.internal.key), order, "fitted", aspect, [f"amplitude={amplitude!r}"])


def _keys(
    m: Map, map_key: str, order: int, method: str, aspect: Fraction, options: list[str]
) -> list[Key]:
    """One for each mode. The only mode of a plane has no number and no aspect."""
    modes = m.variables // 2
    heads = [[f"mode={k + 1}", f"aspect={aspect}"] for k in range(modes)] if modes > 1 else [[]]
    return [Key(map_key, order, method, "; ".join(head + options), ALGORITHM) for head in heads]


def encode(keys: Sequence[Key], K: Coefficients) -> list[Record]:
    resonance = str(K.resonance) if K.resonance else None
    return [
        Record(
            key,
            K.map.description[:1000],
            K.arithmetic,
            resonance,
            tuple(
                Coefficient(",".join(map(str, K.as_written(x))), number_text(c), approximate(c))
                for x, c in polynomial.terms()
            ),
            tuple(Constant(k, number_text(c), approximate(c)) for k, c in enumerate(constants, 1)),
        )
        for key, polynomial, constants in zip(keys, K.polynomials, K.constants, strict=True)
    ]


def decode_series(problem: Problem, *records: Record) -> Coefficients:
    def numbers(rows: Sequence[Coefficient | Constant]) -> Sequence[Number]:
        texts = [row.value for row in rows]
        if records[0].arithmetic == "exact":
            return Unparsed(texts, [row.approx for row in rows])
        return parse_numbers(texts, records[0].arithmetic, problem.closed_forms)

    values = [numbers(record.coefficients) for record in records]
    # In the plane they follow from the coefficients, and long fractions are slow to read.
    constants = [] if problem.is_planar else [numbers(record.constants) for record in records]
    return assemble(problem, values, constants, records[0].resonance is not None)


def decode_fit(m: Map, amplitude: float, aspect: Fraction, *records: Record) -> Coefficients:
    order = records[0].key.order
    values = ([float(term.value) for term in record.coefficients] for record in records)
    polynomials = tuple(ansatz(m.variables, order, own) for own in values)
    return Coefficients(m, order, "fitted", polynomials, amplitude, aspect)
