"""The two pictures of a report on one plane. Each returns how it was made."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from quasinv.analysis.curves.region import StableRegion
from quasinv.plot import canvas, phase_space, view
from quasinv.plot.tunes import tunes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ORBITS, _TURNS, _TUNE_TURNS = 14, 700, 4096


def phase_plane(region: StableRegion, amplitude: float, normalised: bool, ax: Axes) -> str:
    """K's level curves and the separatrix, with tracking laid over them."""
    K = region.invariant
    m, frame = K.map, K.map.internal.frame
    on = view.View.on(view.normalised_axes(m, ax) if normalised else ax, m)
    window, outline = canvas.spans(m, 1.02 * amplitude, on.ax), np.exp(2.4j * np.arange(_ORBITS))
    if 0 < region.area < np.inf and region.area * abs(frame.beta) < region.amplitude**2:
        # A region this far from its linear ellipse gets a window of its own shape.
        edge = (region.boundary - m.fixed_point) * amplitude / region.amplitude
        x, y = on.shown(*(m.fixed_point + 1.1 * edge).T)
        window = (x.min(), x.max()), (y.min(), y.max())
        x, y = frame.normalised(*edge[np.arange(_ORBITS) * 618 * len(edge) // 1000 % len(edge)].T)
        outline = (x + 1j * y) / amplitude
    phase_space.level_sets(K, window, ax=ax, colors="tab:blue", linewidths=0.8)
    spiral = amplitude * np.linspace(0.1, 1, _ORBITS) * outline
    q, p = frame.outward(spiral.real, spiral.imag)
    phase_space.orbits(m, q, p, _TURNS, ax=ax, color="0.15", markersize=0.5)
    phase_space.separatrix(region, ax=ax, lw=1.3)
    ax.plot([], [], ".", color="0.15", ms=3, label="tracking")
    ax.plot([], [], color="tab:blue", lw=0.8, label="$K$")
    ax.plot([], [], ":", color="tab:blue", label="beyond trust")
    view.legend_above(ax)
    return f"{_TURNS} turns; K is {K.method}, of order {K.order}"


def tune_line(region: StableRegion, amplitude: float, ax: Axes) -> str:
    """The tune along q, with the separatrix where it crosses that line."""
    K = region.invariant
    frame = K.map.internal.frame
    reach = amplitude / np.hypot(1, frame.alpha)
    tunes(K, (-reach, reach), turns=_TUNE_TURNS, ax=ax, points=160)
    next(x for x in ax.lines if x.get_label() == f"{K.method}, order {K.order}").set_label("$K$")
    if region.bounded_by == "separatrix" and region.confirmed:
        for k, t in enumerate(filter(np.isfinite, region.extent((1, 0)))):
            ax.axvline(frame.q + t, color="red", lw=0.8, label=None if k else "separatrix")
    view.legend_above(ax)
    return f"{_TUNE_TURNS} turns"
