"""The motion of formulas, whose parameters may differ from particle to particle."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from quasinv.arrays import Coordinates, Floats, Operand, Real, X
from quasinv.errors import MapError
from quasinv.maps.language.numeric import ArrayAlgebra
from quasinv.maps.language.system import System
from quasinv.maps.local.frame import Frame
from quasinv.maps.local.periods import Periods
from quasinv.maps.motion.dual import Dual
from quasinv.maps.motion.force import polynomial_force
from quasinv.maps.motion.graph import Node, is_constant
from quasinv.maps.motion.matrices import solve
from quasinv.maps.motion.motion import Linearised, Motion, Source


class Formulas(Source, Protocol):
    @property
    def system(self) -> System: ...
    @property
    def guess(self) -> Coordinates | None: ...
    def image(self, points: Sequence[X], parameters: Mapping[str, Floats]) -> tuple[X, ...]: ...


class FormulaMotion(Motion):
    model: Formulas

    def __init__(self, model: Formulas, parameters: dict[str, Floats]) -> None:
        super().__init__(model)
        system = model.system
        if unknown := parameters.keys() - system.parameters:
            system.subs({str(name): 0 for name in unknown})  # refuses them
        if missing := [name for name in system.free_parameters if name not in parameters]:
            raise MapError(
                f"Tracking needs numbers, but {', '.join(missing)} has no value. Give one, as in "
                f'.subs({missing[0]}=0.5) or parameters={{"{missing[0]}": values}}.'
            )
        self.parameters = parameters
        self.reversible = system.force is not None
        with np.errstate(all="ignore"):
            self.force = polynomial_force(system, parameters)

    def step(self, *points: X) -> tuple[X, ...]:
        if self.force is None or not isinstance(points[0], Node):
            return self.model.image(points, self.parameters)
        q, p = points
        return p, _second_image(self.force, q, p)

    def linearise(self, *points: X) -> Linearised[X]:
        new = [Dual.of(x) for x in self.step(*[Dual(x, {k: 1.0}) for k, x in enumerate(points)])]
        slopes = [[x.slopes.get(k, 0.0) for k in range(len(new))] for x in new]
        found: Linearised[Any] = tuple(x.value for x in new), slopes
        return found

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


def _second_image(force: Sequence[Real], q: Operand, p: Operand) -> Any:
    """The node of f(p) - q by Horner's rule, with the roundings of the kernels' fastest loop."""
    total: Operand = force[-1]
    for c in force[-2:0:-1]:
        if is_constant(total, 1):  # rounds alike, and is quicker
            total = p if is_constant(c, 0) else Node("add", p, c)
        else:
            total = Node("fma", total, p, c)
    if is_constant(force[0], 0):
        return Node("fms", total, p, q)
    return Node("fma", total, p, force[0] - q)
