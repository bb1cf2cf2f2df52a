"""A stage in fewer steps than its host takes, with the host's orbit and linear optics.

A thick magnet becomes its exact linear flow, broken by a few kicks of its nonlinear terms. With no
kicks, any stage becomes its linear map. One last affine map restores the host's orbit and matrix.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.polynomial.legendre import leggauss

from quasinv.arrays import Floats
from quasinv.maps.chain.symplectic import FORM
from quasinv.maps.chain.table import CODES, IS_LINEAR, KERNEL, LENGTH, START, Numbers, Table
from quasinv.maps.stages.stage import Stage
from quasinv.maps.stages.thick import Thick

# In place of a number of kicks: the host's own steps, and one exact step in a dipole's field.
HOST, ONE_BEND = -1, -2

_SHORT = 1e-4  # of a magnet, over which its linear flow is read off


def _gauss(count: int) -> tuple[Floats, Floats]:
    nodes, weights = leggauss(count)
    return np.diff([-1, *nodes, 1]) / 2, weights / 2


def _symmetric(gaps: list[float], weights: list[float], repeats: int = 1) -> tuple[Floats, Floats]:
    """From the first half of the shares; the last of each list follows from their sum."""
    gaps, weights = [*gaps, 0.5 - sum(gaps)], [*weights, 1 - 2 * sum(weights), *weights[::-1]]
    places = np.cumsum(gaps + gaps[:0:-1]) + np.arange(repeats)[:, None]
    return np.diff([0, *places.ravel(), repeats]) / repeats, np.tile(weights, repeats) / repeats


# Blanes, Casas, Farrés, Laskar, Makazaga and Murua, Appl. Numer. Math. 68, 58 (2013): of order 8
# in the first power of the nonlinear terms, 6 in the second and 4 in the others.
_ABA864 = (
    [0.0711334264982231178, 0.2411534279566400987, 0.5214117617728147892],
    [0.1830836874721972220, 0.3107828598985748695, -0.0265646185119588007],
)
# {kicks: (the gaps around them, their weights)}, as shares of the length. Gauss's nodes suit weak
# terms. The five kicks are McLachlan's, BIT 35, 258 (1995), of orders 8 and 4.
SCHEMES = {
    **{count: _gauss(count) for count in (1, 2, 3)},
    5: _symmetric(
        [0.0753469602698928884, 0.5179168546882567823],
        [0.1902259393736766192, 0.8465240704435262571],
    ),
    **{7 * repeats: _symmetric(*_ABA864, repeats) for repeats in (1, 2, 4)},
}
COUNTS = 0, ONE_BEND, *SCHEMES, HOST  # by rising cost


class Splitter:
    """Of stages whose host takes `entrances` [stage, coordinate] to `exits`, with `matrices`."""

    def __init__(
        self,
        stages: Sequence[Stage],
        delta: float,
        numbers: Numbers,
        optics: tuple[Floats, Floats, Floats],
    ) -> None:
        self.stages, self.delta, self.numbers = stages, delta, numbers
        self.entrances, self.matrices, self.exits = optics
        self._kicks: dict[tuple[int, bool], Floats] = {}
        self._flows: dict[int, Floats] = {}

    def rows(self, k: int, kicks: int) -> int:
        """The nonlinear steps of a stage with this many kicks. It has none unless it is thick."""
        return max(kicks, 1) * len(self._nonlinear(k, kicks))

    def _nonlinear(self, k: int, kicks: int) -> Floats:
        """The steps of one kick with all of a stage's nonlinear terms, or those of its bend."""
        stage, is_bend = self.stages[k], kicks == ONE_BEND
        if not kicks or not isinstance(stage, Thick):
            return np.empty((0, 4))
        if (key := (id(stage), is_bend)) not in self._kicks:
            steps = (stage.as_one_bend if is_bend else stage.nonlinear)(self.delta)
            self._kicks[key] = self.numbers.encoded(steps)
        return self._kicks[key]

    def split(self, chosen: Sequence[int], kicks: int) -> dict[int, Floats]:
        """The steps of these stages, with this many kicks in each."""
        alike = defaultdict(list)
        for k in chosen:
            alike[len(self._nonlinear(k, kicks))].append(k)
        found: dict[int, Floats] = {}
        for size, own in alike.items():
            steps = np.array([self._nonlinear(k, kicks) for k in own])
            if size and kicks > 0:
                steps = self._kicked(own, steps, kicks)
            found.update(zip(own, self._corrected(own, steps), strict=True))
        return found

    def _kicked(self, own: list[int], kick: Floats, kicks: int) -> Floats:
        gaps, weights = SCHEMES[kicks]
        flows = self._affine(_exponential(self._generators(own)[:, None] * gaps[:, None, None]))
        parts = [flows[:, :1]]
        for n, weight in enumerate(weights):
            # In turn forwards and backwards, so that the errors of their order cancel.
            weighted = kick[:, :: (-1) ** n].copy()
            weighted[:, :, LENGTH] *= weight
            parts += [weighted, flows[:, n + 1 : n + 2]]
        return np.concatenate(parts, axis=1)

    def _generators(self, own: list[int]) -> Floats:
        """[stage, 5, 5]: the linear flow about each magnet's axis is the exponential of this."""
        stages = [self.stages[k] for k in own]
        new = {id(x): x for x in stages if id(x) not in self._flows and isinstance(x, Thick)}
        if new:
            self._flows.update(zip(new, self._read_off(list(new.values())), strict=True))
        return np.array([self._flows[id(stage)] for stage in stages])

    def _read_off(self, magnets: list[Thick]) -> Floats:
        numbers = Numbers()
        pieces = [
            numbers.encoded([s for part in x.parts for s in part.share(share).steps(self.delta)])
            for x in magnets
            for share in (_SHORT, -_SHORT)
        ]
        table = Table.of(pieces, numbers.values, apart=True)
        lines = np.dstack(table.linearise(np.zeros((len(pieces), 4))))
        found = np.zeros((len(magnets), 5, 5))
        found[:, :4] = (lines[::2] - lines[1::2]) / (2 * _SHORT)
        hessian = FORM.T @ found[:, :4, :4]  # symmetric for a symplectic flow
        found[:, :4, :4] = FORM @ (hessian + hessian.swapaxes(1, 2)) / 2
        return found

    def _corrected(self, own: list[int], steps: Floats) -> Floats:
        ends = steps.shape[1] * np.arange(1, len(own) + 1)
        table = Table.folded(steps.reshape(-1, 4), self.numbers.values, ends)
        matrices, exits = table.linearise(self.entrances[own])
        rest = self.matrices[own] @ (FORM.T @ matrices.swapaxes(1, 2) @ FORM)
        offsets = self.exits[own][:, :, None] - rest @ exits[:, :, None]
        return np.concatenate([steps, self._affine(np.dstack([rest, offsets])[:, None])], axis=1)

    def _affine(self, lines: Floats) -> Floats:
        """Steps [stage, n, column] from matrices [stage, n, 4 or more, 5]."""
        lines, steps = lines[:, :, :4], np.zeros((*lines.shape[:2], 4))
        steps[..., KERNEL], steps[..., IS_LINEAR] = CODES["affine"], 1
        starts = self.numbers.add(lines) + np.arange(0, lines.size, 20)
        steps[..., START] = starts.reshape(lines.shape[:2])
        return steps


def _exponential(matrices: Floats) -> Floats:
    """By scaling and squaring, which keeps the zeros between uncoupled planes."""
    # Each by its own size, so that a magnet does not depend on which others come with it.
    halvings = np.maximum(np.frexp(np.abs(matrices).max(axis=(-2, -1), keepdims=True))[1] + 3, 0)
    small, identity = np.ldexp(matrices, -halvings), np.eye(5)
    # Less the identity, so that a short magnet keeps its digits.
    excess = np.zeros_like(small)
    for n in range(14, 0, -1):
        excess = small @ (identity + excess) / n
    for n in range(halvings.max()):
        excess = np.where(n < halvings, excess @ excess + 2 * excess, excess)
    return np.asarray(identity + excess)
