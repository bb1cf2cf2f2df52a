"""A ring of linear arcs and thin multipoles, in one plane or in both."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeGuard

from quasinv import arrays, limits
from quasinv.arrays import Floats, PointsLike
from quasinv.errors import InputError, MapError
from quasinv.maps.kinds.formula import FormulaModel, ring_name
from quasinv.maps.language import coerce
from quasinv.maps.language.coerce import Value
from quasinv.maps.language.expression import Expression
from quasinv.maps.language.system import VARIABLES, Link, System
from quasinv.maps.map import FormulaMap
from quasinv.maps.planes import variables_of


@dataclass(frozen=True)
class Element:
    """One piece of a ring, as formulas for q' and p'. Values may be names, as in any formula.

    `coupled` has the formulas for x', px', y' and py', if the piece is known in both planes.
    """

    q: str
    p: str
    coupled: Link = field(default=(), repr=False)
    is_skew: bool = field(default=False, repr=False)  # it leads out of the horizontal plane
    names: frozenset[str] = field(default=frozenset(), repr=False)  # in its values
    betas: frozenset[Expression] = field(default=frozenset(), repr=False)  # that have names


Values = Value | Sequence[Value]  # one, or a pair


class _Terms:
    """Values as parts of a formula."""

    def __init__(self) -> None:
        self.names: frozenset[str] = frozenset()
        self.betas: frozenset[Expression] = frozenset()

    def __call__(self, value: object, name: str) -> str:
        given = coerce.expression(value, name)
        if given.names & {"q", "p"}:
            raise InputError(f"{name} cannot depend on q or p. Use another name.")
        self.names |= given.names
        return f"({given.text})"


def _is_pair(value: object) -> TypeGuard[Sequence[Value]]:
    return isinstance(value, tuple | list)


def _transport(term: _Terms, advance: object, beta: Values, alpha: Values, q: str, p: str) -> Link:
    ends = [value if _is_pair(value) else (value, value) for value in (beta, alpha)]
    names = [name + "_y" * (q == "y") for name in ("beta", "alpha")]
    if any(len(pair) != 2 for pair in ends):
        raise InputError(f"{' and '.join(names)} are each one value, or a pair (start, end).")
    (b1, b2), (a1, a2) = ([term(x, n) for x in pair] for n, pair in zip(names, ends, strict=True))
    for value in ends[0]:
        coerce.require_positive(given := coerce.expression(value, names[0]), names[0])
        term.betas |= {given} if given.names else set()
    cos, sin = (f"{name}(2*pi*{term(advance, 'advance')})" for name in ("cos", "sin"))
    root = b1 if b1 == b2 else f"sqrt({b1}*{b2})"
    return (
        f"{b2}/{root}*({cos} + {a1}*{sin})*{q} + {root}*{sin}*{p}",
        f"(({a1} - {a2})*{cos} - (1 + {a1}*{a2})*{sin})/{root}*{q}"
        f" + {b1}/{root}*({cos} - {a2}*{sin})*{p}",
    )


def arc(
    advance: Values,
    beta: Values = 1,
    alpha: Values = 0,
    *,
    beta_y: Values | None = None,
    alpha_y: Values | None = None,
) -> Element:
    """Linear transport by a phase `advance`, in turns of 2 pi; for both planes, a pair (x, y).

    `beta` (in metres) and `alpha` are the Twiss parameters at both ends, or pairs (start, end).
    The vertical ones are the same unless given.
    """
    if len(advance) != 2 if _is_pair(advance) else (beta_y, alpha_y) != (None, None):
        raise InputError("For both planes, the advance is a pair (horizontal, vertical).")
    term, horizontal = _Terms(), advance[0] if _is_pair(advance) else advance
    q, p = _transport(term, horizontal, beta, alpha, "q", "p")
    if not _is_pair(advance):
        return Element(q, p, betas=term.betas)
    optics = beta if beta_y is None else beta_y, alpha if alpha_y is None else alpha_y
    both = _transport(term, horizontal, beta, alpha, "x", "px")
    both += _transport(term, advance[1], *optics, "y", "py")
    return Element(q, p, both, names=term.names, betas=term.betas)


def straight(length: Value) -> Element:
    """A drift space of this length in metres, to first order in the angle."""
    size = (term := _Terms())(length, "length")
    both = f"x + {size}*px", "px", f"y + {size}*py", "py"
    return Element(f"q + {size}*p", "p", both, names=term.names)


def multipole(knl: Sequence[Value] = (), ksl: Sequence[Value] = ()) -> Element:
    """A thin kick in MAD-X's convention, with normal and skew strengths.

    px - i py falls by the sum of (knl[n] + i ksl[n]) (x + i y)**n / n!.
    """
    term = _Terms()
    normal, skew = _strengths(term, knl, "knl"), _strengths(term, ksl, "ksl")
    kicks = "".join(f" - {k}" + f"*q^{n}" * (n > 0) for n, k in normal)
    px = [f" - {k}*{_power(n, 0)}" for n, k in normal] + [f" + {k}*{_power(n, 1)}" for n, k in skew]
    py = [f" + {k}*{_power(n, 1)}" for n, k in normal] + [f" + {k}*{_power(n, 0)}" for n, k in skew]
    both = "x", "px" + "".join(px), "y", "py" + "".join(py)
    return Element("q", "p" + kicks, both, bool(skew), term.names)


def _strengths(term: _Terms, given: Sequence[Value], name: str) -> list[tuple[int, str]]:
    if isinstance(given, str) or not hasattr(given, "__len__"):
        raise InputError(f"{name} must be a list (dipole, quadrupole, ...), such as [0, 0, 2.5].")
    limits.whole_number(len(given), f"The length of {name}", 0, limits.DEGREE)
    terms = [(n, term(k, f"{name}[{n}]")) for n, k in enumerate(given)]
    return [(n, f"{k}/{math.factorial(n)}") for n, k in terms if k != "(0)"]


def _power(n: int, part: int) -> str:
    """The real (0) or the imaginary (1) part of (x + i y)**n."""
    terms = (
        f"{'+-'[k // 2 % 2]} {math.comb(n, k)}" + f"*x^{n - k}" * (k < n) + f"*y^{k}" * (k > 0)
        for k in range(part, n + 1, 2)
    )
    return f"({' '.join(terms).lstrip('+ ') or 0})"


def ring(
    elements: Iterable[Element],
    /,
    *,
    fixed_point: tuple[PointsLike, PointsLike] | Floats | None = None,
    plane: Value | None = None,
    **parameters: Value,
) -> FormulaMap:
    """The one-turn map of these elements, in this order. It tracks exactly.

    `plane` is "x", the default, or "xy".

    >>> round(ring([arc(0.31, beta=10), multipole([0, 0, "k2l"])], k2l=2.5).tune, 12)
    0.31
    """
    parts = tuple(elements) if isinstance(elements, Iterable) else ()
    if not parts or not all(isinstance(part, Element) for part in parts):
        raise InputError("A ring is a list of elements from arc, straight and multipole.")
    if plane is not None and any("(plane)" in part.q + part.p for part in parts):
        parameters["plane"], plane = plane, None  # a parameter of that name came first
    used = variables_of("x" if plane is None else plane)
    system = System.linked(
        _in_both(parts) if len(used) > 2 else _horizontal(parts, used), parameters
    )
    guess = None if fixed_point is None else arrays.one_point(len(used), fixed_point, "fixed_point")
    symbols = coerce.symbols_in(*parameters.values())
    name = ring_name(parts)
    betas = frozenset[Expression]().union(*(part.betas for part in parts))
    return FormulaMap(FormulaModel(system, guess, name, symbols, is_ring=True, betas=betas))


def _horizontal(parts: Sequence[Element], used: tuple[int, ...]) -> list[Link]:
    if used[0] or any(part.is_skew for part in parts):
        raise MapError('This ring does not keep to the plane asked for. Give plane="xy".')
    return [(part.q, part.p) for part in parts]


def _in_both(parts: Sequence[Element]) -> list[Link]:
    if not all(part.coupled for part in parts):
        raise InputError('With plane="xy", each arc needs both advances, as in arc((0.28, 0.31)).')
    if taken := set().union(*(part.names for part in parts)) & set(VARIABLES[4]):
        raise InputError(f'With plane="xy", {min(taken)} is a variable. Rename that parameter.')
    return [part.coupled for part in parts]
