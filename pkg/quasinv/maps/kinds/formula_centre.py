"""The fixed point of formulas: in fractions if it is rational, and otherwise in balls."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from quasinv._ext.series import Series
from quasinv.arrays import Coordinates
from quasinv.maps.language.expansion import NotAnalytic, expanded
from quasinv.maps.language.system import System
from quasinv.maps.local import fixed_point
from quasinv.maps.local.jet import Jet
from quasinv.numbers import balls
from quasinv.numbers.balls import BALLS, JET_BITS
from quasinv.numbers.field import Unrepresentable
from quasinv.numbers.rationals import RATIONALS


class Centre(NamedTuple):
    centre: tuple[Any, ...]  # fractions or balls
    rational: Jet | None  # the linear jet there, if every Taylor coefficient is rational


def find_centre(system: System, guess: Coordinates | None, cure: str) -> Centre:
    """`cure` ends the message if there is none."""
    start = guess or (0.0,) * len(system.formulas)
    # Where the formulas are singular, the search refuses, unless it finds a stable point elsewhere.
    with suppress(NotAnalytic):
        if found := _if_fixed(system, tuple(Fraction(repr(x) if x else 0) for x in start)):
            return found
    linearise = partial(linearised, system)
    rough = fixed_point.search(linearise, start, not guess, cure)
    point = fixed_point.refine(linearise, rough, JET_BITS)
    near = tuple(balls.midpoint(x).limit_denominator(10**50) for x in point)
    return _if_fixed(system, near) or Centre(point, None)


def linearised(system: System, point: Sequence[object]) -> list[Series]:
    """In balls of the current precision."""
    return expanded(system, BALLS, point, 1)[0]


def _if_fixed(system: System, point: tuple[Fraction, ...]) -> Centre | None:
    with suppress(Unrepresentable):
        images = expanded(system, RATIONALS, point, 1)[0]
        is_fixed = [x.constant for x in images] == [RATIONALS.rational(x) for x in point]
        return Centre(point, Jet.of(RATIONALS, images)) if is_fixed else None
    with balls.precision(JET_BITS):
        pairs = zip(linearised(system, point), point, strict=True)
        is_fixed = all(image.constant.overlaps(BALLS.rational(x)) for image, x in pairs)
    return Centre(point, None) if is_fixed else None
