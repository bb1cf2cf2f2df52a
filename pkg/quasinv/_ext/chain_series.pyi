import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

def expand(
    rows: _Floats,
    numbers: _Floats,
    repeats: int,
    series: _Floats,
    degrees: _Floats,
    firsts: NDArray[np.int64],
    places: NDArray[np.int32],
) -> None: ...
