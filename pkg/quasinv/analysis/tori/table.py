"""The tunes of many points at once. In the trusted core they depend on the two actions alone.

Levels and tunes are both series in the actions, and the first is inverted for each point. A series
in the levels themselves would not converge next to a fold of K.
"""

import numpy as np
from numpy.polynomial import chebyshev

from quasinv.analysis import thresholds
from quasinv.analysis.tori.mesh import FINE_MESH
from quasinv.analysis.tori.normalised import ModePair
from quasinv.analysis.tori.shells import shell_at
from quasinv.arrays import Complexes, Floats
from quasinv.maps.motion.matrices import solve

_DEGREE, _SHELLS, _TILTS = 9, 12, 13
_TERMS = np.add.outer(range(_DEGREE + 1), range(_DEGREE + 1)) <= _DEGREE
_SHARES = 1.0, 0.97, 0.85  # of the core's radius, tried in turn
_STEPS, _SETTLED = 8, 1e-9  # of Newton's method, against the largest actions
_BATCH = 4096  # points, whose distances from all the tori are held at once
WORTH = 2 * _SHELLS * _TILTS  # points, below which a table costs about as much as their own tori


class TuneTable:
    """From tori within `radius`. It gives their own tunes back to within `miss`."""

    def __init__(self, pair: ModePair, radius: float) -> None:
        self.pair, self.radius, self.miss = pair, radius, np.inf
        radii = radius * np.sin(np.pi / 2 * np.arange(1, _SHELLS + 1) / _SHELLS)
        shells = [shell_at(pair, r, _TILTS, FINE_MESH) for r in radii]
        found = np.hstack(
            [[*x.tori.actions, *pair.values(x.points), *x.tori.tunes] for x in shells]
        )
        if not np.isfinite(found).all():
            return
        actions, self._levels, tunes = np.split(found, 3)
        self._places = 2 * actions / actions.max(axis=1, keepdims=True) - 1
        terms = _terms(self._places).T
        values = np.vstack([self._levels, tunes - pair.tunes[:, None]])
        series = np.zeros((*_TERMS.shape, 4))
        series[_TERMS] = np.linalg.lstsq(terms, values.T, rcond=None)[0]
        slopes = [chebyshev.chebder(series[..., :2], axis=k) for k in (0, 1)]
        padded = [np.pad(x, [(0, k == 0), (0, k == 1), (0, 0)]) for k, x in enumerate(slopes)]
        self._series = np.concatenate([series, *padded], axis=2)[_TERMS].T
        self.miss = pair.cells * np.abs(self._at(self._levels) - tunes).max()

    def tunes(self, z: Complexes) -> Floats:
        """[mode, particle]; NaN where the table does not serve."""
        found = np.full(z.shape, np.nan)
        served = np.flatnonzero(self.pair.radius(z) <= self.radius)
        for start in range(0, len(served), _BATCH):
            own = served[start : start + _BATCH]
            found[:, own] = self._at(self.pair.values(z[:, own]))
        return found

    def _at(self, levels: Floats) -> Floats:
        spans = np.ptp(self._levels, axis=1, keepdims=True)
        known = self._levels / spans
        distances = (known**2).sum(axis=0) - 2 * (levels / spans).T @ known
        places = self._places[:, distances.argmin(axis=1)]
        with np.errstate(all="ignore"):
            for _ in range(_STEPS):
                values = self._series @ _terms(places)
                steps = np.array(
                    solve(values[4:].reshape(2, 2, -1).swapaxes(0, 1), levels - values[:2])
                )
                if (settled := np.abs(steps).max(axis=0) < _SETTLED).all():
                    break
                places = places + steps
        return np.where(settled, self.pair.tunes[:, None] + values[2:4], np.nan)


def _terms(places: Floats) -> Floats:
    """[term, point], for actions that are scaled to run from -1 to 1."""
    powers, (i, j) = chebyshev.chebvander(places, _DEGREE).transpose(0, 2, 1), np.nonzero(_TERMS)
    return np.asarray(powers[0, i] * powers[1, j], float)


def table_within(pair: ModePair, radius: float, tolerance: float) -> TuneTable | None:
    """The widest that fits."""
    tables = (TuneTable(pair, share * radius) for share in _SHARES)
    return next((x for x in tables if x.miss <= thresholds.TABLE_MISS * tolerance), None)
