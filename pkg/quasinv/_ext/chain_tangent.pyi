import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

KERNELS: tuple[str, ...]

def fold(steps: _Floats, numbers: _Floats, ends: NDArray[np.int64]) -> _Floats: ...
def linearise(
    rows: _Floats, numbers: _Floats, ends: NDArray[np.int64], starts: _Floats
) -> _Floats: ...
