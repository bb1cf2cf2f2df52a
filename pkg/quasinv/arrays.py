"""The types of arrays and points, and users' points as the arrays that the kernels take."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self, TypeAlias, TypeVar, overload

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike, NDArray

from quasinv.errors import InputError

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]
Point = tuple[float, float]
Coordinates = tuple[float, ...]  # one point: x, px, and then y, py

# What a user gives for q or p: numbers, or for two planes a pair of them.
PointsLike = ArrayLike | tuple[ArrayLike, ArrayLike]

T = TypeVar("T")
OneOrPair: TypeAlias = T | tuple[T, ...]  # one value in the plane, and one for each plane otherwise
Real = float | Floats  # a result in the shape of the input: a scalar for scalars
Whole = int | Ints
Reals = OneOrPair[Real]


class Traced(NDArrayOperatorsMixin):
    """Stands in for an array in NumPy's arithmetic, to record it (`Node`) or derive it (`Dual`)."""

    if TYPE_CHECKING:  # NumPy's stubs know of no other way to be a ufunc's argument

        def __array__(self) -> Floats: ...
        def __abs__(self) -> Self: ...
        def __neg__(self) -> Self: ...
        def __add__(self, other: object) -> Self: ...
        def __sub__(self, other: object) -> Self: ...
        def __mul__(self, other: object) -> Self: ...
        def __truediv__(self, other: object) -> Self: ...


Operand = float | Floats | Traced  # what NumPy's arithmetic works on
X = TypeVar("X", Floats, Real, Operand)  # for a function that gives arrays for arrays
Vector = tuple[Operand, ...]  # one value for each variable


def real(value: object, name: str) -> Floats:
    """`value` as an array of doubles."""
    try:
        array = np.asarray(value)
        if value is None or array.dtype.kind not in "fiubO":
            raise TypeError
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be real numbers, not {value!r:.60}.") from None


def broadcast(**values: ArrayLike) -> tuple[tuple[int, ...], list[Floats]]:
    """The common shape, and each argument spread over it as a flat contiguous array."""
    arrays = [real(value, name) for name, value in values.items()]
    shape = arrays[0].shape
    if any(array.shape != shape for array in arrays):
        try:
            shape = np.broadcast_shapes(*(array.shape for array in arrays))
        except ValueError:
            shapes = ", ".join(f"{n} {a.shape}" for n, a in zip(values, arrays, strict=True))
            raise InputError(
                f"The shapes do not broadcast: {shapes}. For a grid, use numpy.meshgrid."
            ) from None
        arrays = [np.broadcast_to(array, shape) for array in arrays]
    flat = [array.ravel() for array in arrays]
    return shape, [array if array.flags.aligned else array.copy() for array in flat]


def flattened(given: Any, variables: int) -> list[Any] | None:
    """(q, p) as one value for each variable, in the order x, px, y, py; None if it is no pair."""
    try:
        q, p = given
        if variables == 2:
            return [q, p]
        # One number stands for both members, as in p = 0.
        (x, y), (px, py) = ((z, z) if z is None or np.isscalar(z) else z for z in (q, p))
    except (TypeError, ValueError):
        return None
    return [x, px, y, py]


def q_and_p(flat: Sequence[T]) -> tuple[OneOrPair[T], OneOrPair[T]]:
    """The inverse of `flattened`."""
    return (flat[0], flat[1]) if len(flat) == 2 else (tuple(flat[::2]), tuple(flat[1::2]))


def each_mode(values: Sequence[Floats], shape: tuple[int, ...]) -> Reals:
    """One flat result for each mode, in the shape of the input: a pair, or in the plane one."""
    found = tuple(shaped(x, shape) for x in values)
    return found[0] if len(found) == 1 else found


def points(
    variables: int, q: PointsLike, p: PointsLike, /, **more: ArrayLike
) -> tuple[tuple[int, ...], list[Floats]]:
    """`broadcast` of a user's points, with one array for each variable and then the others."""
    flat = flattened((q, p), variables)
    if flat is None or (variables > 2 and np.isscalar(q) and q != 0):
        raise InputError(
            "This map has two planes, so q must be a pair (x, y) and p a pair (px, py)."
        )
    names = ("q", "p") if variables == 2 else ("x", "px", "y", "py")
    return broadcast(**dict(zip(names, flat, strict=True)), **more)


def one_point(variables: int, value: object, name: str) -> tuple[float, ...]:
    """`value` as the finite coordinates of one point (q, p)."""
    if variables == 2:
        return point(value, name)
    array = real(flattened(value, variables) or [], name)
    if array.shape != (variables,) or not np.isfinite(array).all():
        raise InputError(f"{name} must be ((x, y), (px, py)) in finite numbers, not {value!r:.60}.")
    return tuple(array.tolist())


@overload
def shaped(flat: Floats, shape: tuple[int, ...]) -> Real: ...
@overload
def shaped(flat: Ints, shape: tuple[int, ...]) -> Whole: ...
@overload
def shaped(flat: Bools, shape: tuple[int, ...]) -> bool | Bools: ...
@overload
def shaped(flat: Complexes, shape: tuple[int, ...]) -> complex | Complexes: ...
def shaped(flat: NDArray[np.generic], shape: tuple[int, ...]) -> object:
    """A flat result in the shape of the input: a scalar for scalars."""
    return flat.reshape(shape)[()]


def point(value: object, name: str) -> Point:
    """`value` as a finite pair (q, p)."""
    array = real(value, name)
    if array.shape != (2,) or not np.isfinite(array).all():
        raise InputError(f"{name} must be two finite numbers (q, p), not {value!r:.60}.")
    return float(array[0]), float(array[1])


def number(value: object, name: str) -> float:
    """`value` as one finite number."""
    array = real(value, name)
    if array.shape != () or not np.isfinite(array):
        raise InputError(f"{name} must be one finite number, not {value!r:.60}.")
    return float(array)


def positive(value: object, name: str) -> float:
    """`value` as one finite number above zero."""
    array = real(value, name)
    if array.shape != () or not 0 < array < np.inf:
        raise InputError(f"{name} must be one finite number above zero, not {value!r:.60}.")
    return float(array)


def line(variables: int, value: object) -> tuple[float, ...]:
    """A `direction` in any number of variables. In four, two numbers are (dx, dy)."""
    if variables == 2:
        return direction(value)
    with suppress(InputError):
        value = point(value, "direction"), 0.0
    if not any(found := one_point(variables, value, "direction")):
        raise InputError("direction must not be zero. For the diagonal of x and y, give (1, 1).")
    return found


def lines(variables: int, value: Any) -> tuple[tuple[int, ...], list[tuple[float, ...]]]:
    """The shape of two arrays that broadcast, and a `line` for each of their elements.

    In four variables, tuples within a tuple are ((dx, dy), (dpx, dpy)).
    """
    with suppress(InputError, TypeError, ValueError):
        first, second = value
        is_whole = variables > 2 and isinstance(first, tuple)
        if not is_whole and np.ndim(first) + np.ndim(second):
            shape, parts = broadcast(first=first, second=second)
            return shape, [line(variables, x) for x in zip(*parts, strict=True)]
    return (), [line(variables, value)]


def direction(value: object) -> Point:
    """`value` as a finite pair (dq, dp) that is not zero."""
    found = point(value, "direction")
    if not any(found):
        raise InputError("direction must not be (0, 0). For the q axis, give (1, 0).")
    return found
