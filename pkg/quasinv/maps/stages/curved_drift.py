"""The drift between the kicks of a bend that is expanded to second order."""

from collections.abc import Sequence
from dataclasses import dataclass

from quasinv.maps.stages.linear import Drift
from quasinv.maps.stages.stage import Flow, Step


@dataclass(frozen=True)
class CurvedDrift(Flow):
    """H = (1 + h x) (px^2 + py^2) / 2 (1 + delta), by the Taylor step of Accelerator Toolbox."""

    curvature: float
    momentum: float = 1.0  # that which the magnet is set for, in units of the reference

    def steps(self, delta: float) -> Sequence[Step]:
        h, length = self.curvature, self.length
        if not (h and length):
            return Drift(length).steps(delta)
        return (
            Step("curved_drift", 0.0, (length / (1 + delta), h, h * length / 2 / self.momentum)),
        )

    def nonlinear(self, delta: float) -> Sequence[Step]:
        angle = self.length * self.curvature
        return (Step("curvature", angle / (1 + delta)),) if angle else ()
