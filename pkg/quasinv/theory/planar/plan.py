"""One solve in the plane, as ext/solver/plane.pxi reads it."""

from typing import NamedTuple

from quasinv.theory.problem import Problem


class Plan(NamedTuple):
    order: int
    averaged: bool
    stages: tuple[int, ...]  # the degrees whose residual is minimised, in turn
    period: int  # of a resonance that this order meets; otherwise 0
    odd: bool
    sign: int  # Sec. II, the seed C_0, which makes K_0 positive

    @staticmethod
    def of(problem: Problem, period: int) -> "Plan":
        _ = problem.map_degree  # refuses a map that is cut off too early
        stages, sign = problem.averaged_degrees(period), problem.map.internal.signs[0]
        return Plan(
            problem.order, problem.method == "averaged", stages, period, problem.is_odd, sign
        )

    @property
    def top(self) -> int:
        """The highest degree that the solve looks at."""
        return max((self.order + 2, *self.stages))

    @property
    def map_degree(self) -> int:
        return self.top - 1

    @property
    def takes_powers(self) -> bool:
        """Whether the powers of the plain solution can stand for the other solutions."""
        return self.averaged and bool(self.stages) and not self.period
