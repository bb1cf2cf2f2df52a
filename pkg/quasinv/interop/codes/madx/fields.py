"""An element's magnetic field as PTC reads it, and that field in a curved frame."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cache

from quasinv.interop.codes.madx.lattice import Node
from quasinv.interop.codes.madx.layout import Layout

MOST_ORDERS = 22  # that PTC holds in a bend
_OWN_ORDERS = {"quadrupole": (1,), "sextupole": (2,), "octupole": (3,), "solenoid": ()}
_UNREAD = {"sbend": ("dks",), "rbend": ("dks",), "solenoid": ("dkn", "dks")}
# The series in h x is cut where its terms are this small at this many metres from the axis.
_NEGLIGIBLE, _REACH, _MOST_POWERS = 1e-12, 0.03, 8


@dataclass(frozen=True)
class Field:
    """By + i Bx is the sum of (normal[n] + i skew[n]) (x + i y)^n, over the rigidity.

    A thin element's is integrated. In a bend this holds in the plane y = 0.
    """

    normal: tuple[float, ...]
    skew: tuple[float, ...]
    curvature: float = 0.0

    @property
    def order(self) -> int:
        pairs = enumerate(zip(self.normal, self.skew, strict=True))
        return max((n for n, pair in pairs if any(pair)), default=0)

    def less(self, dipole: float, gradient: float = 0.0) -> "Field":
        k0, k1, *rest = self.normal
        return Field((k0 - dipole, k1 - gradient, *rest), self.skew, self.curvature)


def field_of(node: Node, layout: Layout, bv: float) -> Field:
    kind, length = node.kind, node.length or 1.0
    lists = node.array("knl"), node.array("ksl"), *(node.errors.get(k, ()) for k in ("dkn", "dks"))
    count = max(4, *map(len, lists))
    knl, ksl, dkn, dks = ([*values, *[0.0] * (count - len(values))] for values in lists)
    if kind == "multipole":  # whose first terms bend the frame
        knl[0] = ksl[0] = 0.0
    for key in unread_errors(node):
        (dkn if key == "dkn" else dks)[0] = 0.0
    normal = [(a + b) / length for a, b in zip(knl, dkn, strict=True)]
    skew = [(a + b) / length for a, b in zip(ksl, dks, strict=True)]
    curvature = 0.0
    if kind.endswith("kicker"):
        normal[0] -= node.number("hkick") / length
        skew[0] += node.number("vkick") / length
    elif kind.endswith("bend"):
        curvature = node.number("angle") / length
        normal[0] += node.number("k0") or curvature
        skew[0] += node.number("k0s")
    elif kind == "quadrupole":
        normal[0] += node.number("k0")
    for n in _OWN_ORDERS.get(kind, (1, 2, 3)):
        normal[n] += node.number(f"k{n}")
        skew[n] += node.number(f"k{n}s")
    scales = [bv / (math.factorial(n) if layout.mad_mult else 1) for n in range(count)]
    return Field(
        tuple(k * scale for k, scale in zip(normal, scales, strict=True)),
        tuple(k * scale for k, scale in zip(skew, scales, strict=True)),
        bv * curvature,
    )


def unread_errors(node: Node) -> list[str]:
    """Those of its dipole errors that neither PTC nor twiss reads."""
    keys = _UNREAD.get(node.kind, ())
    return [key for key in keys if node.length and any(node.errors.get(key, ())[:1])]


def powers_kept(curvature: float) -> int:
    """The highest power of the curvature in the field of a bend."""
    small = abs(curvature) * _REACH
    return next((n for n in range(1, _MOST_POWERS) if small ** (n + 1) < _NEGLIGIBLE), _MOST_POWERS)


def potential(field: Field) -> tuple[tuple[int, int, float], ...]:
    """The terms (i, j, v) of V, whose gradient is (1 + h x) (By, -Bx)."""
    h, terms = field.curvature, defaultdict[tuple[int, int], float](float)
    for is_skew, strengths in enumerate((field.normal, field.skew)):
        for n, strength in enumerate(strengths):
            for i, j, v in _harmonic(n, is_skew, powers_kept(h)) if strength else ():
                terms[i, j] += strength * v * h ** (i + j - n - 1)
    return tuple((i, j, v) for (i, j), v in sorted(terms.items()))


@cache
def _harmonic(n: int, is_skew: int, powers: int) -> tuple[tuple[int, int, float], ...]:
    """For a field x^n in the plane and h = 1. Maxwell asks that Vxx + Vyy = Vx / (1 + x)."""
    top = n + 1 + powers
    line = {n: -1.0, n + 1: -1.0} if is_skew else {n + 1: 1 / (n + 1), n + 2: 1 / (n + 2)}
    found = []
    for j in range(is_skew, top + 1, 2):
        found += [(i, j, v) for i, v in line.items() if i + j <= top and abs(v) > 1e-15]
        quotient, following = 0.0, {}
        for i in range(top - j - 1):
            quotient = (i + 1) * line.get(i + 1, 0.0) - quotient
            second = (i + 1) * (i + 2) * line.get(i + 2, 0.0)
            following[i] = (quotient - second) / ((j + 1) * (j + 2))
        line = following
    return tuple(found)
