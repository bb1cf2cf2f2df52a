"""Small matrices whose entries are numbers, arrays or nodes: one matrix for each particle."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from quasinv.arrays import Floats, X

Matrix = list[list[X]]


def rows_of(flat: Sequence[X]) -> Matrix[X]:
    size = math.isqrt(len(flat))
    return [list(flat[k * size :][:size]) for k in range(size)]


def dot(first: Sequence[X], second: Sequence[X]) -> X:
    head, *rest = (a * b for a, b in zip(first, second, strict=True))
    return sum(rest, head)


def applied(matrix: Matrix[X], vector: Sequence[X]) -> list[X]:
    return [dot(row, vector) for row in matrix]


def product(left: Matrix[X], right: Matrix[X]) -> Matrix[X]:
    return [[dot(row, column) for column in zip(*right, strict=True)] for row in left]


def solve(
    matrix: Matrix[Any] | Floats, vector: Sequence[Any] | Floats, shift: float = 0.0
) -> list[Any]:
    """The vector that matrix - shift takes to this one. Past 2 x 2 it needs numbers or arrays."""
    if len(matrix) > 2:
        (*entries,) = np.broadcast_arrays(*[x for row in matrix for x in row], *vector)
        flat, size = np.stack(entries, axis=-1), len(matrix)
        square = flat[..., :-size].reshape(*flat.shape[:-1], size, size) - shift * np.eye(size)
        regular = np.abs(np.linalg.det(square))[..., None, None] > 0
        found = np.linalg.solve(np.where(regular, square, np.nan), flat[..., -size:, None])
        return list(np.moveaxis(found[..., 0], -1, 0))
    ((a, b), (c, d)), (x, y) = matrix, vector
    a, d = a - shift, d - shift
    inverse = np.divide(1.0, a * d - b * c)
    return [(d * x - b * y) * inverse, (a * y - c * x) * inverse]


def undone(matrix: Matrix[X], vector: Sequence[X]) -> list[X]:
    """The vector that a symplectic matrix takes to this one."""
    if len(matrix) == 2:
        return solve(matrix, vector)
    return _turned([-dot(column, _turned(vector)) for column in zip(*matrix, strict=True)])


def _turned(vector: Sequence[X]) -> list[X]:
    return [x for q, p in zip(vector[::2], vector[1::2], strict=True) for x in (p, -q)]
