import numpy as np
from numpy.typing import NDArray

MARGIN_BITS: int

def combine(primes: list[int], residues: NDArray[np.uint64], factor: int) -> list[int]: ...
def denominator(value: int, modulus: int) -> int | None: ...
