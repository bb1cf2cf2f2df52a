"""The symplectic form in (x, px, y, py), and how far a matrix is from keeping it."""

import numpy as np

from quasinv.arrays import Floats

FORM: Floats = np.kron(np.eye(2), [[0.0, 1.0], [-1.0, 0.0]]).astype(float)


def defects(matrices: Floats) -> Floats:
    """Of each of [matrix, 4, 4], as a share of the terms that should cancel."""
    misses = np.abs(matrices.swapaxes(1, 2) @ FORM @ matrices - FORM)
    sizes = np.abs(matrices).swapaxes(1, 2) @ np.abs(FORM) @ np.abs(matrices)
    return np.asarray((misses / (1 + sizes)).max(axis=(1, 2)))
