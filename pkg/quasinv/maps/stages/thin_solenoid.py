"""A solenoid of no length."""

from collections.abc import Sequence
from dataclasses import dataclass

from quasinv.maps.stages.linear import Roll, ThinLens
from quasinv.maps.stages.stage import Stage, Step


@dataclass(frozen=True)
class ThinSolenoid(Stage):
    """The roll and the focusing of a field `ks`, whose integral is `ksi`."""

    ks: float
    ksi: float

    def steps(self, delta: float) -> Sequence[Step]:
        angle = self.ksi / (2 * (1 + delta))
        focusing = -angle * self.ks / 2
        return *Roll(angle).steps(delta), *ThinLens(focusing, focusing).steps(delta)
