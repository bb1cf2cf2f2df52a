"""A periodic ring is analysed by its cell, which has the same invariants and fewer resonances.

Inside an analysis each step and each tune is the cell's, while tolerances and errors are the
ring's. Tunes and names become the ring's here, on their way out. Any other map is its own cell.
"""

from dataclasses import replace
from typing import TypeVar, cast

import numpy as np

from quasinv.arrays import Floats
from quasinv.maps.map import Map
from quasinv.theory.fit import seed_factors
from quasinv.theory.invariant import Invariant, InvariantPair, presented
from quasinv.theory.resonances import Line

K = TypeVar("K", bound=Invariant | InvariantPair)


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
    scaled = of_cell.internal.scaled(seed_factors(m) / seed_factors(of_cell.map))
    resonance = scaled.resonance and scaled.resonance * m.internal.cells % 1
    return cast(K, presented(replace(scaled, map=m, resonance=resonance)))
