"""Points over two angles, by Fibonacci's numbers. A square grid would alias with resonances."""

import numpy as np

from quasinv.arrays import Floats, Ints


class AngleMesh:
    """Point k has the angles 2 pi k (1, generator) / points, as the unit numbers `turns`.

    A positive generator resolves the difference resonance better than its mirror image does.
    """

    def __init__(self, points: int, generator: int) -> None:
        self.points, self.steps = points, np.array([1, generator])
        self.turns = np.exp(2j * np.pi * np.outer(self.steps, np.arange(points)) / points)
        reach = max(24, int(1.25 * points**0.5))  # beyond the first that alias with the mean
        pairs = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
        pairs = pairs[np.argsort(np.abs(pairs).sum(axis=1), kind="stable")]
        firsts = np.unique(pairs @ self.steps % points, return_index=True)[1]
        # For each term of the real Fourier transform but the mean, the lowest (j, k) in it.
        self.lowest = pairs[firsts[1 : points // 2 + 1]]
        duals = pairs[pairs @ self.steps % points == 0][1:5]  # which alias with the mean
        self._halves = pairs[(np.abs(2 * pairs[:, None] - duals).max(axis=2) <= 2).any(axis=1)]

    def sizes(self, values: Floats, harmonics: Ints) -> Floats:
        """[..., harmonic] of values [..., point]. Those that alias get the size of their sum."""
        terms = harmonics @ self.steps % self.points
        found: Floats = np.abs(np.fft.rfft(values))[..., np.minimum(terms, self.points - terms)]
        return found

    def error_of_sum(self, values: Floats) -> Floats:
        """What aliases with the mean lies twice as far out as harmonics that can be seen."""
        tail, top = (self.sizes(values, x).max(axis=-1) for x in (self._halves, self.lowest))
        found: Floats = tail * tail / (top + 1e-300)
        return found


FINE_MESH, COARSE_MESH = AngleMesh(377, 144), AngleMesh(144, 55)
SPARSE_MESH, FINEST_MESH = AngleMesh(89, 34), AngleMesh(1597, 610)
HARMONICS = FINE_MESH.lowest
