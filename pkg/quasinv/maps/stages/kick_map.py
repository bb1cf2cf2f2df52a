"""An insertion device, given by tables of its kicks (Elleaume, EPAC 1992)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from quasinv import limits
from quasinv.arrays import Floats
from quasinv.errors import LimitError
from quasinv.maps.stages.linear import Drift
from quasinv.maps.stages.stage import Stage, Step

_EVEN = 1e-14  # of the table's width: nodes this close to an even grid are found with no search
_ON_AXIS = 1e-13  # in metres, as in kick_map.pxi


@dataclass(frozen=True)
class KickMap(Stage):
    """Slices of drift, kick and drift. A particle that leaves the table is lost.

    Each order holds the whole kicks in px and then those in py, a row for each of `ys` with an
    entry for each of `xs`; both ascend. Those of the second order are divided by 1 + delta. They
    are interpolated bilinearly, which is neither smooth nor quite symplectic.
    """

    length: float
    slices: int
    xs: tuple[float, ...]
    ys: tuple[float, ...]
    first_order: tuple[float, ...]
    second_order: tuple[float, ...]

    def is_sound(self) -> bool:
        xs, ys = self.xs, self.ys
        ascend = all(a < b for nodes in (xs, ys) for a, b in pairwise(nodes))
        is_full = len(self.first_order) == len(self.second_order) == 2 * len(xs) * len(ys)
        return self.slices > 0 and min(len(xs), len(ys)) > 1 and ascend and is_full

    def steps(self, delta: float) -> Sequence[Step]:
        if 2 * self.slices > limits.CHAIN_STEPS:
            raise LimitError(f"A kick map has over {limits.CHAIN_STEPS} steps. Give it fewer.")
        xs, ys = np.array(self.xs), np.array(self.ys)
        kicks = np.array(self.first_order) + np.array(self.second_order) / (1 + delta)
        cells = _bilinear(xs, ys, kicks.reshape(2, len(ys), len(xs)))
        cells = _with_axis(_with_axis(cells, ys).swapaxes(0, 1), xs).swapaxes(0, 1)
        head = len(xs), len(ys), _density(xs), _density(ys), *self.xs, *self.ys
        kick = Step("kick_map", 1 / self.slices, (*head, *cells.ravel().tolist()))
        half, whole = (Drift(x * self.length / self.slices).steps(delta) for x in (0.5, 1.0))
        return *half, *[kick, *whole] * (self.slices - 1), kick, *half


def _density(nodes: Floats) -> float:
    width = nodes[-1] - nodes[0]
    uneven = np.abs(nodes - np.linspace(nodes[0], nodes[-1], len(nodes))).max()
    return float((len(nodes) - 1) / width) if uneven <= _EVEN * width else 0.0


def _bilinear(xs: Floats, ys: Floats, kicks: Floats) -> Floats:
    """[row, column, plane, term], where the terms are those of 1, x, y and x y."""
    slope = np.diff(kicks, axis=2) / np.diff(xs)
    along_x = np.array([kicks[..., :-1] - slope * xs[:-1], slope])
    slope = np.diff(along_x, axis=2) / np.diff(ys)[:, None]
    terms = np.concatenate([along_x[:, :, :-1] - slope * ys[:-1, None], slope])
    return terms.transpose(2, 3, 1, 0)


def _with_axis(cells: Floats, nodes: Floats) -> Floats:
    """With a last row for the axis itself, where a kink has the mean of its two slopes."""
    sides = np.searchsorted(nodes, [-_ON_AXIS, _ON_AXIS]) - 1
    return np.concatenate([cells, cells[sides.clip(0, len(cells) - 1)].mean(axis=0, keepdims=True)])
