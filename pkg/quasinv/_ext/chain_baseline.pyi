import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

def address() -> int: ...
def track(
    rows: _Floats,
    numbers: _Floats,
    ends: NDArray[np.int64],
    repeats: int,
    points: _Floats,
    in_turn: bool,
) -> None: ...
