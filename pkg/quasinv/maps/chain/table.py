"""The table that the kernels run: each row an affine map and one nonlinear step.

ext/chain/rows.pxi has the same layout.
"""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from quasinv import limits
from quasinv._ext import chain_tangent, kernels
from quasinv.arrays import Floats
from quasinv.errors import LimitError, QuasinvError
from quasinv.maps.stages.stage import Step

Indices = NDArray[np.int64]

CODES = {name: code for code, name in enumerate(chain_tangent.KERNELS)}
# The columns of a step, and those of a row after its matrix.
KERNEL, START, LENGTH, IS_LINEAR = range(4)
_MATRIX, _STEP, _IS_COUPLED, _IS_UNDONE = np.s_[:20], np.s_[20:23], 23, 24


def lanes() -> ModuleType:
    """The kernels for the instruction set in use."""
    return importlib.import_module(f"quasinv._ext.chain_{kernels.in_use()}")


class Numbers:
    """Collects the numbers of steps. A step that comes again shares them."""

    def __init__(self) -> None:
        self._parts: list[Floats] = [np.zeros(1)]
        self._size = 1

    def add(self, values: Floats) -> int:
        """Where they start."""
        self._parts.append(values.ravel())
        self._size += values.size
        return self._size - values.size

    def encoded(self, steps: Sequence[Step]) -> Floats:
        """[step, column]."""
        lines: dict[int, tuple[float, ...]] = {}
        for step in steps:
            if id(step) not in lines:
                if step.kernel not in CODES:
                    raise QuasinvError(f"The kernel {step.kernel} is not built. Run `make check`.")
                start = self.add(np.asarray(step.numbers, float)) if len(step.numbers) else 0
                lines[id(step)] = CODES[step.kernel], start, step.length, step.is_linear
        return np.array([lines[id(step)] for step in steps], float).reshape(-1, 4)

    @property
    def values(self) -> Floats:
        if len(self._parts) > 1:
            self._parts = [np.concatenate(self._parts)]
        return self._parts[0]


def count_nonlinear(steps: Floats) -> int:
    return len(steps) - int(np.count_nonzero(steps[:, IS_LINEAR]))


@dataclass(frozen=True, eq=False)
class Table:
    """Its rows fall into segments, which stop at `ends`. Points are [coordinate, particle]."""

    rows: Floats
    numbers: Floats
    ends: Indices

    @staticmethod
    def folded(steps: Floats, numbers: Floats, ends: Indices | None = None) -> Table:
        """From steps, in segments that stop at `ends`; by default in one."""
        ends = np.array([len(steps)]) if ends is None else ends
        before = np.append(0, np.cumsum(steps[:, IS_LINEAR] == 0))
        rows = chain_tangent.fold(steps, numbers, ends)
        return Table(rows, numbers, before[ends] + np.arange(1, len(ends) + 1))

    @staticmethod
    def of(segments: Iterable[Floats], numbers: Floats, *, apart: bool = False) -> Table:
        """Unless they are kept `apart`, the segments become one."""
        parts = [np.empty((0, 4)), *segments]
        ends = np.cumsum([len(part) for part in parts])
        if ends[-1] > limits.CHAIN_STEPS:
            raise LimitError(
                f"The lattice has {ends[-1]} integration steps, over the limit of "
                f"{limits.CHAIN_STEPS}. Give its magnets fewer."
            )
        return Table.folded(np.concatenate(parts), numbers, ends[1:] if apart else None)

    def __len__(self) -> int:
        return len(self.rows)

    def track(self, points: Floats, repeats: int = 1) -> Floats:
        """Through all rows, `repeats` times. A lost particle is NaN."""
        moved = np.array(points, float, order="C")[None]
        lanes().track(self.rows, self.numbers, self.ends[-1:], repeats, moved, False)
        return _marked(moved)[0]  # type: ignore[no-any-return]

    def through(self, points: Floats) -> Floats:
        """[segment + 1, coordinate, particle]: at the start, and after each segment."""
        moved = np.empty((len(self.ends) + 1, *points.shape))
        moved[:2] = points
        lanes().track(self.rows, self.numbers, self.ends, 1, moved[1:], True)
        return _marked(moved)

    def onwards(self, segments: Indices, points: Floats) -> Floats:
        """Each particle from the start of its own segment to the end of the table."""
        moved, firsts = np.array(points), np.append(0, self.ends)
        joins = np.unique(segments)
        for segment, until in zip(joins, [*joins[1:], len(self.ends)], strict=True):
            rows, under_way = self.rows[firsts[segment] : firsts[until]], segments <= segment
            part = Table(rows, self.numbers, np.array([len(rows)], np.int64))
            moved[:, under_way] = part.track(moved[:, under_way])
        return moved

    def track_each(self, points: Floats) -> Floats:
        """Points [segment, coordinate, particle], each through its own segment."""
        moved = np.array(points, order="C")
        lanes().track(self.rows, self.numbers, self.ends, 1, moved, False)
        return moved

    def linearise(self, starts: Floats) -> tuple[Floats, Floats]:
        """Each segment's matrix at its start [segment, coordinate], and that start's image."""
        starts = np.ascontiguousarray(starts, float)
        found = chain_tangent.linearise(self.rows, self.numbers, self.ends, starts)
        return found[:, :, :4], found[:, :, 4]

    @cached_property
    def inverse(self) -> Table:
        """Of a table of one segment. Flows run backwards, and other steps are solved for."""
        lines = self.rows[::-1, _MATRIX].reshape(-1, 4, 5)
        undone = np.linalg.inv(lines[:, :, :4])
        rows = np.zeros_like(self.rows)
        rows[:, _MATRIX] = np.dstack([undone, -undone @ lines[:, :, 4:]]).reshape(len(rows), -1)
        rows[:, _IS_COUPLED] = self.rows[::-1, _IS_COUPLED]
        rows[:, _STEP] = np.roll(self.rows[::-1, _STEP], -1, axis=0) * [1, 1, -1]
        rows[:, _IS_UNDONE] = (rows[:, _STEP][:, LENGTH] == 0) & (rows[:, _STEP][:, KERNEL] >= 0)
        return Table(rows, self.numbers, self.ends)


def _marked(points: Floats) -> Floats:
    """A kernel marks a loss in one coordinate only."""
    np.copyto(points, np.nan, where=~np.isfinite(points).all(axis=1, keepdims=True))
    return points
