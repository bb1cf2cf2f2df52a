"""A ring's normal form at many places, from one pass of a power series through its elements.

If A normalises the turn at the start, and S is the map from there to a place, then S(A) normalises
the turn at that place. It is exp(:F:) there, but for a rotation that depends on the actions.
"""

import numpy as np

from quasinv import progress
from quasinv.arrays import Bools, Complexes, Floats, Ints
from quasinv.errors import MapError
from quasinv.maps.chain import series
from quasinv.maps.kinds.chain import ChainModel
from quasinv.maps.local.frame import Frame
from quasinv.maps.map import Map
from quasinv.numbers.monomials import Exponents
from quasinv.theory import resonances
from quasinv.theory.coupled.lie import Lie
from quasinv.theory.coupled.normal_form import NormalForm

_PRODUCTS = 2**17  # of monomials, over all the places that are worked on together
_MIXED = 1e-6  # of one mode in the other, beyond which a place's modes are not the start's


class Transport:
    """The generators through `degree`. Periods are normalised, since their turn is the ring's."""

    def __init__(self, ring: ChainModel, degree: int) -> None:
        self.ring, self.lie = ring, Lie(ring.variables, degree)
        self.form = NormalForm(Map(ring.cell), degree - 1, "That degree of the driving terms")
        exponents = self.lie.of_generators.exponents
        self.harmonics = exponents[:, ::2] - exponents[:, 1::2]
        self.tunes = np.array(ring.cell.tunes)
        self._padded = self.form.tables.index(np.pad(exponents, [(0, 0), (0, 4 - ring.variables)]))

    def terms(self, places: Ints, *, of_turn: bool = False) -> dict[Exponents, Complexes]:
        """Those of F at the entrances of these elements; or `of_turn`, those of `_of_turn`."""
        lie, chain, tables = self.lie, self.ring.chain, self.lie.of_generators
        stops, chosen = np.unique(places % chain.period, return_inverse=True)
        is_hosts = series.takes_hosts_steps(chain, self.ring.degree)
        table = chain.by_element(as_tracked=not is_hosts)
        maps = series.expanded_until(table, stops, chain.orbit, self.ring.own, lie.degree - 1)
        found = np.empty((len(tables.exponents), len(stops)), complex)
        share, change = max(1, _PRODUCTS // len(lie.of_maps.products[0])), self._change()
        powers = lie.of_maps.composed(np.eye(change.shape[1], dtype=complex), change)
        for first in range(0, len(stops), share):
            progress.doing(f"place {first} of {len(stops)}")
            generator, is_swapped = self._generator(maps[first : first + share], powers)
            generator = self._of_turn(generator) if of_turn else generator
            if is_swapped.any():
                swap = tables.index(np.roll(tables.exponents, 2, axis=1))
                generator = np.where(is_swapped, generator[swap], generator)
            found[:, first : first + share] = generator
        wanted = (tables.degrees > 2) & (self.harmonics.any(axis=1) | of_turn)
        pad = (0,) * (4 - lie.variables)
        return {tables.powers[k] + pad: found[k, chosen] for k in np.flatnonzero(wanted)}

    def _change(self) -> Complexes:
        """A: the coordinates at the start, as series in the variables that only turn."""
        change = self.lie.generated(self.form.generator[self._padded, None])[:, :, 0]
        return np.asarray(np.linalg.inv(_into_complex(self.ring.cell.frame))[0] @ change)

    def _generator(self, maps: Floats, powers: Complexes) -> tuple[Complexes, Bools]:
        """F in the start's order of the modes, and where the more horizontal one is the other."""
        count, linear = self.lie.variables, self.lie.of_maps.raised[:, 0]
        matrices = maps[:, :, linear]
        turns = matrices @ self.ring.cell.linear.matrix @ np.linalg.inv(matrices)
        frame = Frame.of([0.0] * count, list(turns.reshape(len(maps), -1).T))
        rows = _into_complex(frame) @ maps @ powers
        is_swapped = np.abs(rows[:, 0, linear[0]]) < 0.5
        rows[is_swapped] = np.roll(rows[is_swapped], 2, axis=1)
        if not np.abs(rows[:, :, linear] * (1 - np.eye(count))).max() < _MIXED:
            raise MapError(
                "The ring's modes cannot be told apart along it, since its planes are coupled and "
                "its tunes are equal. Move the tunes apart."
            )
        phases = rows[:, range(count), linear].T
        advances = self.harmonics @ self.tunes
        is_free = np.abs(advances - np.rint(advances)) <= resonances.ON_IT
        unturned = self.lie.scaled(rows.transpose(1, 2, 0), 1 / phases)
        return self.lie.logarithm(unturned, is_free), is_swapped

    def _of_turn(self, generator: Complexes) -> Complexes:
        """H, where the whole turn is the map exp(:H:) h, and then the linear rotation."""
        lie, cells = self.lie, self.ring.repeats
        turn = np.exp(2j * np.pi * np.outer(self.tunes, [-1, 1]).reshape(-1, 1))
        normal = self.form.normal[: lie.variables, self._padded[: len(lie.of_maps.exponents)]]
        twist = cells * lie.logarithm((normal / turn)[:, :, None])
        turned = lie.scaled(lie.generated(generator), turn**cells) / turn[:, None] ** cells
        return lie.logarithm(lie.exponential(-generator, lie.exponential(twist, turned)))


def _into_complex(frame: Frame) -> Complexes:
    """[place, variable, coordinate]: h+ and h- of each mode."""
    lines = frame.normalised(*np.eye(len(frame.centre))[:, :, None])
    rows = [
        (q + sign * p) / np.sqrt(mode.beta)
        for mode, q, p in zip(frame.modes, lines[::2], lines[1::2], strict=True)
        for sign in (1j, -1j)
    ]
    return np.array(np.broadcast_arrays(*rows)).transpose(2, 0, 1)
