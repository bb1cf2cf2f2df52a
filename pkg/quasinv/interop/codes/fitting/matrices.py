"""Symplectic matrices from measured ones."""

import numpy as np

from quasinv.arrays import Floats
from quasinv.maps.chain.symplectic import FORM
from quasinv.maps.stages.linear import Affine


def inverse(matrix: Floats) -> Floats:
    """Of a symplectic matrix."""
    return FORM.T @ matrix.T @ FORM


def defect(matrix: Floats) -> float:
    """How far the Poisson brackets are off, against the products that make them."""
    sizes = np.abs(matrix) @ np.abs(FORM) @ np.abs(matrix.T) + 1
    return float((np.abs(matrix @ FORM @ matrix.T - FORM) / sizes).max())


def symplectic(matrix: Floats) -> Floats:
    """The symplectic factor of its polar decomposition, by Newton's method."""
    for _ in range(20):
        if not defect(matrix) > 1e-15 or not np.linalg.det(matrix):
            break
        matrix = (matrix + np.linalg.inv(inverse(matrix))) / 2
    return matrix


def half(matrix: Floats) -> Floats:
    """A symplectic square root, or the identity if there is none of a modest size."""
    root = symplectic((matrix + np.eye(4)) / 2)
    is_modest = np.abs(root).max() < 10 * np.abs(matrix).max()
    return root if is_modest and defect(root) < 1e-14 else np.eye(4)


def stage(matrix: Floats, offset: Floats) -> Affine:
    return Affine(tuple(matrix.ravel().tolist()), tuple(offset.tolist()))
