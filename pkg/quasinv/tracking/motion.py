"""One turn of any kind of map, with its derivatives, on nodes or on arrays."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays
from quasinv._ext import kernels
from quasinv.arrays import Floats
from quasinv.errors import InputError, MapError
from quasinv.maps.chain.table import Table
from quasinv.maps.kinds.chain import ChainModel
from quasinv.maps.kinds.formula import FormulaModel
from quasinv.maps.kinds.function import FunctionModel, apply
from quasinv.maps.kinds.taylor import TaylorModel
from quasinv.maps.language.numeric import ArrayAlgebra
from quasinv.maps.language.system import VARIABLES
from quasinv.maps.local import periods
from quasinv.maps.local.frame import Frame
from quasinv.maps.local.periods import Periods
from quasinv.maps.map import Map, require_map
from quasinv.numbers import grids
from quasinv.tracking.dual import Dual
from quasinv.tracking.force import polynomial_force
from quasinv.tracking.graph import Node, is_constant, select, through_chain
from quasinv.tracking.matrices import Matrix, rows_of, solve

Vector = tuple[Any, ...]  # one value for each variable
Parameters = Mapping[str, ArrayLike] | None


class Motion(ABC):
    compiled = True
    reversible = False  # by exchanging q and p
    force: list[Any] | None = None
    inverse: Callable[..., Vector] | None = None

    def __init__(self, m: Map) -> None:
        self.map, self.variables = m, m.variables
        self.kept: dict[str, Any] = {}  # compiled programs and the aperture, by name

    @abstractmethod
    def step(self, *points: Any) -> Vector: ...

    @abstractmethod
    def linearise(self, *points: Any) -> tuple[Vector, Matrix]:
        """The images, and the rows of their derivatives."""

    @cached_property
    def frame(self) -> Frame:
        try:
            return self.map.internal.frame
        except MapError:  # tracking needs no fixed point
            return Frame.plain(self.variables)

    @cached_property
    def length(self) -> float:
        """The map's own unit of amplitude."""
        try:
            return self.map.internal.scale.length
        except MapError:
            return 1.0

    @cached_property
    def periods(self) -> Periods:
        return self.map.internal.periods

    def apart(self, first: Any, second: Any) -> Vector:
        """The first point less the second, the short way round each angle."""
        return periods.apart(first, second, self.periods)

    def distance(self, first: Any, second: Any) -> Any:
        """In normalised coordinates."""
        return np.sqrt(self.frame.length_squared(*self.apart(first, second)))

    @cached_property
    def in_cell(self) -> "Motion":
        """The motion about the fixed point, which ends half a period away from it."""
        return CellMotion(self) if periods.has_angles(self.periods) else self

    def require_centre(self) -> None:
        """Refuse a map that has no stable fixed point to turn about."""
        self.map.internal.require_stable()


class FormulaMotion(Motion):
    def __init__(self, m: Map, model: FormulaModel, parameters: dict[str, Floats]) -> None:
        super().__init__(m)
        system = model.system
        if unknown := parameters.keys() - system.parameters:
            system.subs({str(name): 0 for name in unknown})  # refuses them
        if missing := [name for name in system.free_parameters if name not in parameters]:
            raise MapError(
                f"Tracking needs numbers, but {', '.join(missing)} has no value. Give one, as in "
                f'.subs({missing[0]}=0.5) or parameters={{"{missing[0]}": values}}.'
            )
        self.model, self.parameters = model, parameters
        self.reversible = system.force is not None
        with np.errstate(all="ignore"):
            self.force = polynomial_force(system, parameters)

    def step(self, *points: Any) -> Vector:
        if self.force is None or not isinstance(points[0], Node):
            return self.model.image(points, self.parameters)
        (q, p), total = points, self.force[-1]
        for c in self.force[-2:0:-1]:
            if is_constant(total, 1):  # rounds alike, and is quicker
                total = p if is_constant(c, 0) else Node("add", p, c)
            else:
                total = Node("fma", total, p, c)
        if is_constant(self.force[0], 0):
            return p, Node("fms", total, p, q)
        return p, Node("fma", total, p, self.force[0] - q)

    def linearise(self, *points: Any) -> tuple[Vector, Matrix]:
        new = [Dual.of(x) for x in self.step(*[Dual(x, {k: 1.0}) for k, x in enumerate(points)])]
        slopes = [[x.slopes.get(k, 0.0) for k in range(len(new))] for x in new]
        return tuple(x.value for x in new), slopes

    def require_centre(self) -> None:
        if not self.parameters:
            super().require_centre()

    @cached_property
    def periods(self) -> Periods:
        return tuple(self.model.system.periods_in(ArrayAlgebra(), self.parameters))

    @cached_property
    def frame(self) -> Frame:
        if not self.parameters:
            return super().frame
        point = [np.array(x, float) for x in self.model.guess or (0,) * self.variables]
        with np.errstate(all="ignore"):
            for _ in range(40):
                images, matrix = self.linearise(*point)
                misses = self.apart(images, point)
                moving = ~(
                    sum(map(abs, misses)) <= 1e-14 * sum(map(abs, point)) + 1e-15 * self.length
                )
                if not np.any(moving):
                    break
                steps = solve(matrix, misses, shift=1.0)
                point = [
                    np.where(moving, x - step, x) for x, step in zip(point, steps, strict=True)
                ]
        return Frame.of(point, [np.where(moving, np.nan, x) for row in matrix for x in row])


class TaylorMotion(Motion):
    def __init__(self, m: Map, model: TaylorModel) -> None:
        super().__init__(m)
        self.model = model

    def _values(self, tables: Sequence[Floats], points: Vector) -> list[Any]:
        offsets = [x - own for x, own in zip(points, self.model.centre, strict=True)]
        values = [_polynomial(grid, offsets) for grid in tables]
        return [x + own for x, own in zip(values, self.model.centre, strict=False)] + values[
            len(points) :
        ]

    def step(self, *points: Any) -> Vector:
        if not isinstance(points[0], Node):
            return self.model.step(*points)
        return tuple(self._values([*self.model.grids], points))

    def linearise(self, *points: Any) -> tuple[Vector, Matrix]:
        slopes = [slope for grid in self.model.grids for slope in grids.derivatives(grid)]
        values = self._values([*self.model.grids, *slopes], points)
        return tuple(values[: len(points)]), rows_of(values[len(points) :])


def _polynomial(grid: Floats, offsets: Sequence[Any]) -> Any:
    """By Horner's rule down to the last two variables, which the kernels take at once."""
    size = int(grids.degrees(grid)[grid != 0].max(initial=0)) + 1
    grid = np.ascontiguousarray(grid[(slice(size),) * grid.ndim])
    if size == 1:
        return float(grid.flat[0])
    if grid.ndim > 2:
        total = 0.0
        for part in grid[::-1]:
            total = total * offsets[0] + _polynomial(part, offsets[1:])
        return total
    if isinstance(offsets[0], Node):
        return Node("poly", *offsets, grid=grid)
    return kernels.evaluate(grid, 0, 0, offsets[0], offsets[1])


class ByDifferences(Motion):
    """A motion whose derivatives are central differences."""

    @abstractmethod
    def steps(self, points: Sequence[Vector]) -> list[Vector]:
        """Of several sets of points."""

    def linearise(self, *points: Any) -> tuple[Vector, Matrix]:
        frame, count = self.frame, self.variables
        # Clear of the rounding of the points and of the fixed point.
        size = (
            1e-5 * self.distance(points, frame.centre) + 1e-9 * self.length + 1e5 * frame.rounding
        )
        steps = [size / float(x) for mode in frame.modes for x in (1, mode.beta)]
        around = [
            tuple(x + sign * steps[k] if j == k else x for j, x in enumerate(points))
            for sign in (1.0, -1.0)
            for k in range(count)
        ]
        images, *moved = self.steps([points, *around])
        columns = [
            [x / (2.0 * step) for x in self.apart(ahead, behind)]
            for ahead, behind, step in zip(moved, moved[count:], steps, strict=False)
        ]
        return images, [list(row) for row in zip(*columns, strict=True)]


class FunctionMotion(ByDifferences):
    compiled = False

    def __init__(self, m: Map) -> None:
        super().__init__(m)
        if isinstance(m.internal, FunctionModel) and m.internal.inverse is not None:
            self.inverse = partial(apply, m.internal.inverse)

    def step(self, *points: Any) -> Vector:
        return self.map.internal.step(*points)

    def steps(self, points: Sequence[Vector]) -> list[Vector]:
        """In one call of the function."""
        images = np.array(self.step(*np.hstack(points)))
        return [tuple(part) for part in np.hsplit(images, len(points))]


class ChainMotion(ByDifferences):
    def __init__(self, m: Map, model: ChainModel) -> None:
        super().__init__(m)
        self.model = model
        if not model.truncation.growth:  # a polynomial stage may be far from the identity
            self.inverse = lambda *points: self._through(model.chain.table.inverse, points)

    def _through(self, table: Table, points: Vector) -> Vector:
        model = self.model
        given = dict(zip(model.own, points, strict=True))
        full = [given[k] if k in given else float(model.chain.orbit[k]) for k in range(4)]
        if any(isinstance(x, Node) for x in points):
            nodes = through_chain(table, model.repeats, full)
            return tuple(nodes[k] for k in model.own)
        spread = np.array(np.broadcast_arrays(*full))
        images = table.track(spread.reshape(4, -1), model.repeats).reshape(spread.shape)
        return tuple(images[k] for k in model.own)

    def step(self, *points: Any) -> Vector:
        return self._through(self.model.chain.table, points)

    def steps(self, points: Sequence[Vector]) -> list[Vector]:
        return [self.step(*own) for own in points]


class CellMotion(Motion):
    """A map with angles, lifted to the plane. A particle that leaves the cell is lost."""

    def __init__(self, whole: Motion) -> None:
        super().__init__(whole.map)
        self.whole, self.compiled = whole, whole.compiled
        self.frame, self.length, self.periods = whole.frame, whole.length, (None,) * self.variables
        with np.errstate(all="ignore"):
            matrix = whole.linearise(*[np.array(x, float, ndmin=1) for x in self.frame.centre])[1]
        self.matrix = [[np.squeeze(x)[()] for x in row] for row in matrix]

    def _kept(self, images: Vector, points: Vector) -> Vector:
        centre, angles = self.frame.centre, self.whole.periods
        lifted = periods.lifted(images, points, centre, self.matrix, angles)
        return tuple(
            x if period is None else select(period / 2 - abs(x - own), x, np.nan)
            for x, own, period in zip(lifted, centre, angles, strict=True)
        )

    def step(self, *points: Any) -> Vector:
        return self._kept(self.whole.step(*points), points)

    def linearise(self, *points: Any) -> tuple[Vector, Matrix]:
        images, matrix = self.whole.linearise(*points)
        return self._kept(images, points), matrix

    def require_centre(self) -> None:
        self.whole.require_centre()


def motion_of(m: Map, parameters: dict[str, Floats] | None = None) -> Motion:
    model = require_map(m).internal

    def make() -> Motion:
        if not parameters and (chain := model.as_chain()):
            return ChainMotion(m, chain)
        if isinstance(model, FormulaModel):
            return FormulaMotion(m, model, parameters or {})
        if parameters:
            raise InputError("Only a formula has parameters. Leave out parameters=.")
        if isinstance(model, TaylorModel) and model.is_at_hand:
            return TaylorMotion(m, model)
        return FunctionMotion(m)

    return make() if parameters else model.once("motion", make)


def launch(
    m: Map, q: Any, p: Any, parameters: Parameters
) -> tuple[Motion, tuple[int, ...], list[Floats]]:
    """The motion, and the particles' shape and flat coordinates."""
    given, count = {} if parameters is None else parameters, require_map(m).variables
    if not isinstance(given, Mapping) or not all(
        isinstance(name, str) and name not in VARIABLES[count] for name in given
    ):
        raise InputError('parameters must map names other than q and p to values: {"a": array}.')
    shape, flat = arrays.points(count, q, p, **given)
    return motion_of(m, dict(zip(given, flat[count:], strict=True))), shape, flat[:count]
