from collections.abc import Sequence
from typing import Any

from quasinv.arrays import Floats

class Newton:
    state: Floats
    def __init__(
        self,
        starts: Floats,
        frame: Any,
        periods: Sequence[float | None],
        least: float,
        noise: float,
        rounding: float,
    ) -> None: ...
    def step(self, ends: Floats) -> bool: ...
