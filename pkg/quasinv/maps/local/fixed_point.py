"""Finds a fixed point of a map that can be expanded about any point."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, SupportsFloat

from flint import arb, arb_mat

from quasinv._ext.series import Series
from quasinv.errors import MapError
from quasinv.maps.language.expansion import NotAnalytic
from quasinv.maps.local.jet import Jet, linear_entries
from quasinv.maps.local.linear import Linear
from quasinv.numbers import balls

Balls = tuple[Any, ...]
# The map's series of degree 1 about a point, in balls.
Linearise = Callable[[Balls], Sequence[Series]]

_SEARCH_BITS = 128


def search(linearise: Linearise, start: Sequence[float], widely: bool, cure: str) -> Balls:
    """The fixed point that the start leads to; `widely`, a stable one around it."""
    fallback, failure = None, None
    with balls.precision(_SEARCH_BITS):
        for count, point in enumerate(_starts(start) if widely else [start]):
            try:
                found = _newton(linearise, tuple(map(arb, point)), _SEARCH_BITS)
            except NotAnalytic as error:
                # Only the user's own point, or the origin, is worth a complaint.
                failure = failure if count else error
                continue
            if found is not None:
                if Linear(Jet.of(balls.BALLS, linearise(found)), _SEARCH_BITS).is_stable:
                    return found
                fallback = fallback or found
    if failure is not None:
        raise failure
    if fallback is not None:
        return fallback
    raise MapError(f"No fixed point was found near {text(start)}. {cure}")


def text(point: Sequence[SupportsFloat]) -> str:
    return f"({', '.join(f'{float(x):.6g}' for x in point)})"


def refine(linearise: Linearise, point: Balls, bits: int) -> Balls:
    """Balls of about this precision around a fixed point that `search` found."""
    with balls.precision(bits + _SEARCH_BITS):
        found = _newton(linearise, point, bits + _SEARCH_BITS)
        if found is None:
            raise MapError(
                f"The fixed point near {text(point)} is degenerate, and so unstable. "
                "Change the parameters."
            )
        return tuple(arb(x, _size(found) * arb(2) ** -bits) for x in found)


def _size(point: Balls) -> Any:
    return sum(map(abs, point), arb(2) ** -64)


def _starts(origin: Sequence[float]) -> Iterator[Sequence[float]]:
    yield origin
    for radius in (0.3, 1.1, 3.7, 12.0):
        for step in range(8):
            angle = math.pi * (step + 1) / 4
            yield radius * math.cos(angle), radius * math.sin(angle), *origin[2:]


def _newton(linearise: Linearise, point: Balls, bits: int) -> Balls | None:
    count = len(point)
    for step in range(60):
        try:
            images = linearise(point)
        except NotAnalytic:
            if step:
                return None
            raise
        misses = [x - image.constant for x, image in zip(point, images, strict=True)]
        slopes = arb_mat(count, count, list(linear_entries(images))) - 1
        change = slopes.solve(arb_mat(count, 1, misses), nonstop=True).entries()
        point = tuple((x + dx).mid() for x, dx in zip(point, change, strict=True))
        if not (all(dx.is_finite() for dx in change) and _size(point) < 1e100):
            return None
        if sum(abs(dx.mid()) for dx in change) < _size(point) * arb(2) ** (64 - bits):
            return point
    return None
