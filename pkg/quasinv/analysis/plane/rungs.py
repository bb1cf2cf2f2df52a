"""What one turn of the true map tells about a level curve of K, and about its tune's error.

On a curve with angle theta (equal steps of the flow's time), one turn changes K by the sum of
c_k exp(2 pi i k theta). The true tune is that of the level which the particle has on average.
"""

from dataclasses import dataclass

import numpy as np

from quasinv._ext import kernels
from quasinv._ext.curves import Curve
from quasinv.analysis.common.harmonics import SAFETY, swing, tune_step
from quasinv.analysis.plane.landscape import Landscape
from quasinv.arrays import Floats


@dataclass(frozen=True)
class Rung:
    """A level curve around the fixed point, in the landscape's units."""

    curve: Curve
    x: Floats  # points at equal steps of time
    y: Floats
    tune: float
    harmonics: Floats  # |c_k| for k = 1, 2, ...
    drift: float  # the largest change of amplitude in one turn, as a share of it
    blur: float  # the tune's error from rounding, missing terms and the averaging itself

    @property
    def level(self) -> float:
        return self.curve.level

    @property
    def area(self) -> float:
        return self.curve.area

    @property
    def inner(self) -> float:
        """The radius of the largest circle inside."""
        return float(np.hypot(*self.curve.points(12).T).min())


def rung_on(land: Landscape, curve: Curve, samples: int) -> Rung:
    x, y = np.empty((2, samples))
    curve.sample(x, y)
    new_x, new_y = land.step(x, y)
    change = kernels.evaluate(land.grid, 0, 0, new_x, new_y) - curve.level
    with np.errstate(all="ignore"):
        harmonics = np.abs(np.fft.rfft(change)[1:]) / samples
    per_level = curve.period / (2 * curve.area)  # the share of the amplitude
    missing = land.cell.internal.missing_terms(curve.reach * land.length)
    if missing:
        count = (land.map.degree or 0) + 2
        harmonics[:count] += missing / per_level / count
    rounding = land.frame.rounding / (curve.reach * land.length)
    drift, radii = float(np.abs(change).max() * per_level), np.hypot(x, y)
    # An image is brought back along the gradient, which on a distorted curve shifts its angle.
    slant = drift * np.ptp(radii) / radii.max()
    return Rung(
        curve,
        x,
        y,
        curve.advance(new_x, new_y) % 1,
        harmonics,
        drift + missing,
        float(1e-13 + rounding + (missing + slant) / (2 * np.pi)),
    )


def errors_between(land: Landscape, inner: Rung, outer: Rung, slope: float) -> tuple[float, float]:
    """The ring's tune error, and the share by which the amplitude wanders, at worst between rungs.

    `slope` is |d tune / d level| there.
    """
    harmonics = np.maximum(inner.harmonics, outer.harmonics)
    k = np.arange(1, len(harmonics) + 1)
    phases = k * inner.tune, k * (inner.tune + tune_step(inner.tune, outer.tune))
    reach = float(swing(harmonics, *phases, k * slope))
    wander = reach * outer.curve.period / (2 * outer.area)
    return land.cells * (SAFETY * (slope * reach + wander * outer.drift) + outer.blur), wander
