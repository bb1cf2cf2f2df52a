"""A periodic ring is analysed by its cell, which has the same invariants and fewer resonances.

Inside an analysis each step and each tune is the cell's, while tolerances and errors are the
ring's. Tunes and names become the ring's here, on their way out. Any other map is its own cell.
"""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from quasinv.arrays import Floats
from quasinv.maps.map import Map
from quasinv.theory.coupled.fit import seed_factors
from quasinv.theory.coupled.invariant import InvariantPair
from quasinv.theory.coupled.pair import constant_powers
from quasinv.theory.coupled.resonances import Line
from quasinv.theory.plane.invariant import Invariant

K = TypeVar("K", Invariant, InvariantPair)


def cell_of(m: Map) -> Map:
    return m if m.internal.cells == 1 else Map(m.internal.cell)


def ring_tunes(m: Map, tunes: Floats) -> Floats:
    """In [0, 1), from the cell's."""
    return m.internal.cells * tunes % 1 % 1


def whole_turns(m: Map) -> Floats:
    """What the cells' tunes add up to, beyond the ring's fractional ones."""
    found: Floats = np.rint(m.internal.cells * np.array(m.internal.cell.tunes) - m.tunes)
    return found


def ring_line(m: Map, line: Line) -> Line:
    """A resonance of the cell, in the ring's fractional tunes."""
    j, k, n = line
    return Line(j, k, m.internal.cells * n - int(whole_turns(m) @ (j, k)))


def is_structural(m: Map, line: Line) -> bool:
    """Whether this resonance of the ring is one of its cell. The cells cancel all others."""
    return (line.n + int(whole_turns(m) @ line[:2])) % m.internal.cells == 0


def ring_invariant(m: Map, of_cell: K) -> K:
    """An invariant of the cell as one of the ring, scaled to start with the ring's K0."""
    if m.internal.cells == 1:
        return of_cell
    factors = seed_factors(m) / seed_factors(of_cell.map)
    scaled = of_cell.internal.floats.reshape(len(factors), -1) * factors[:, None]
    values = tuple(scaled.ravel().tolist())
    if isinstance(of_cell, Invariant):
        resonance = of_cell.resonance and of_cell.resonance * m.internal.cells % 1
        return Invariant(replace(of_cell.internal, map=m, values=values, resonance=resonance))
    constants = tuple(
        float(c * factors[mode] / np.prod(factors**powers))
        for mode in range(2)
        for c, powers in zip(of_cell.constants[mode], constant_powers(of_cell.order), strict=False)
    )
    return InvariantPair(replace(of_cell.internal, map=m, values=values, constants=constants))
