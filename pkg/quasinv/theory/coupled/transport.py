"""A ring's Lie generators at many places, from one pass of a power series through its elements.

If A normalises the turn at the start, and S is the map from there to a place, then S(A) normalises
the turn at that place. It is exp(:F:) there, but for a rotation that depends on the actions.
"""

from collections.abc import Callable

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

Terms = dict[Exponents, Complexes]

_PRODUCTS = 2**17  # of monomials, over all the places that are worked on together
_MIXED = 1e-6  # of one mode in the other, beyond which a place's modes are not the start's
_WHAT = "That degree of the driving terms"


class Transport:
    """Generators through `degree`, at the entrances of the elements `places`."""

    def __init__(self, ring: ChainModel, degree: int, places: Ints) -> None:
        if ring.degree is not None and degree - 1 > ring.degree:
            raise MapError(
                f"{_WHAT} needs the map through degree {degree - 1}, but it is cut off at degree "
                f"{ring.degree}. {ring.series_cure}"
            )
        self.ring, self.lie, chain = ring, Lie(ring.variables, degree), ring.chain
        self.tunes = np.array(ring.cell.tunes)
        self.into = _into_complex(ring.cell.frame)[0]
        self.table = chain.by_element(as_tracked=not series.takes_hosts_steps(chain, ring.degree))
        self.stops, self.chosen = np.unique(places % chain.period, return_inverse=True)

    def normalising(self) -> Terms:
        """F of the normal form. It is that of one period, which has fewer resonances."""
        lie, exponents = self.lie, self.lie.of_generators.exponents
        form = NormalForm(Map(self.ring.cell), lie.degree - 1, _WHAT)
        own = form.tables.index(np.pad(exponents, [(0, 0), (0, 4 - lie.variables)]))
        advances = (exponents[:, ::2] - exponents[:, 1::2]) @ self.tunes
        is_free = np.abs(advances - np.rint(advances)) <= resonances.ON_IT
        change = lie.generated(form.generator[own, None])[:, :, 0]
        found = self._along(change, lambda rows, _: lie.logarithm(rows, is_free))
        return {e: f for e, f in found.items() if e[::2] != e[1::2]}

    def of_turn(self) -> Terms:
        """H, where the whole turn is the map exp(:H:) h, and then the linear rotation.

        No normal form is needed, so it holds on a resonance too.
        """
        lie, ring, tables = self.lie, self.ring, self.lie.of_maps
        parts = series.expanded(self.table, ring.repeats, ring.chain.orbit, ring.own, tables.top)
        given = np.array([[part.get(e, 0) for e in tables.powers] for part in parts], complex)
        identity = tables.identity().astype(complex)
        rows = self.into @ tables.composed(given, np.linalg.inv(self.into) @ identity)
        turn = np.exp(2j * np.pi * ring.repeats * np.outer(self.tunes, [-1, 1]).reshape(-1, 1))
        at_start = lie.logarithm((rows / turn)[:, :, None])

        def conjugated(rows: Complexes, phases: Complexes) -> Complexes:
            turned = lie.scaled(rows, turn) / turn[:, None]
            moved = lie.exponential(lie.scaled(at_start, 1 / phases), turned)
            return lie.logarithm(lie.exponential(-lie.logarithm(rows), moved))

        return self._along(identity, conjugated)

    def _along(
        self, start: Complexes, generator: Callable[[Complexes, Complexes], Complexes]
    ) -> Terms:
        """`generator(rows, phases)` at each place.

        The series `start` arrives there as a rotation by `phases`, followed by the map `rows`.
        """
        lie, ring, tables = self.lie, self.ring, self.lie.of_generators
        top, count = lie.of_maps.top, len(self.stops)
        maps = series.expanded_until(self.table, self.stops, ring.chain.orbit, ring.own, top)
        each: Complexes = np.eye(start.shape[1], dtype=np.complex128)
        powers = lie.of_maps.composed(each, np.linalg.inv(self.into) @ start)
        found = np.empty((len(tables.exponents), count), complex)
        share = max(1, _PRODUCTS // len(lie.of_maps.products[0]))
        swap = tables.index(np.roll(tables.exponents, 2, axis=1))
        for first in range(0, count, share):
            progress.doing(f"place {first} of {count}")
            rows, is_swapped = self._in_modes(maps[first : first + share], powers)
            phases = rows[range(lie.variables), lie.of_maps.raised[:, 0]]
            part = generator(lie.scaled(rows, 1 / phases), phases)
            found[:, first : first + share] = np.where(is_swapped, part[swap], part)
        pad, listed = (0,) * (4 - lie.variables), enumerate(tables.powers)
        return {e + pad: found[k, self.chosen] for k, e in listed if sum(e) > 2}

    def _in_modes(self, maps: Floats, powers: Complexes) -> tuple[Complexes, Bools]:
        """In the start's order of the modes; and where the more horizontal one is the other."""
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
        return rows.transpose(1, 2, 0), is_swapped


def _into_complex(frame: Frame) -> Complexes:
    """[place, variable, coordinate]: h+ and h- of each mode."""
    lines = frame.normalised(*np.eye(len(frame.centre))[:, :, None])
    rows = [
        (q + sign * p) / np.sqrt(mode.beta)
        for mode, q, p in zip(frame.modes, lines[::2], lines[1::2], strict=True)
        for sign in (1j, -1j)
    ]
    return np.array(np.broadcast_arrays(*rows)).transpose(2, 0, 1)
