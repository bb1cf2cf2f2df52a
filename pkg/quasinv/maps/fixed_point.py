"""Finds a fixed point of a map that can be expanded about any point."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from flint import arb

from quasinv._ext.series import Series
from quasinv.arrays import Point
from quasinv.errors import MapError
from quasinv.maps.expansion import NotAnalytic
from quasinv.numbers import balls

# The map's series of degree 1 about (q, p), in balls.
Linearise = Callable[[Any, Any], tuple[Series, Series]]
Pair = tuple[Any, Any]


def search(linearise: Linearise, guess: Point | None, cure: str) -> Pair:
    """The fixed point that the guess leads to; without one, a stable one near the origin."""
    fallback, failure = None, None
    with balls.precision(128):
        for start in [guess] if guess else _starts():
            try:
                found = _newton(linearise, (arb(start[0]), arb(start[1])), 128)
            except NotAnalytic as error:
                # Only the user's own point, or the origin, is worth a complaint.
                failure = error if start == (guess or (0.0, 0.0)) else failure
                continue
            if found is not None:
                q, p = linearise(*found)
                if abs(q.at(1, 0) + p.at(0, 1)) < 2:
                    return found
                fallback = fallback or found
    if failure is not None:
        raise failure
    if fallback is not None:
        return fallback
    raise MapError(f"No fixed point was found near {guess or 'the origin'}. {cure}")


def refine(linearise: Linearise, point: Pair, bits: int) -> Pair:
    """Balls of about this precision around a fixed point that `search` found."""
    with balls.precision(bits + 128):
        found = _newton(linearise, point, bits + 128)
        if found is None:
            raise MapError(
                f"The fixed point near ({float(point[0]):.6g}, {float(point[1]):.6g}) is "
                "degenerate, and so unstable. Change the parameters."
            )
        radius = (abs(found[0]) + abs(found[1]) + arb(2) ** -64) * arb(2) ** -bits
        return arb(found[0], radius), arb(found[1], radius)


def _starts() -> Iterator[Point]:
    yield 0.0, 0.0
    for radius in (0.3, 1.1, 3.7, 12.0):
        for step in range(8):
            angle = math.pi * (step + 1) / 4
            yield radius * math.cos(angle), radius * math.sin(angle)


def _newton(linearise: Linearise, start: Pair, bits: int) -> Pair | None:
    q, p = start
    for step in range(60):
        try:
            new_q, new_p = linearise(q, p)
        except NotAnalytic:
            if step:
                return None
            raise
        a, b, c, d = new_q.at(1, 0) - 1, new_q.at(0, 1), new_p.at(1, 0), new_p.at(0, 1) - 1
        miss_q, miss_p = new_q.at(0, 0) - q, new_p.at(0, 0) - p
        dq = (b * miss_p - d * miss_q) / (a * d - b * c)
        dp = (c * miss_q - a * miss_p) / (a * d - b * c)
        q, p = (q + dq).mid(), (p + dp).mid()
        size = abs(q) + abs(p) + arb(2) ** -64
        if not (dq.is_finite() and dp.is_finite() and size < 1e100):
            return None
        if abs(dq.mid()) + abs(dp.mid()) < size * arb(2) ** (64 - bits):
            return q, p
    return None
