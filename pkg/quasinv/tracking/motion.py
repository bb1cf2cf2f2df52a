"""One turn of any kind of map, with its derivatives, on nodes or on arrays."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays
from quasinv._ext import kernels
from quasinv.arrays import Floats
from quasinv.errors import InputError, MapError
from quasinv.maps import periods, scale
from quasinv.maps.base import Map, require_map
from quasinv.maps.formula import FormulaMap
from quasinv.maps.frame import Frame
from quasinv.maps.function import FunctionMap, apply
from quasinv.maps.numeric import ArrayAlgebra
from quasinv.maps.periods import Periods
from quasinv.maps.taylor import TaylorMap
from quasinv.numbers import grids
from quasinv.tracking.dual import Dual
from quasinv.tracking.force import polynomial_force
from quasinv.tracking.graph import Node, is_constant, select

Pair = tuple[Any, Any]
Parameters = Mapping[str, ArrayLike] | None


class Motion(ABC):
    compiled = True
    reversible = False  # by exchanging q and p
    force: list[Any] | None = None
    inverse: Callable[[Any, Any], Pair] | None = None

    def __init__(self, m: Map) -> None:
        self.map = m
        self.kept: dict[str, Any] = {}  # compiled programs and the aperture, by name

    @abstractmethod
    def step(self, q: Any, p: Any) -> Pair: ...

    @abstractmethod
    def linearise(self, q: Any, p: Any) -> tuple[Any, ...]:
        """q', p', dq'/dq, dq'/dp, dp'/dq, dp'/dp."""

    @cached_property
    def frame(self) -> Frame:
        try:
            return self.map._frame
        except MapError:  # tracking needs no fixed point
            return Frame()

    @cached_property
    def length(self) -> float:
        """The map's own unit of amplitude."""
        try:
            return self.map._scale.length
        except MapError:
            return 1.0

    @cached_property
    def periods(self) -> Periods:
        return self.map.periods

    def apart(self, dq: Any, dp: Any) -> Pair:
        """A difference of two points, the short way round each angle."""
        return periods.nearest(dq, self.periods[0]), periods.nearest(dp, self.periods[1])

    @cached_property
    def in_cell(self) -> "Motion":
        """The motion about the fixed point, which ends half a period away from it."""
        return self if all(x is None for x in self.periods) else CellMotion(self)

    def require_centre(self) -> None:
        """Refuse a map that has no stable fixed point to turn about."""
        _ = self.map.tune


class FormulaMotion(Motion):
    map: FormulaMap

    def __init__(self, m: FormulaMap, parameters: dict[str, Floats]) -> None:
        super().__init__(m)
        if unknown := parameters.keys() - {*dict(m._values), *m.free_parameters}:
            m.subs(**{str(name): 0 for name in unknown})  # refuses them
        if missing := [name for name in m.free_parameters if name not in parameters]:
            raise MapError(
                f"Tracking needs numbers, but {', '.join(missing)} has no value. Give one, as in "
                f'.subs({missing[0]}=0.5) or parameters={{"{missing[0]}": values}}.'
            )
        self.parameters = parameters
        self.reversible = m._force is not None
        with np.errstate(all="ignore"):
            self.force = polynomial_force(m, parameters)

    def step(self, q: Any, p: Any) -> Pair:
        if self.force is None or not isinstance(q, Node):
            return self.map._image(q, p, self.parameters)
        total = self.force[-1]
        for c in self.force[-2:0:-1]:
            total = Node("fma", total, p, c)
        if is_constant(self.force[0], 0):
            return p, Node("fms", total, p, q)
        return p, Node("fma", total, p, self.force[0] - q)

    def linearise(self, q: Any, p: Any) -> tuple[Any, ...]:
        new = [Dual.of(x) for x in self.step(Dual(q, {"q": 1.0}), Dual(p, {"p": 1.0}))]
        return *[x.value for x in new], *[x.slopes.get(by, 0.0) for x in new for by in "qp"]

    def require_centre(self) -> None:
        if not self.parameters:
            super().require_centre()

    @cached_property
    def periods(self) -> Periods:
        q, p = self.map._periods_in(ArrayAlgebra(), self.parameters)
        return q, p

    @cached_property
    def frame(self) -> Frame:
        if not self.parameters:
            return super().frame
        q, p = (np.array(x, float) for x in self.map._guess or (0, 0))
        with np.errstate(all="ignore"):
            for _ in range(40):
                new_q, new_p, a, b, c, d = self.linearise(q, p)
                miss_q, miss_p = self.apart(new_q - q, new_p - p)
                dq, dp = solve(a - 1, b, c, d - 1, miss_q, miss_p)
                moving = ~(abs(miss_q) + abs(miss_p) <= 1e-14 * (abs(q) + abs(p)) + 1e-15)
                if not np.any(moving):
                    break
                q, p = np.where(moving, q - dq, q), np.where(moving, p - dp, p)
        return Frame.of(q, p, *[np.where(moving, np.nan, x) for x in (a, b, c, d)])


class TaylorMotion(Motion):
    map: TaylorMap

    def _values(self, tables: list[Floats], q: Any, p: Any) -> list[Any]:
        q0, p0 = self.map.fixed_point
        x, y = q - q0, p - p0
        if isinstance(q, Node):
            values: list[Any] = [Node("poly", x, y, grid=grid) for grid in tables]
        else:
            values = [kernels.evaluate(grid, 0, 0, x, y) for grid in tables]
        return [values[0] + q0, values[1] + p0, *values[2:]]

    def step(self, q: Any, p: Any) -> Pair:
        new_q, new_p = self._values([*self.map._grids], q, p)
        return new_q, new_p

    def linearise(self, q: Any, p: Any) -> tuple[Any, ...]:
        slopes = [slope for grid in self.map._grids for slope in grids.derivatives(grid)]
        return tuple(self._values([*self.map._grids, *slopes], q, p))


class FunctionMotion(Motion):
    compiled = False

    def __init__(self, m: Map) -> None:
        super().__init__(m)
        if isinstance(m, FunctionMap) and (inverse := m._inverse) is not None:
            self.inverse = lambda q, p: apply(inverse, q, p)

    def step(self, q: Any, p: Any) -> Pair:
        return self.map._step(q, p)

    def linearise(self, q: Any, p: Any) -> tuple[Any, ...]:
        size = np.sqrt(self.frame.length_squared(q - self.frame.q, p - self.frame.p))
        dq = 1e-5 * size + 1e-9 * self.length + 1e5 * scale.rounding(self.frame)
        dp = dq / self.frame.beta
        around = (
            np.concatenate([q, q + dq, q - dq, q, q]),
            np.concatenate([p, p, p, p + dp, p - dp]),
        )
        new = np.reshape(self.step(*around), (2, 5, -1))
        slopes = np.array(self.apart(*(new[:, 1::2] - new[:, 2::2]))) / (2 * np.array([dq, dp]))
        return *new[:, 0], *slopes.reshape(4, -1)


class CellMotion(Motion):
    """A map with angles, lifted to the plane. A particle that leaves the cell is lost."""

    def __init__(self, whole: Motion) -> None:
        super().__init__(whole.map)
        self.whole, self.compiled = whole, whole.compiled
        self.frame, self.length, self.periods = whole.frame, whole.length, periods.PLANE
        centre = (np.array(x, float, ndmin=1) for x in (self.frame.q, self.frame.p))
        with np.errstate(all="ignore"):
            a, b, c, d = (np.squeeze(x)[()] for x in whole.linearise(*centre)[2:])
        self.matrix = (a, b), (c, d)

    def _kept(self, images: Pair, points: Pair) -> Pair:
        centre = self.frame.q, self.frame.p
        lifted = periods.lifted(images, points, centre, self.matrix, self.whole.periods)
        q, p = (
            x if period is None else select(period / 2 - abs(x - own), x, np.nan)
            for x, own, period in zip(lifted, centre, self.whole.periods, strict=True)
        )
        return q, p

    def step(self, q: Any, p: Any) -> Pair:
        return self._kept(self.whole.step(q, p), (q, p))

    def linearise(self, q: Any, p: Any) -> tuple[Any, ...]:
        new_q, new_p, *matrix = self.whole.linearise(q, p)
        return *self._kept((new_q, new_p), (q, p)), *matrix

    def require_centre(self) -> None:
        self.whole.require_centre()


def solve(a: Any, b: Any, c: Any, d: Any, x: Any, y: Any) -> Pair:
    """The vector that [[a, b], [c, d]] takes to (x, y)."""
    inverse = np.divide(1.0, a * d - b * c)
    return (d * x - b * y) * inverse, (a * y - c * x) * inverse


def motion_of(m: Map, parameters: dict[str, Floats] | None = None) -> Motion:
    """Without parameters it is made once for each map, like a cached property."""
    kept = {} if parameters else vars(require_map(m))
    if "_motion" not in kept:
        kept["_motion"] = _new_motion(require_map(m), parameters or {})
    found: Motion = kept["_motion"]
    return found


def _new_motion(m: Map, parameters: dict[str, Floats]) -> Motion:
    if isinstance(m, FormulaMap):
        return FormulaMotion(m, parameters)
    if parameters:
        raise InputError("Only a formula has parameters. Leave out parameters=.")
    return TaylorMotion(m) if isinstance(m, TaylorMap) else FunctionMotion(m)


def launch(
    m: Map, q: ArrayLike, p: ArrayLike, parameters: Parameters
) -> tuple[Motion, tuple[int, ...], Floats, Floats]:
    """The motion, and the particles' shape and flat coordinates."""
    given = {} if parameters is None else parameters
    if not isinstance(given, Mapping) or not all(
        isinstance(name, str) and name not in ("q", "p") for name in given
    ):
        raise InputError('parameters must map names other than q and p to values: {"a": array}.')
    shape, (flat_q, flat_p, *values) = arrays.broadcast(q=q, p=p, **given)
    return motion_of(m, dict(zip(given, values, strict=True))), shape, flat_q, flat_p
