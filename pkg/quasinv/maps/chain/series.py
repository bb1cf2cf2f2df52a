"""The Taylor series of a chain, from its kernels on power series."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from quasinv._ext import chain_series
from quasinv.arrays import Floats
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.table import Indices, Table
from quasinv.maps.local.sampling import Component, exponents
from quasinv.numbers.monomials import monomials

_QUICK_SERIES = 20_000  # rows, which take about two seconds at degree 9


@lru_cache(maxsize=8)
def _layout(variables: int, degree: int) -> tuple[Indices, Indices, NDArray[np.int32]]:
    """The exponents of each term, and where its products lie: see ext/chain/taylor.pxi."""
    powers = np.array([e for d in range(degree + 1) for e in exponents(variables, d)])
    degrees, keys = powers.sum(axis=1), powers @ (degree + 1) ** np.arange(variables)
    places = np.zeros(keys.max() + 1, np.int32)
    places[keys] = np.arange(len(keys))
    counts = np.searchsorted(degrees, degree - degrees, "right")
    products = [places[key + keys[:count]] for key, count in zip(keys, counts, strict=True)]
    return powers, np.append(0, np.cumsum(counts)), np.concatenate(products)


def takes_hosts_steps(chain: Chain, degree: int | None) -> bool:
    """Who gives a degree wants the host's own Taylor map, and gets it where that is quick."""
    return degree is not None and len(chain.host_table) <= _QUICK_SERIES


def _start(orbit: Floats, own: Sequence[int], terms: int) -> Floats:
    series = np.zeros((4, terms))
    series[:, 0], series[own, range(1, len(own) + 1)] = orbit, 1
    return series


def expanded(
    table: Table, repeats: int, orbit: Floats, own: Sequence[int], degree: int
) -> list[Component]:
    """The coordinates `own` in their deviations from the orbit, on which any others start."""
    powers, firsts, places = _layout(len(own), degree)
    series, degrees = _start(orbit, own, len(powers)), powers.sum(axis=1).astype(float)
    chain_series.expand(table.rows, table.numbers, repeats, series, degrees, firsts, places)
    terms = list(map(tuple, powers[1:].tolist()))
    return [dict(zip(terms, series[k, 1:].tolist(), strict=True)) for k in own]


def expanded_until(
    table: Table, stops: Indices, orbit: Floats, own: Sequence[int], degree: int
) -> Floats:
    """The same from the start to each of the rising segments `stops`, in one pass.

    It is [stop, coordinate, monomial], in the order of `monomials`.
    """
    powers, firsts, places = _layout(len(own), degree)
    series, degrees = _start(orbit, own, len(powers)), powers.sum(axis=1).astype(float)
    ends, found = np.append(0, table.ends)[stops].tolist(), np.empty((len(stops), *series.shape))
    for k, (first, end) in enumerate(pairwise([0, *ends])):
        if end > first:
            rows = table.rows[first:end]
            chain_series.expand(rows, table.numbers, 1, series, degrees, firsts, places)
        found[k] = series
    found[:, :, 0] = 0
    return found[:, own][:, :, np.argsort(monomials(len(own), degree).index(powers))]
