"""Exact solves: modulo many primes, put together by the Chinese remainder theorem.

The averaged invariant has far more digits than the plain one. So that is solved for with few
primes, and only its powers are taken with many.
"""

import math
import random
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpz
from numpy.typing import NDArray

from quasinv._ext import reconstruct
from quasinv.maps.local.jet import Jet, Terms
from quasinv.numbers.rationals import coprime_fraction
from quasinv.theory.planar.plan import Plan
from quasinv.theory.planar.primes import Residues, digits_of

# The probe's terms often cancel small factors of the denominator, which this puts back.
_PADDING = 2**8 * 3**6 * 5**4 * 7**2 * 11 * 13 * 17 * 19 * 23
_LOWEST = 7  # coefficients, of degrees 2 and 3, whose own denominators are small
_POWERS_FROM = 19  # the order from which two passes are quicker than one


class _Whole(NamedTuple):
    """Coefficient k is tops[places[k]] / common."""

    tops: list[int]
    common: int
    places: NDArray[np.intp]


def solve(jet: Jet, plan: Plan, constants: list[fmpq]) -> list[Fraction] | None:
    """The coefficients, or None if the resonance is driven."""
    terms: Sequence[Terms[fmpq]] = jet.terms
    values = [value for part in terms for _, _, value in part] + constants
    scale = math.lcm(*(int(value.q) for value in values))
    q, p = ([(d, j, int((c * scale).p)) for d, j, c in part] for part in terms)
    # The longest sum runs over a map's terms, a form, or the columns of a resonance.
    longest, found = max(len(q), len(p), (plan.top + 2) ** (2 if plan.period else 1)), None
    if plan.takes_powers and plan.order >= _POWERS_FROM:
        plain = _whole(Residues("solve_once", (q, p, plan), scale, longest))
        assert plain is not None
        given = digits_of(plain.tops), plain.places, plain.common
        found = _whole(Residues("average", (q, p, plan, given), scale, plan.top + 2))
    given_constants = [int((c * scale).p) for c in constants]
    found = found or _whole(Residues("solve", (q, p, plan, given_constants), scale, longest))
    if found is None:
        return None
    fractions = _reduced(found.tops, found.common)
    return [fractions[place] for place in found.places]


def _whole(residues: Residues) -> _Whole | None:
    if not residues.add():
        return None
    # Symmetry makes many coefficients equal, and the first primes are enough to see which.
    firsts: dict[tuple[int, ...], int] = {}
    keys = zip(*[row.tolist() for row in residues.rows], strict=True)
    equals = [firsts.setdefault(key, k) for k, key in enumerate(keys)]
    chosen, places = np.unique(equals, return_inverse=True)
    residues.keep_only(chosen)
    # One random sum of the coefficients, the probe, tells their common denominator.
    weights = np.frombuffer(random.Random(0).randbytes(4 * len(chosen)), np.uint32).astype(
        np.uint64
    )
    probe, modulus, used = 0, 1, 0
    while True:
        while len(residues.moduli) <= used + used // 16:
            residues.add()
        for factor, row in zip(residues.moduli[used:], residues.rows[used:], strict=True):
            value = reconstruct.weighted_sum(row, weights, factor)
            probe += modulus * (
                (value - probe % factor) * pow(modulus % factor, -1, factor) % factor
            )
            modulus *= factor
        used = len(residues.moduli)
        if (common := reconstruct.denominator(probe, modulus)) is not None:
            common *= _PADDING
            table = np.array(residues.rows).T
            found = _numerators(residues.moduli, table, common, probe * common % modulus, modulus)
            if found is not None:
                return _Whole(*found, places)


def _numerators(
    moduli: list[int], table: NDArray[np.uint64], common: int, probe: int, modulus: int
) -> tuple[list[int], int] | None:
    """Of each row, with their common denominator; None if the moduli do not settle them all."""

    def combined(rows: slice | list[int], count: int) -> tuple[list[int], int]:
        part = np.ascontiguousarray(table[rows, :count])
        bound = math.prod(moduli[:count]) >> reconstruct.MARGIN_BITS
        return reconstruct.combine(moduli[:count], part, common), bound

    # The numerators are no larger than the probe's, so about half of the moduli do.
    bits = min(probe, modulus - probe).bit_length() + 2 * reconstruct.MARGIN_BITS
    count = min(len(moduli), bits * len(moduli) // modulus.bit_length() + 1)
    tops, bound = combined(np.s_[:], count)
    while wrong := [k for k, top in enumerate(tops) if abs(top) > bound]:
        # The probe has cancelled a factor that these need. All the moduli tell which.
        (top,), limit = combined(wrong[:1], len(moduli))
        more = 1 if abs(top) <= limit else reconstruct.denominator(top, modulus)
        if more is None or (more == 1 and count == len(moduli)):
            return None
        common, count = common * more, len(moduli) if more == 1 else count
        count = min(count + more.bit_length() // 32 + 1, len(moduli))
        again, bound = combined(wrong, count)
        tops = [top * more for top in tops]
        for k, top in zip(wrong, again, strict=True):
            tops[k] = top
    return tops, common


def _reduced(tops: list[int], common: int) -> list[Fraction]:
    # One long gcd finds all that any numerator shares with the denominator; it is often short.
    bottom, product, large = fmpz(common), fmpz(1), list(map(fmpz, tops))
    for top in large[_LOWEST:]:
        product = product * (top or 1) % bottom
    shared = bottom.gcd(product)
    divisors = [int((shared if x and k >= _LOWEST else bottom).gcd(x)) for k, x in enumerate(large)]
    bottoms = {g: common // g for g in set(divisors)}
    return [coprime_fraction(t // g, bottoms[g]) for t, g in zip(tops, divisors, strict=True)]
