"""The Taylor series of a chain, from its kernels on power series."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from quasinv._ext import chain_series
from quasinv.arrays import Floats
from quasinv.maps.chain.table import Indices, Table
from quasinv.maps.local.sampling import Component, exponents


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


def expanded(
    table: Table, repeats: int, orbit: Floats, own: Sequence[int], degree: int
) -> list[Component]:
    """The coordinates `own` in their deviations from the orbit, on which any others start."""
    powers, firsts, places = _layout(len(own), degree)
    series = np.zeros((4, len(powers)))
    series[:, 0], series[own, range(1, len(own) + 1)] = orbit, 1
    degrees = powers.sum(axis=1).astype(float)
    chain_series.expand(table.rows, table.numbers, repeats, series, degrees, firsts, places)
    terms = list(map(tuple, powers[1:].tolist()))
    return [dict(zip(terms, series[k, 1:].tolist(), strict=True)) for k in own]
