"""What one turn of the true map tells about a level curve of K, and about its tune's error.

On a curve with angle theta (equal steps of the flow's time), one turn changes K by the sum of
c_k exp(2 pi i k theta). The true tune is that of the level which the particle has on average.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quasinv._ext.curves import Curve
from quasinv.analysis import thresholds
from quasinv.analysis.curves.normalised import Plane
from quasinv.analysis.harmonics import swing, tune_step
from quasinv.arrays import Floats, Point

_PROBES = 4


@dataclass(frozen=True)
class CurveShell:
    """A level curve around the fixed point, in units of `plane.length`."""

    start: Point  # from which `curve` was followed
    curve: Curve
    x: Floats  # points at equal steps of time
    y: Floats
    tune: float
    harmonics: Floats  # |c_k| for k = 1, 2, ...
    drift: float  # the largest change of amplitude in one turn, as a share of it
    least_error: float  # the tune's error from rounding, missing terms and the averaging itself

    @property
    def level(self) -> float:
        return self.curve.level

    @property
    def area(self) -> float:
        return self.curve.area

    @property
    def reach(self) -> float:
        return self.curve.reach

    @cached_property
    def radius(self) -> float:
        return float(np.hypot(*self.curve.points(12).T).min())

    def probes(self) -> tuple[Floats, Floats]:
        # Their spacing is no simple part of the curve, so that no symmetry makes two alike.
        phases = np.arange(_PROBES) * 2 * len(self.x) // (2 * _PROBES + 3)
        return np.array([self.x[phases], self.y[phases]]), np.full((1, _PROBES), self.tune)


def shell_on(plane: Plane, start: Point, curve: Curve, samples: int) -> CurveShell:
    x, y = np.empty((2, samples))
    curve.sample(x, y)
    new_x, new_y = plane.step(x, y)
    change = plane.values(new_x, new_y) - curve.level
    with np.errstate(all="ignore"):
        harmonics = np.abs(np.fft.rfft(change)[1:]) / samples
    per_level = curve.period / (2 * curve.area)  # the share of the amplitude
    missing = plane.cell.internal.missing_terms(curve.reach * plane.length)
    if missing:
        count = (plane.map.degree or 0) + 2
        harmonics[:count] += missing / per_level / count
    rounding = plane.frame.rounding / (curve.reach * plane.length)
    drift, radii = float(np.abs(change).max() * per_level), np.hypot(x, y)
    # An image is brought back along the gradient, which on a distorted curve shifts its angle.
    slant = drift * np.ptp(radii) / radii.max()
    return CurveShell(
        start,
        curve,
        x,
        y,
        curve.advance(new_x, new_y) % 1,
        harmonics,
        drift + missing,
        float(thresholds.TUNE_ROUNDING + rounding + (missing + slant) / (2 * np.pi)),
    )


def errors_between(
    plane: Plane, inner: CurveShell, outer: CurveShell, slope: float
) -> tuple[float, float]:
    """The ring's tune error, and the share by which the amplitude wanders, at worst between shells.

    `slope` is |d tune / d level| there.
    """
    harmonics = np.maximum(inner.harmonics, outer.harmonics)
    k: Floats = np.arange(1.0, len(harmonics) + 1)
    phases = k * inner.tune, k * (inner.tune + tune_step(inner.tune, outer.tune))
    reach = float(swing(harmonics, *phases, k * slope))
    wander = reach * outer.curve.period / (2 * outer.area)
    return plane.cells * (
        thresholds.SAFETY * (slope * reach + wander * outer.drift) + outer.least_error
    ), wander
