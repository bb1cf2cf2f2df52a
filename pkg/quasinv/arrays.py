"""The types of arrays and points, and users' points as the arrays that the kernels take."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self, TypeAlias, TypeVar, overload

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike, NDArray

from quasinv import limits
from quasinv.errors import InputError, refusal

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


def _count(value: object, depth: int = 4) -> int:
    """How many numbers an array of `value` would hold, found without making it."""
    if isinstance(value, range):
        return max(0, -((value.start - value.stop) // value.step))
    if isinstance(value, list | tuple) and depth:  # in a long one, the first stand for all
        return len(value) * max((_count(x, depth - 1) for x in value[:4]), default=0)
    return value.size if isinstance(value, np.ndarray) else 1


def real(value: object, name: str, most: int = limits.POINTS) -> Floats:
    """`value` as an array of at most so many doubles."""
    limits.count(_count(value), f"values in {name}", most)
    try:
        array = np.asarray(value)
        # NumPy would read text in an array of objects.
        has_text = array.dtype.kind == "O" and any(isinstance(x, str) for x in array.flat)
        if value is None or has_text or array.dtype.kind not in "fiubO":
            raise TypeError
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise refusal(name, "real numbers", value) from None


def finite(value: object, name: str, shape: tuple[int, ...], what: str) -> Floats:
    """`value` as finite numbers in this shape, which `what` describes."""
    if _count(value) == math.prod(shape) and not isinstance(value, bool | np.bool_):
        with suppress(InputError):
            if (array := real(value, name)).shape == shape and np.isfinite(array).all():
                return array
    raise refusal(name, what, value)


def number(value: object, name: str, above: float = -math.inf, below: float = math.inf) -> float:
    """`value` as one finite number, strictly between the bounds."""
    ends = [f" above {f'{above:g}' if above else 'zero'}"] * (above > -math.inf)
    what = "one finite number" + " and".join(ends + [f" below {below:g}"] * (below < math.inf))
    if not above < (found := float(finite(value, name, (), what))) < below:
        raise refusal(name, what, value)
    return found


def positive(value: object, name: str) -> float:
    return number(value, name, 0)


def length(value: object, name: str) -> float:
    """An amplitude or a distance."""
    return number(positive(value, name), name, 1 / limits.LENGTH, limits.LENGTH)


def flag(value: object, name: str) -> bool:
    if not isinstance(value, int | np.bool_) or value not in (0, 1):
        raise refusal(name, "True or False", value)
    return bool(value)


def momentum(value: object, name: str) -> float:
    return number(value, f"{name}, which is dp/p,", -1, limits.DELTA)


def momenta(value: object, name: str, most: int = limits.MOMENTA) -> Floats:
    """One value of dp/p or a list of them, as a row that cannot be changed."""
    found = np.array(real(value, name, most), ndmin=1)
    if found.ndim != 1 or not len(found) or not (np.abs(found) < 1).all():
        raise refusal(name, "a list of dp/p: one or more, between -1 and 1", value)
    found.flags.writeable = False
    return found


def broadcast(**values: ArrayLike) -> tuple[tuple[int, ...], list[Floats]]:
    """The common shape, and each argument spread over it as a flat contiguous array."""
    return spread(values)


def spread(
    values: Mapping[str, object], most: int = limits.POINTS
) -> tuple[tuple[int, ...], list[Floats]]:
    """`broadcast`, to at most so many points."""
    arrays = [real(value, name, most) for name, value in values.items()]
    shape = arrays[0].shape
    if any(array.shape != shape for array in arrays):
        shapes = ", ".join(f"{n} {a.shape}" for n, a in zip(values, arrays, strict=True))
        try:
            shape = np.broadcast_shapes(*(array.shape for array in arrays))
        except ValueError:
            raise InputError(
                f"The shapes do not broadcast: {shapes}. For a grid, use numpy.meshgrid."
            ) from None
        limits.count(math.prod(shape), f"points from the shapes {shapes}", most)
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
    variables: int,
    q: PointsLike,
    p: PointsLike,
    parameters: Mapping[str, ArrayLike] | None = None,
    most: int = limits.POINTS,
) -> tuple[tuple[int, ...], list[Floats]]:
    """`broadcast` of a user's points, with one array for each variable and then the others."""
    flat = flattened((q, p), variables)
    if flat is None or (variables > 2 and np.isscalar(q) and q != 0):
        raise InputError(
            "This map has two planes, so q must be a pair (x, y) and p a pair (px, py)."
        )
    names = ("q", "p") if variables == 2 else ("q's x", "p's px", "q's y", "p's py")
    others = {f"parameters[{name!r}]": value for name, value in (parameters or {}).items()}
    return spread(dict(zip(names, flat, strict=True)) | others, most)


def one_point(variables: int, value: object, name: str) -> tuple[float, ...]:
    """`value` as the finite coordinates of one point (q, p)."""
    if variables == 2:
        return point(value, name)
    with suppress(InputError):
        return tuple(finite(flattened(value, variables), name, (variables,), "").tolist())
    raise refusal(name, "((x, y), (px, py)) in finite numbers", value)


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
    q, p = finite(value, name, (2,), "two finite numbers (q, p)").tolist()
    return q, p


def line(variables: int, value: object) -> tuple[float, ...]:
    """A `direction` in any number of variables. In four, two numbers are (dx, dy)."""
    if variables == 2:
        return direction(value)
    with suppress(InputError):
        value = point(value, "direction"), 0.0
    if not any(found := one_point(variables, value, "direction")):
        raise InputError("direction must not be zero. For the diagonal of x and y, give (1, 1).")
    length(math.hypot(*found), "The length of direction")
    return found


def lines(variables: int, value: object) -> tuple[tuple[int, ...], list[tuple[float, ...]]]:
    """The shape of two arrays that broadcast, and a `line` for each of their elements.

    In four variables, tuples within a tuple are ((dx, dy), (dpx, dpy)).
    """
    pair = flattened(value, 2)
    if pair is None or (variables > 2 and isinstance(pair[0], tuple)):
        return (), [line(variables, value)]
    shape, parts = spread({"direction[0]": pair[0], "direction[1]": pair[1]}, limits.PARTICLES)
    return shape, [line(variables, x) for x in zip(*(x.tolist() for x in parts), strict=True)]


def direction(value: object) -> Point:
    """`value` as a finite pair (dq, dp) that is not zero."""
    found = point(value, "direction")
    if not any(found):
        raise InputError("direction must not be (0, 0). For the q axis, give (1, 0).")
    length(math.hypot(*found), "The length of direction")
    return found
