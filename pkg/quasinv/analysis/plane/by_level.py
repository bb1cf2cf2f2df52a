"""Tune and area for many points at once. Inside trust both depend on the level of K alone."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from quasinv._ext import kernels
from quasinv.analysis.common.harmonics import tune_step
from quasinv.analysis.plane.landscape import RAY, Landscape
from quasinv.analysis.plane.trust import Core
from quasinv.analysis.plane.tunes import areas_at, linear_radius, tunes_at
from quasinv.arrays import Floats

Measure = Callable[[Landscape, Floats, Floats], Floats]

_NODES = chebyshev.chebpts1(20)
_WORTH = 2 * len(_NODES)  # points, below which a piece of the table costs more than their curves
_OF_BLUR = 0.5  # a piece may be off by this share of the least error bar that its levels have
_OF_AREA = 1e-12  # and an area by this share of itself
_NARROWEST = 2.0**-40  # of the trusted levels


def tunes_in(core: Core, x: Floats, y: Floats) -> Floats:
    """`tunes_at`, within its error bar."""
    tunes = _tabulated(core, _shifts, x, y) + core.land.cell.tune
    tunes -= np.floor(tunes)
    rest = np.flatnonzero(~(tunes < 1))
    tunes[rest] = tunes_at(core.land, x[rest], y[rest])
    return tunes


def areas_in(core: Core, x: Floats, y: Floats) -> Floats:
    """`areas_at`, to twelve digits."""
    areas = np.exp(_tabulated(core, _log_ratios, x, y)) * _levels(core.land, x, y)
    rest = np.flatnonzero(np.isnan(areas))
    areas[rest] = areas_at(core.land, x[rest], y[rest])
    return areas


def _levels(land: Landscape, x: Floats, y: Floats) -> Floats:
    return kernels.evaluate(land.grid, 0, 0, x, y)


def _shifts(land: Landscape, x: Floats, y: Floats) -> Floats:
    return np.asarray(tune_step(land.cell.tune, tunes_at(land, x, y)))


def _log_ratios(land: Landscape, x: Floats, y: Floats) -> Floats:
    return np.asarray(np.log(areas_at(land, x, y) / _levels(land, x, y)))


def _tabulated(core: Core, measure: Measure, x: Floats, y: Floats) -> Floats:
    """NaN where the table does not serve. Stretches of levels are halved until a series fits."""
    found = np.full(len(x), np.nan)
    if len(x) < _WORTH or not core.rungs:
        return found
    levels, top = _levels(core.land, x, y), core.rungs[-1].level
    with np.errstate(all="ignore"):
        served = core.holds(x, y) & (x * x + y * y >= linear_radius(core.land) ** 2)
    waiting = [(0.0, top, np.flatnonzero(served & (levels <= top)))]
    while waiting:
        low, high, points = waiting.pop()
        if len(points) < _WORTH or high - low < _NARROWEST * top:
            continue
        if (key := (measure, low, high)) not in core.land.kept:
            core.land.kept[key] = _piece(core, measure, low, high)
        own, middle = levels[points], (low + high) / 2
        if (series := core.land.kept[key]) is None:
            waiting += [(low, middle, points[own < middle]), (middle, high, points[own >= middle])]
        else:
            found[points] = chebyshev.chebval((own - middle) / (high - middle), series)
    return found


def _piece(core: Core, measure: Measure, low: float, high: float) -> Floats | None:
    levels = low + (high - low) * (_NODES + 1) / 2
    t = np.array([core.land.crossing((0, 0), RAY, level) for level in levels])
    values = measure(core.land, RAY[0] * t, RAY[1] * t)
    series = 2 * values @ chebyshev.chebvander(_NODES, len(_NODES) - 1) / len(_NODES)
    series[0] /= 2
    first, last = np.searchsorted([rung.level for rung in core.rungs], [low, high])
    allowed = _OF_BLUR * min(rung.blur for rung in core.rungs[max(first - 1, 0) : last + 1])
    return (
        series
        if np.abs(series[-3:]).sum() < (allowed if measure is _shifts else _OF_AREA)
        else None
    )
