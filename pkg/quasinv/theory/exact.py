"""Exact solves: modulo many primes, put together by the Chinese remainder theorem."""

import math
import random
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from flint import fmpz

from quasinv import progress
from quasinv._ext import reconstruct, solve_modular
from quasinv.maps.jet import Jet
from quasinv.numbers.rationals import coprime_fraction
from quasinv.theory.plan import Plan

_STRIDE = 4096  # far longer than any gap between primes of this size


@cache
def _prime(index: int) -> int:
    start = 2**57 - 1 - index * _STRIDE
    return next(n for n in range(start, start - _STRIDE, -2) if fmpz(n).is_probable_prime())


class _Residues:
    """The solution modulo more and more primes, and one random sum of it modulo their product."""

    def __init__(self, jet: Jet, plan: Plan, constants: list[Any]) -> None:
        values = [value for part in jet.terms for _, _, value in part] + constants
        self.scale = math.lcm(*(int(value.q) for value in values))
        q, p = ([(d, j, int((c * self.scale).p)) for d, j, c in part] for part in jet.terms)
        self.arguments = q, p, plan, [int((c * self.scale).p) for c in constants]
        self.primes: list[int] = []
        self.rows: list[Any] = []
        self.tried = 0

    def add(self) -> bool:
        """Solve modulo one more prime. False if the resonance is driven."""
        while True:
            prime = _prime(self.tried)
            self.tried += 1
            field = solve_modular.Field(prime, self.scale)
            row = None if field.failed else solve_modular.solve(field, *self.arguments)
            if not field.failed:
                break
        self.primes.append(prime)
        self.rows.append(row)
        progress.report("primes", len(self.primes))
        return row is not None


def solve(jet: Jet, plan: Plan, constants: list[Any]) -> list[Fraction] | None:
    """The coefficients, or None if the resonance is driven."""
    residues = _Residues(jet, plan, constants)
    if not residues.add():
        return None
    # Symmetry makes many coefficients equal, and one prime is enough to see which.
    _, chosen, places = np.unique(residues.rows[0], return_index=True, return_inverse=True)
    weights = np.array(random.Random(0).sample(range(1, 2**40), len(chosen)), np.uint64)
    probe, modulus, used, wanted = 0, 1, 0, 2
    while True:
        while len(residues.primes) < wanted:
            residues.add()
        for prime, row in zip(residues.primes[used:], residues.rows[used:], strict=True):
            value = reconstruct.weighted_sum(row[chosen], weights, prime)
            probe += modulus * ((value - probe % prime) * pow(modulus % prime, -1, prime) % prime)
            modulus *= prime
        used, wanted = wanted, wanted + 2 + wanted // 16
        common = reconstruct.denominator(probe, modulus)
        if common is not None:
            table = np.ascontiguousarray(np.array(residues.rows)[:, chosen].T)
            values = _fractions(residues.primes, table, common, probe * common % modulus, modulus)
            if values is not None:
                return [values[place] for place in places]


def _fractions(
    primes: list[int], table: Any, common: int, probe: int, modulus: int
) -> list[Fraction] | None:
    """Each row over the common denominator; None if the primes do not settle them all."""
    # The numerators are no larger than the probe's, so about half of the primes do.
    bits = min(probe, modulus - probe).bit_length() + 2 * reconstruct.MARGIN_BITS
    for count in (min(len(primes), bits // 56 + 1), len(primes)):
        bound = math.prod(primes[:count]) >> reconstruct.MARGIN_BITS
        tops = reconstruct.combine(primes[:count], np.ascontiguousarray(table[:, :count]), common)
        # The probe's terms may have cancelled a small factor of the denominator.
        for row, top in enumerate(tops):
            if abs(top) > bound and count == len(primes):
                more = reconstruct.denominator(top, modulus)
                if more is None or more == 1:
                    return None
                return _fractions(primes, table, common * more, tops[row] * more % modulus, modulus)
        if all(abs(top) <= bound for top in tops):
            return _reduced(tops, common)
    return None


def _reduced(tops: list[int], common: int) -> list[Fraction]:
    bottom = fmpz(common)
    divisors = [int(bottom.gcd(top)) for top in tops]
    return [coprime_fraction(t // g, common // g) for t, g in zip(tops, divisors, strict=True)]
