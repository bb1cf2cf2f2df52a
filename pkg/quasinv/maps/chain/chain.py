"""A lattice at one momentum: its elements, its closed orbit, and the tables that track it."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quasinv import limits
from quasinv.arrays import Floats
from quasinv.errors import InputError, LimitError, MapError
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.chain.rf import RF
from quasinv.maps.chain.splitting import COUNTS, HOST, Splitter
from quasinv.maps.chain.table import Indices, Numbers, Table, count_nonlinear
from quasinv.maps.local.frame import Frame
from quasinv.maps.stages.apertures import Limit
from quasinv.maps.stages.stage import Stage, field_values

_NEWTON_STEPS = 30
_CLOSED = 1e-10  # in m and rad: a search that stalls further off than this has failed
_NOTHING = 1e-15  # an orbit this small is on the axis
_WHOLE_TUNE = 1e-9  # a plane this near to the identity has no orbit of its own to move to
_APPROACH = 8  # steps in momentum, towards an orbit that is not found from the axis


@dataclass(frozen=True, eq=False, repr=False)
class Chain:
    """A turn passes the `elements` `cells` times. Points are [x px y py, particle].

    `kicks` has, for each of `stages`, the number of kicks that stand for it, or HOST for its own
    steps; see `splitting`. Without it, all have their own.
    """

    elements: tuple[LatticeElement, ...]
    delta: float = 0.0
    cells: int = 1
    apertures: bool = False
    kicks: tuple[int, ...] | None = None
    guess: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)  # of the closed orbit
    rf: RF | None = None  # it moves no particle, and only bounds the momentum acceptance

    def __post_init__(self) -> None:
        if not 0 < len(self.elements) <= limits.CHAIN_ELEMENTS:
            raise (LimitError if self.elements else InputError)(
                f"A lattice needs from 1 to {limits.CHAIN_ELEMENTS} elements, and this has "
                f"{len(self.elements)}."
            )
        limits.whole_number(self.cells, "The number of cells", 1, limits.CELLS)

    @cached_property
    def period(self) -> int:
        """After this many elements the list repeats itself, or ends."""
        stages, count = [element.stages for element in self.elements], len(self.elements)
        periods = (n for n in range(1, count + 1) if count % n == 0)
        return next(n for n in periods if stages[n:] == stages[:-n] or n == count)

    @property
    def repeats(self) -> int:
        """How many periods make a turn."""
        return self.cells * len(self.elements) // self.period

    @cached_property
    def stages(self) -> list[Stage]:
        """Of one period."""
        return [stage for element in self.elements[: self.period] for stage in element.stages]

    @cached_property
    def numbers(self) -> Numbers:
        return Numbers()

    @cached_property
    def host_steps(self) -> list[Floats]:
        """Of each stage."""
        distinct = {id(stage): stage for stage in self.stages}
        steps = {k: self.numbers.encoded(x.steps(self.delta)) for k, x in distinct.items()}
        return [steps[id(stage)] for stage in self.stages]

    @cached_property
    def steps(self) -> list[Floats]:
        """Of each stage, as it is tracked."""
        if self.kicks is None:
            return self.host_steps
        if len(self.kicks) != len(self.stages) or set(self.kicks) - set(COUNTS):
            raise InputError("The numbers of kicks do not fit the ring's stages.")
        found = list(self.host_steps)
        for count in sorted(set(self.kicks) - {HOST}):
            chosen = [n for n, k in enumerate(self.nonlinear) if self.kicks[k] == count]
            for n, steps in self.splitter.split(chosen, count).items():
                found[self.nonlinear[n]] = steps
        return found

    def table_of(self, steps: Sequence[Floats], apertures: bool) -> Table:
        """One period, from the steps of each stage."""
        return Table.of(self._opened(steps, apertures), self.numbers.values)

    @cached_property
    def table(self) -> Table:
        return self.table_of(self.steps, self.apertures)

    @cached_property
    def open_table(self) -> Table:
        """Without apertures."""
        return self.table_of(self.steps, False) if self.apertures else self.table

    @cached_property
    def host_table(self) -> Table:
        """With the host's steps, and without apertures."""
        return self.table_of(self.host_steps, False)

    def _opened(self, steps: Sequence[Floats], apertures: bool) -> list[Floats]:
        pairs = zip(self.stages, steps, strict=True)
        return [x if apertures or not isinstance(stage, Limit) else x[:0] for stage, x in pairs]

    def _cut(self, steps: Sequence[Floats], apertures: bool, stops: Indices) -> Table:
        """In segments that stop before these stages."""
        parts = [np.empty((0, 4)), *self._opened(steps, apertures)]
        ends = np.cumsum([len(part) for part in parts])[stops]
        return Table.folded(np.concatenate(parts), self.numbers.values, ends)

    def turn(self, points: Floats) -> Floats:
        return self.table.track(points, self.repeats)

    def by_element(self, *, as_tracked: bool = False) -> Table:
        """One period in segments, with the host's steps and no apertures unless `as_tracked`."""
        stops = np.cumsum([len(element.stages) for element in self.elements[: self.period]])
        steps = self.steps if as_tracked else self.host_steps
        return self._cut(steps, as_tracked and self.apertures, stops)

    def through(self, points: Floats, table: Table | None = None) -> Floats:
        """[element + 1, coordinate, particle]: at each entrance, and at the last exit."""
        table, found = table or self.by_element(), [points[None]]
        for _ in range(len(self.elements) // self.period):
            found.append(table.through(found[-1][-1])[1:])
        return np.concatenate(found)

    def lost_in(self, points: Floats) -> Indices:
        """The element at which each is lost in the next turn; -1 for none."""
        found = np.full(points.shape[1], -1)
        table, share = self.by_element(as_tracked=True), max(1, 2**20 // len(self.elements))
        for first in range(0, len(found), share):
            own, now = found[first : first + share], points[:, first : first + share]
            for _ in range(self.cells):
                places = self.through(now, table)
                lost, now = np.isnan(places[1:, 0]), places[-1]
                np.copyto(own, lost.argmax(axis=0), where=(own < 0) & lost[-1])
        return found

    @cached_property
    def nonlinear(self) -> list[int]:
        """Which of the stages bend a particle's path nonlinearly."""
        counts = {id(steps): steps for steps in self.host_steps}
        bending = {key for key, steps in counts.items() if count_nonlinear(steps)}
        pairs = enumerate(zip(self.stages, self.host_steps, strict=True))
        return [k for k, (x, steps) in pairs if id(steps) in bending and not isinstance(x, Limit)]

    @cached_property
    def by_stage(self) -> Table:
        """The host's steps, with each of the nonlinear stages as an odd-numbered segment."""
        stops = np.add.outer(self.nonlinear, [0, 1]).ravel().astype(np.int64)
        return self._cut(self.host_steps, False, np.append(stops, len(self.stages)))

    @cached_property
    def splitter(self) -> Splitter:
        orbit = self.by_stage.through(self.orbit[:, None])[:-1, :, 0]
        matrices, exits = self.by_stage.linearise(orbit)
        stages = [self.stages[k] for k in self.nonlinear]
        optics = orbit[1::2], matrices[1::2], exits[1::2]
        return Splitter(stages, self.delta, self.numbers, optics)

    def with_kicks(self, kicks: tuple[int, ...], steps: list[Floats]) -> Chain:
        """The same ring with these `steps`, which keeps what has been worked out."""
        made = replace(self, kicks=kicks)
        kept = "period", "stages", "numbers", "host_steps", "host_table", "orbit", "nonlinear"
        vars(made).update({name: getattr(self, name) for name in kept}, steps=steps)
        return made

    @cached_property
    def orbit(self) -> Floats:
        """The closed orbit at the start."""
        found = self.orbit_near(np.array(self.guess))
        if found is None and self.delta:
            found = np.array(self.guess)
            for share in np.arange(_APPROACH + 1) / _APPROACH:
                nearer = replace(self, delta=float(share * self.delta))
                found = None if found is None else nearer.orbit_near(found)
        if found is None:
            lost = np.isnan(self.through(np.array(self.guess)[:, None])[1:, 0, 0])
            where = f" A particle on the axis is lost at {self.elements[lost.argmax()]}."
            raise MapError(
                f"The ring has no closed orbit{f' at delta = {self.delta:g}' * bool(self.delta)}."
                f"{where * bool(lost.any())} Check its strengths and correctors, and that no tune "
                "is a whole number."
            )
        return found

    def orbit_near(self, point: Floats) -> Floats | None:
        best = np.inf
        for _ in range(_NEWTON_STEPS):
            (matrix,), (image,) = self.host_table.linearise(point[None])
            if not np.isfinite(matrix + image).all():
                return None
            # Newton's method has reached the rounding when it stops gaining.
            size = np.abs(image - point).max()
            if size == 0 or best / 2 < size < _CLOSED:
                return point
            best, point = size, point - _solved(matrix - np.eye(4), image - point)
            point[np.abs(point) < _NOTHING] = 0
        return None

    @cached_property
    def frame(self) -> Frame:
        """Normalised coordinates about the closed orbit, with the tunes of one period."""
        matrix = self.host_table.linearise(self.orbit[None])[0]
        return Frame.of(self.orbit.tolist(), matrix.ravel().tolist())

    @cached_property
    def key(self) -> str:
        """Equal for rings that move a particle alike, whatever their elements are called."""
        texts = {id(stage): stage for stage in self.stages}
        digests = {k: hashlib.sha256(_content(x).encode()).digest() for k, x in texts.items()}
        total = hashlib.sha256(b"".join(digests[id(stage)] for stage in self.stages))
        rest = self.delta, self.repeats, self.apertures, self.kicks, self.guess
        total.update(repr(rest).encode())
        return total.hexdigest()

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}


def _content(value: Stage | tuple[float, ...] | float) -> str:
    """The same for equal numbers, whatever their type."""
    if isinstance(value, Stage):
        return type(value).__name__ + _content(field_values(value))
    if isinstance(value, tuple):
        return f"({','.join(map(_content, value))})"
    return repr(float(value) + 0.0)


def _solved(matrix: Floats, miss: Floats) -> Floats:
    """Plane by plane where they are apart, so that an orbit in the midplane stays exactly in it."""
    if len(miss) > 2 and not (matrix[:2, 2:].any() or matrix[2:, :2].any()):
        return np.hstack([_solved(matrix[k, k], miss[k]) for k in (np.s_[:2], np.s_[2:])])
    found: Floats = np.linalg.lstsq(matrix, miss, _WHOLE_TUNE)[0].astype(float)
    return found
