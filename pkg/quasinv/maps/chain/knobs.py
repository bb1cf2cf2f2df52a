"""A knob of a ring: a variable of its host, on which the stages' numbers depend linearly."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import TypeVar, cast

from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.stages.stage import Stage, field_values

Stages = tuple[Stage, ...]
T = TypeVar("T")


class UnlikeError(Exception):
    """Two stages differ in more than their real numbers."""


@dataclass(frozen=True)
class Knob:
    """`changes` are (an element's index, its stages, those when the knob is `step` higher)."""

    name: str
    value: float
    step: float
    changes: tuple[tuple[int, Stages, Stages], ...]

    def turned(self, elements: Sequence[LatticeElement], value: float) -> list[LatticeElement]:
        found, share = list(elements), (value - self.value) / self.step
        made: dict[tuple[int, ...], Stages] = {}  # equal elements go on sharing their stages
        for index, before, after in self.changes:
            now = found[index].stages
            if (key := (id(now), id(before), id(after))) not in made:
                made[key] = moved(now, before, after, share)
            found[index] = replace(found[index], stages=made[key])
        return found


def moved(now: T, before: T, after: T, share: float) -> T:
    """`now` plus `share` of the way from `before` to `after`, in each number of nested stages."""
    if before == after:
        return now
    given = now, before, after
    if isinstance(now, Stage) and type(now) is type(before) is type(after):
        parts = zip(*map(field_values, cast(Stages, given)), strict=True)
        return type(now)(*[moved(a, b, c, share) for a, b, c in parts])
    if isinstance(now, tuple) and isinstance(before, tuple) and isinstance(after, tuple):
        # A list of strengths may lack the zeros at its end.
        lines = zip_longest(now, before, after, fillvalue=0.0)
        return cast(T, tuple(moved(a, b, c, share) for a, b, c in lines))
    if (
        isinstance(now, int | float)
        and isinstance(after, float)
        and isinstance(before, int | float)
    ):
        return cast(T, now + share * (after - before))
    raise UnlikeError


def are_close(first: Stages, second: Stages, size: float) -> bool:
    """In each number, to this share of it."""
    pairs = zip_longest(_numbers(first), _numbers(second), fillvalue=math.nan)
    return all(math.isclose(a, b, rel_tol=size, abs_tol=size * 1e-6) for a, b in pairs)


def _numbers(value: object) -> Iterator[float]:
    if isinstance(value, Stage):
        value = field_values(value)
    if isinstance(value, tuple):
        last = max((k for k, x in enumerate(value) if x != 0), default=-1)
        for part in value[: last + 1]:
            yield from _numbers(part)
    else:
        yield cast(float, value)
