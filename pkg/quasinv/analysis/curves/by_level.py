"""Tune and area for many points at once. In the trusted core they depend on K's level alone."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from quasinv.analysis.curves.normalised import RAY, Plane
from quasinv.analysis.curves.shells import CurveShell
from quasinv.analysis.curves.tunes import areas_at, tunes_at
from quasinv.analysis.harmonics import tune_step
from quasinv.arrays import Floats

Measure = Callable[[Plane, Floats, Floats], Floats]

_NODES = chebyshev.chebpts1(20)
_WORTH = 2 * len(_NODES)  # points, below which a piece of the table costs more than their curves
_OF_ERROR = 0.5  # a piece may be off by this share of the least error bar that its levels have
_OF_AREA = 1e-12  # and an area by this share of itself
_NARROWEST = 2.0**-40  # of the trusted levels


def tunes_in(plane: Plane, shells: list[CurveShell], x: Floats, y: Floats) -> Floats:
    """`tunes_at`, within its error bar. The points lie inside the `shells`, if there are any."""
    tunes = _tabulated(plane, shells, _shifts, x, y) + plane.cell.tune
    tunes -= np.floor(tunes)
    rest = np.flatnonzero(~(tunes < 1))
    tunes[rest] = tunes_at(plane, x[rest], y[rest])
    return tunes


def areas_in(plane: Plane, shells: list[CurveShell], x: Floats, y: Floats) -> Floats:
    """`areas_at`, to twelve digits."""
    areas = np.exp(_tabulated(plane, shells, _log_ratios, x, y)) * plane.values(x, y)
    rest = np.flatnonzero(np.isnan(areas))
    areas[rest] = areas_at(plane, x[rest], y[rest])
    return areas


def _shifts(plane: Plane, x: Floats, y: Floats) -> Floats:
    return np.asarray(tune_step(plane.cell.tune, tunes_at(plane, x, y)))


def _log_ratios(plane: Plane, x: Floats, y: Floats) -> Floats:
    return np.asarray(np.log(areas_at(plane, x, y) / plane.values(x, y)))


def _tabulated(
    plane: Plane, shells: list[CurveShell], measure: Measure, x: Floats, y: Floats
) -> Floats:
    """NaN where the table does not serve. Stretches of levels are halved until a series fits."""
    found = np.full(len(x), np.nan)
    if len(x) < _WORTH or not shells:
        return found
    levels, top = plane.values(x, y), shells[-1].level
    with np.errstate(all="ignore"):
        served = x * x + y * y >= plane.linear_radius**2
    waiting = [(0.0, top, np.flatnonzero(served & (levels <= top)))]
    while waiting:
        low, high, points = waiting.pop()
        if len(points) < _WORTH or high - low < _NARROWEST * top:
            continue
        if (key := (measure.__name__, low, high)) not in plane.series:
            plane.series[key] = _piece(plane, shells, measure, low, high)
        own, middle = levels[points], (low + high) / 2
        if (series := plane.series[key]) is None:
            waiting += [(low, middle, points[own < middle]), (middle, high, points[own >= middle])]
        else:
            found[points] = chebyshev.chebval((own - middle) / (high - middle), series)
    return found


def _piece(
    plane: Plane, shells: list[CurveShell], measure: Measure, low: float, high: float
) -> Floats | None:
    levels = low + (high - low) * (_NODES + 1) / 2
    t = np.array([plane.crossing((0, 0), RAY, level) for level in levels])
    values = measure(plane, RAY[0] * t, RAY[1] * t)
    series = 2 * values @ chebyshev.chebvander(_NODES, len(_NODES) - 1) / len(_NODES)
    series[0] /= 2
    first, last = np.searchsorted([shell.level for shell in shells], [low, high])
    allowed = _OF_ERROR * min(shell.least_error for shell in shells[max(first - 1, 0) : last + 1])
    return (
        series
        if np.abs(series[-3:]).sum() < (allowed if measure is _shifts else _OF_AREA)
        else None
    )
