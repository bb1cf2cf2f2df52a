"""Exact solves: modulo many primes, put together by the Chinese remainder theorem."""

import math
import random
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpz

from quasinv._ext import reconstruct
from quasinv.maps.local.jet import Jet
from quasinv.numbers.rationals import coprime_fraction
from quasinv.theory.plane.plan import Plan
from quasinv.theory.plane.primes import Residues

# The probe's terms often cancel small factors of the denominator, which this puts back.
_PADDING = 2**8 * 3**6 * 5**4 * 7**2 * 11 * 13 * 17 * 19 * 23


def solve(jet: Jet, plan: Plan, constants: list[Any]) -> list[Fraction] | None:
    """The coefficients, or None if the resonance is driven."""
    residues = Residues(jet, plan, constants)
    if not residues.add():
        return None
    # Symmetry makes many coefficients equal, and the first primes are enough to see which.
    firsts: dict[tuple[int, ...], int] = {}
    keys = zip(*[row.tolist() for row in residues.rows], strict=True)
    equals = [firsts.setdefault(key, k) for k, key in enumerate(keys)]
    chosen, places = np.unique(equals, return_inverse=True)
    # One random sum of the coefficients, the probe, tells their common denominator.
    weights = np.frombuffer(random.Random(0).randbytes(4 * len(chosen)), np.uint32).astype(
        np.uint64
    )
    probe, modulus, used = 0, 1, 0
    while True:
        while len(residues.moduli) <= used + used // 16:
            residues.add()
        for factor, row in zip(residues.moduli[used:], residues.rows[used:], strict=True):
            value = reconstruct.weighted_sum(row[chosen], weights, factor)
            probe += modulus * (
                (value - probe % factor) * pow(modulus % factor, -1, factor) % factor
            )
            modulus *= factor
        used = len(residues.moduli)
        if (common := reconstruct.denominator(probe, modulus)) is not None:
            common *= _PADDING
            table = np.ascontiguousarray(np.array(residues.rows)[:, chosen].T)
            values = _fractions(residues.moduli, table, common, probe * common % modulus, modulus)
            if values is not None:
                return [values[place] for place in places]


def _fractions(
    moduli: list[int], table: Any, common: int, probe: int, modulus: int
) -> list[Fraction] | None:
    """Each row over the common denominator; None if the moduli do not settle them all."""
    # The numerators are no larger than the probe's, so about half of the moduli do.
    bits = min(probe, modulus - probe).bit_length() + 2 * reconstruct.MARGIN_BITS
    for count in (min(len(moduli), bits * len(moduli) // modulus.bit_length() + 1), len(moduli)):
        bound = math.prod(moduli[:count]) >> reconstruct.MARGIN_BITS
        tops = reconstruct.combine(moduli[:count], np.ascontiguousarray(table[:, :count]), common)
        too_large = next((top for top in tops if abs(top) > bound), None)
        if too_large is None:
            return _reduced(tops, common)
    more = reconstruct.denominator(too_large or 0, modulus)
    if more is None or more == 1:
        return None
    return _fractions(moduli, table, common * more, probe * more % modulus, modulus)


def _reduced(tops: list[int], common: int) -> list[Fraction]:
    # One long gcd finds all that any numerator shares with the denominator; it is often short,
    # but for the lowest degrees, whose own denominators are small.
    bottom, product = fmpz(common), fmpz(1)
    for top in tops[7:]:
        product = product * (top or 1) % bottom
    shared = bottom.gcd(product)
    divisors = [int((shared if top and k >= 7 else bottom).gcd(top)) for k, top in enumerate(tops)]
    return [coprime_fraction(t // g, common // g) for t, g in zip(tops, divisors, strict=True)]
