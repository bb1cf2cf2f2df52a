"""Pictures of a ring against its momentum."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from quasinv import limits
from quasinv.analysis.chromatic_aperture import ChromaticAperture
from quasinv.analysis.chromatic_tunes import ChromaticTunes
from quasinv.analysis.obstacles import unwrapped
from quasinv.analysis.tori.footprint import Footprint
from quasinv.arrays import Floats
from quasinv.maps.map import require_ring
from quasinv.plot import canvas, tune_diagram, view
from quasinv.tracking.acceptance import MomentumAcceptance

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_NAME_WIDTH = 11  # in points: names of resonances keep this far apart
_NAME_ROOM = 0.55  # of the tunes' span, above them


def _in_percent(axis: Axis) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x * 100:z.6g}".replace("-", "−")))
    axis.set_label_text(r"$\delta$ [%]")


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def chromatic_tunes(found: ChromaticTunes, order: int = 4, *, ax: Axes | None = None) -> Axes:
    """The tunes against momentum, and the driven resonances through this order that they cross.

    Grey lies beyond the first loss of stability. The lowest orders are named, as room allows.
    """
    canvas.require(found, ChromaticTunes, "chromatic_tunes")
    order = limits.whole_number(order, "order", 0, limits.RESONANCE_ORDER)
    ax, rising = view.axes(ax), np.argsort(found.deltas)
    deltas, planes = found.deltas[rising], found.planes
    for plane, tunes in zip(planes, found.tunes[:, rising], strict=True):
        ax.plot(deltas, tunes, marker="." * (len(deltas) < 20), lw=1.5, label=rf"$\nu_{plane}$")
    low, high = deltas[0], deltas[-1]
    if low < high:
        ax.set_xlim(low, high)
    below, above = found.stable_range
    beyond = [span for span in ((low, below), (above, high)) if span[0] < span[1]]
    for count, span in enumerate(beyond):
        label = None if count else "past the stable range"
        ax.axvspan(*span, color=canvas.LOST, alpha=0.6, lw=0, label=label)
    crossings = [x for x in found.resonances(order) if x.driven] if order else []
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + _NAME_ROOM * (top - bottom) * bool(crossings))
    apart = (high - low) * _NAME_WIDTH * ax.figure.dpi / 72 / ax.get_window_extent().width
    named: list[float] = []
    for x in sorted(crossings, key=lambda x: x.order):
        ax.axvline(x.delta, 0, 1 / (1 + _NAME_ROOM), color="0.45", lw=min(2 / x.order, 1), zorder=1)
        is_clear = all(abs(x.delta - other) > apart for other in named)
        if is_clear and low + apart / 2 < x.delta < high - apart / 2:
            named.append(x.delta)
            text = str(x).replace("νx", r"$\nu_x$").replace("νy", r"$\nu_y$").replace(" ", "")
            ax.text(x.delta, top, f" {text}", rotation=90, ha="center", va="bottom", size=7)
    ax.set(ylabel="tune")
    ax.ticklabel_format(axis="y", useOffset=False)
    _in_percent(ax.xaxis)
    view.legend_above(ax)
    return ax


def chromatic_aperture(found: ChromaticAperture, *, ax: Axes | None = None) -> Axes:
    """The starts in x that survive, against momentum, around each closed orbit."""
    canvas.require(found, ChromaticAperture, "chromatic_aperture")
    ax, rising = view.axes(ax), np.argsort(found.deltas)
    deltas, orbit = found.deltas[rising], found.orbit[rising]
    lower, upper = (_finite(orbit + x[rising]) for x in (found.lower, found.upper))
    ax.fill_between(deltas, lower, upper, color="C0", alpha=0.2, lw=0)
    ax.plot(deltas, lower, ".-", color="C0", lw=1.2, label=f"stable for {found.turns} turns")
    ax.plot(deltas, upper, ".-", color="C0", lw=1.2)
    ax.plot(deltas, orbit, "--", color="black", lw=0.9, label="closed orbit")
    view.name_axis(ax.yaxis, "$x$", found.map.units[0])
    _in_percent(ax.xaxis)
    view.legend_above(ax)
    return ax


def momentum_acceptance(found: MomentumAcceptance, *, ax: Axes | None = None) -> Axes:
    """The acceptance along the ring; with an RF bucket, also what it would be without."""
    canvas.require(found, MomentumAcceptance, "momentum_acceptance")
    ax, rising = view.axes(ax), np.argsort(found.s)
    s, lower, upper = (_finite(x[rising]) for x in (found.s, found.lower, found.upper))
    dots = "." * (len(s) < 40)
    ax.fill_between(s, lower, upper, color="C0", alpha=0.2, lw=0)
    for side, edge in enumerate((lower, upper)):
        names = (None,) * 3 if side else ("acceptance", "RF bucket", "uncapped")
        ax.plot(s, edge, color="C0", marker=dots, lw=1.4, zorder=3, label=names[0])
        if np.isfinite(found.bucket[side]):
            ax.axhline(found.bucket[side], color="C1", ls="--", lw=1, label=names[1])
            free = _finite(found.uncapped[side, rising])
            ax.plot(s, free, color="0.5", marker=dots, lw=0.8, label=names[2])
    ax.set(xlabel="$s$ [m]")
    ax.margins(x=0 if len(s) > 1 else None)
    _in_percent(ax.yaxis)
    view.legend_above(ax)
    return ax


def chromatic_footprint(found: Footprint, order: int = 10, *, ax: Axes | None = None) -> Axes:
    """A footprint with those at its other momenta, on one tune diagram. A line joins their tips."""
    canvas.require(found, Footprint, "footprint")
    order = limits.whole_number(order, "order", 0, limits.RESONANCE_ORDER)
    m = require_ring(found.invariant.map, "A footprint at other momenta")
    return footprints({m.delta: found, **found.off_momentum}, m.delta, order, view.axes(ax))


def footprints(each: Mapping[float, Footprint], own: float, order: int, ax: Axes) -> Axes:
    """Those below the ring's `own` momentum are blue, and those above it red."""
    m, deltas, shown = each[own].invariant.map, sorted(each), []
    for delta in deltas:
        found, label = each[delta], rf"$\delta$ = {view.percent(delta)}"
        colour = "black" if delta == own else "C0" if delta < own else "C3"
        tunes = unwrapped(m, found.tunes)
        is_named = delta in (deltas[0], own, deltas[-1])
        tune_diagram.mesh(ax, found, tunes, colour, label if is_named else None)
        shown.append(tunes[:, found.trusted])
    tips = unwrapped(m, np.transpose([each[delta].invariant.map.tunes for delta in deltas]))
    ax.plot(*tips, "+-", color="0.3", lw=0.6, ms=6)
    doubtful = np.hstack([unwrapped(m, x.tunes[:, ~x.trusted]) for x in each.values()])
    if np.isfinite(doubtful).any():
        ax.plot(*doubtful, "x", color="0.5", ms=3, mew=0.7, label="not trusted")
    tune_diagram.around(ax, m, np.hstack([*shown, doubtful, tips]), order)
    return ax
