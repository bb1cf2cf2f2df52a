"""The parts of a magnet that is split into its linear motion and the rest."""

from collections.abc import Sequence
from dataclasses import dataclass

from quasinv.maps.stages.exact import ExactDrift
from quasinv.maps.stages.linear import Drift, LinearMagnet
from quasinv.maps.stages.stage import Flow, Step


@dataclass(frozen=True)
class OnMomentumMagnet(Flow):
    """x' = px and px' = -kx x + dispersion * delta, at any momentum; in y, only ky."""

    kx: float
    ky: float
    dispersion: float = 0.0

    def steps(self, delta: float) -> Sequence[Step]:
        return LinearMagnet(self.length, self.kx, self.ky, self.dispersion * delta).steps(0.0)


@dataclass(frozen=True)
class DriftExcess(Flow):
    """A drift, exact or paraxial, less the drift that the linear part has made already.

    That is x' = px / (1 + delta), or x' = px if the linear part is `on_momentum`.
    """

    exact: bool
    on_momentum: bool

    def steps(self, delta: float) -> Sequence[Step]:
        chromatic = Drift(-self.length * delta * self.on_momentum).steps(delta)
        return *self.nonlinear(delta), *chromatic

    def nonlinear(self, delta: float) -> Sequence[Step]:
        return ExactDrift(self.length).nonlinear(delta) if self.exact else ()
