"""Normalised coordinates about the fixed point, which may differ from particle to particle."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Frame:
    """Where the linear motion is unstable, `tune` is NaN and the axes stay as they are."""

    q: Any = 0.0
    p: Any = 0.0
    alpha: Any = 0.0
    beta: Any = 1.0
    tune: Any = np.nan
    advance: Any = 0.0  # the tune; at a saddle 0, or 1/2 if it reflects

    @staticmethod
    def of(q: Any, p: Any, a10: Any, a01: Any, b10: Any, b01: Any) -> "Frame":
        with np.errstate(all="ignore"):
            half = (a10 - b01) / 2
            sine = np.copysign(np.sqrt(-a01 * b10 - half * half), a01)
            stable = np.abs(sine) > 0
            tune = np.arctan2(np.where(stable, sine, 0.0), (a10 + b01) / 2) / (2 * np.pi) % 1
            parts = (
                np.where(np.isfinite(q + p), q, 0.0),
                np.where(np.isfinite(q + p), p, 0.0),
                np.where(stable, half / sine, 0.0),
                np.where(stable, a01 / sine, 1.0),
                np.where(stable, tune, np.nan),
                np.nan_to_num(tune),
            )
        # One number for all costs the kernels less than a row.
        return Frame(
            *[float(x.flat[0]) if np.all(x == x.flat[:1]) and x.size else x for x in parts]
        )

    def normalised(self, dq: Any, dp: Any) -> tuple[Any, Any]:
        """A displacement in coordinates where the linear motion is a circle, in units of q."""
        return dq, self.alpha * dq + self.beta * dp

    def length_squared(self, dq: Any, dp: Any) -> Any:
        x, y = self.normalised(dq, dp)
        return x * x + y * y

    def displacement(self, x: Any, y: Any) -> tuple[Any, Any]:
        """The inverse of `normalised`."""
        return x, (y - self.alpha * x) / self.beta
