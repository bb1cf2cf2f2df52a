"""A ring of linear arcs and thin multipoles, in one plane."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from quasinv import arrays, limits
from quasinv.arrays import Point
from quasinv.errors import InputError
from quasinv.maps.kinds.formula import FormulaModel
from quasinv.maps.language import coerce
from quasinv.maps.language.coerce import Value
from quasinv.maps.language.system import System
from quasinv.maps.map import FormulaMap


@dataclass(frozen=True)
class Element:
    """One piece of a ring, as formulas for q' and p'. Values may be names, as in any formula."""

    q: str
    p: str


def _term(value: Value, name: str) -> str:
    given = coerce.expression(value, name)
    if given.names & {"q", "p"}:
        raise InputError(f"{name} cannot depend on q or p. Use another name.")
    return f"({given.text})"


def arc(advance: Value, beta: Value = 1, alpha: Value = 0) -> Element:
    """Linear transport by a phase `advance`, in turns of 2 pi.

    `beta` (in metres) and `alpha` are the Twiss parameters at both ends, or pairs (start, end).
    """
    ends = [value if isinstance(value, tuple | list) else (value, value) for value in (beta, alpha)]
    if any(len(pair) != 2 for pair in ends):
        raise InputError("beta and alpha are each one value, or a pair (start, end).")
    (b1, b2), (a1, a2) = ([_term(value, "A Twiss parameter") for value in pair] for pair in ends)
    cos, sin = (f"{name}(2*pi*{_term(advance, 'advance')})" for name in ("cos", "sin"))
    root = b1 if b1 == b2 else f"sqrt({b1}*{b2})"
    return Element(
        f"{b2}/{root}*({cos} + {a1}*{sin})*q + {root}*{sin}*p",
        f"(({a1} - {a2})*{cos} - (1 + {a1}*{a2})*{sin})/{root}*q"
        f" + {b1}/{root}*({cos} - {a2}*{sin})*p",
    )


def straight(length: Value) -> Element:
    """A drift space of this length in metres, to first order in the angle."""
    return Element(f"q + {_term(length, 'length')}*p", "p")


def multipole(knl: Sequence[Value]) -> Element:
    """A thin kick in MAD-X's convention: px falls by the sum of knl[n] x**n / n!."""
    if isinstance(knl, str) or not hasattr(knl, "__len__"):
        raise InputError("knl must be a list (k0l, k1l, k2l, ...), such as [0, 0, 2.5].")
    limits.whole_number(len(knl), "The length of knl", 0, limits.DEGREE)
    terms = [(n, _term(k, f"knl[{n}]")) for n, k in enumerate(knl)]
    kicks = [f" - {k}/{math.factorial(n)}" + f"*q^{n}" * (n > 0) for n, k in terms if k != "(0)"]
    return Element("q", "p" + "".join(kicks))


def ring(
    elements: Iterable[Element], /, *, fixed_point: Point | None = None, **parameters: Value
) -> FormulaMap:
    """The one-turn map of these elements, in this order. It tracks exactly.

    >>> round(ring([arc(0.31, beta=10), multipole([0, 0, "k2l"])], k2l=2.5).tune, 12)
    0.31
    """
    parts = tuple(elements) if isinstance(elements, Iterable) else ()
    if not parts or not all(isinstance(part, Element) for part in parts):
        raise InputError("A ring is a list of elements from arc, straight and multipole.")
    system = System.linked([(part.q, part.p) for part in parts], parameters)
    guess = None if fixed_point is None else arrays.point(fixed_point, "fixed_point")
    symbols = coerce.symbols_in(*parameters.values())
    name = f"ring of {len(parts)} elements"
    return FormulaMap(FormulaModel(system, guess, name, symbols))
