from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

OPERATIONS: tuple[str, ...]

def available() -> list[str]: ...
def in_use() -> str: ...
def use(name: str) -> None: ...
def evaluate(grid: _Floats, q0: float, p0: float, q: _Floats, p: _Floats) -> _Floats: ...
def evaluate_coupled(
    rows: NDArray[np.int32], values: _Floats, degree: int, points: _Floats
) -> _Floats: ...
def erf(x: _Floats) -> _Floats: ...

class Job:
    def __init__(
        self,
        program: Any,
        inputs: list[_Floats],
        lost_at: NDArray[np.int64],
        aperture: _Floats,
        turns: int,
        every: int,
        orbits: _Floats,
    ) -> None: ...
    def use(self, code: Any, alarms: Any) -> None: ...
    def advance(self, begin: int, end: int, first: int, last: int, weights: Any = None) -> int: ...
