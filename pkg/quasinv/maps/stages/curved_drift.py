"""The body of a bend that is expanded to second order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from quasinv.maps.stages.linear import Drift
from quasinv.maps.stages.stage import Flow, Stage, Step
from quasinv.maps.stages.thick import Thick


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


@dataclass(frozen=True)
class CurvedBend(Stage):
    """A body of CurvedDrifts and kicks, which always takes its own steps.

    They are not quite symplectic. Amplitudes drift with them, and so over 1,000 turns tunes move by
    up to 1e-4, which no fewer steps would follow.
    """

    body: Thick

    def steps(self, delta: float) -> Sequence[Step]:
        # Two of these drifts are not one of twice the length: an empty kick keeps them apart.
        return replace(self.body, schedule=(*self.body.schedule, (1, 0.0))).steps(delta)
