"""Pictures of a map of two planes."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from quasinv import arrays, limits
from quasinv.analysis import optics
from quasinv.analysis.obstacles import CHAOS, LOSS, nearby_lines, unwrapped
from quasinv.analysis.thresholds import LINE_LOCKED
from quasinv.analysis.tori.stability import StabilityMap
from quasinv.arrays import Floats, Point
from quasinv.errors import InputError
from quasinv.maps.map import Map
from quasinv.plot import canvas, view
from quasinv.plot.tune_diagram import write_name
from quasinv.tracking.frequency_map import FrequencyMap
from quasinv.tracking.outline import Aperture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELLED = 4  # resonance lines
_CHAOS = "firebrick"
_NAMES_APART = 0.2  # of the frame; a curve without room for its name is left out
_BEND = 3  # points of a curve on either side of its name, which give the direction


def xy_axes(ax: Axes | None, m: Map) -> Axes:
    ax = view.axes(ax)
    view.name_axis(ax.xaxis, "$x$", m.units[0])
    view.name_axis(ax.yaxis, "$y$", m.units[0])
    return ax


def _coloured(
    ax: Axes, m: Map, found: StabilityMap | FrequencyMap, values: Floats, label: str, span: Point
) -> None:
    from matplotlib import colormaps
    from matplotlib.ticker import MaxNLocator

    if values.ndim != 2 or min(values.shape) < 2:
        raise InputError("Only a map over a grid can be drawn. Give rows of x and of y.")
    colours = colormaps["viridis"].with_extremes(bad=canvas.LOST)
    shown = ax.pcolormesh(found.x, found.y, values, cmap=colours, rasterized=True, clim=span)
    ticks = MaxNLocator(6, integer=True)
    ax.figure.colorbar(shown, ax=ax, label=label, ticks=ticks, fraction=0.1, pad=0.03, aspect=25)
    _, px, _, py = m.internal.centre
    canvas.hatch_beyond_series(ax, m, found.x, found.y, (found.x, px, found.y, py))


def stability_map(found: StabilityMap, *, ax: Axes | None = None) -> Axes:
    """The drift of K over x and y, with a line around the regular region.

    Grey is lost and red chaotic. White lines are the resonances that are most in K's way.
    """
    from matplotlib.colors import ListedColormap

    canvas.require(found, StabilityMap, "stability_map")
    ax, chaotic = xy_axes(ax, found.invariant.map), found.obstacles == CHAOS
    lost = found.obstacles == LOSS
    values = np.log10(np.where(lost, np.nan, found.drift + 1e-16))
    span = canvas.colour_span(values[~chaotic])
    label = rf"$\log_{{10}}$ drift of $K$ in {found.turns} turns"
    _coloured(ax, found.invariant.map, found, np.minimum(values, span[1]), label, span)
    shades = ListedColormap([_CHAOS])
    ax.pcolormesh(found.x, found.y, np.where(chaotic, 1, np.nan), cmap=shades, rasterized=True)
    if found.regular.any() and not found.regular.all():
        ax.contour(found.x, found.y, found.regular, [0.5], colors="cyan", linewidths=0.8)
        ax.plot([], [], color="cyan", lw=0.8, label="regular")
    for where, colour, name in ((chaotic, _CHAOS, "chaotic"), (lost, canvas.LOST, "lost")):
        if where.any():
            ax.fill([], [], color=colour, label=name)
    _resonance_lines(ax, found, np.where(chaotic, np.nan, found.tunes))
    if ax.get_legend_handles_labels()[0]:
        view.legend_above(ax)
    return ax


def _resonance_lines(ax: Axes, found: StabilityMap, tunes: Floats) -> None:
    """Each is drawn where the tunes cross it. Islands are locked to it, and show both edges."""
    m, corner = found.invariant.map, np.array([found.x.min(), found.y.min()])
    named = nearby_lines(m, tunes[:, (found.obstacles != "") & np.isfinite(tunes[0])])
    tunes, size = unwrapped(m, tunes), np.array([np.ptp(found.x), np.ptp(found.y)])
    taken = np.empty((0, 2))
    box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.8}
    for line, _ in Counter(filter(None, named)).most_common(_LABELLED):
        gaps = (line.j * tunes[0] + line.k * tunes[1] - line.n) / line.order
        traced = ax.contour(found.x, found.y, gaps, [-LINE_LOCKED, LINE_LOCKED])
        edges = [x for level in traced.allsegs for x in level]
        traced.remove()
        # Shorter pieces are loops around a single stray tune.
        if not (pieces := [x for x in edges if len(x) > 2 * _BEND]):
            continue
        # The name goes where it is furthest from the frame and from the other names.
        places = np.vstack([x[_BEND:-_BEND] for x in pieces])
        along = np.vstack([x[2 * _BEND :] - x[: -2 * _BEND] for x in pieces])
        shares = (places - corner) / size
        room = np.linalg.norm(shares[:, None] - taken, axis=2).min(axis=1, initial=1)
        best = np.minimum(room, 2 * np.minimum(shares, 1 - shares).min(axis=1)).argmax()
        if room[best] > _NAMES_APART:
            taken = np.vstack([taken, shares[best]])
            write_name(ax, line, places[best], along[best], va="center", size=7, bbox=box)
            for piece in pieces:
                ax.plot(*piece.T, color="white", lw=0.8)


def frequency_map(found: FrequencyMap, *, ax: Axes | None = None) -> Axes:
    """The tracked tunes' diffusion over x and y. Grey is lost."""
    canvas.require(found, FrequencyMap, "frequency_map")
    ax, label = xy_axes(ax, found.map), rf"$\log_{{10}}$ tune change in {found.turns} turns"
    _coloured(ax, found.map, found, found.diffusion, label, canvas.colour_span(found.diffusion))
    return ax


def aperture(found: Aperture, *, ax: Axes | None = None, **style: object) -> Axes:
    """The tracked aperture, as an overlay; dotted and hollow beyond a truncated map's series."""
    canvas.require(found, Aperture, "aperture_outline")
    if found.map.variables > 2:  # two planes are drawn in x and y, and one in q and p
        ax, points = xy_axes(ax, found.map), tuple(found.boundary.T)
    else:
        on = view.View.on(ax, found.map)
        ax, points = on.ax, on.shown(*np.vstack([found.boundary, found.boundary[:1]]).T)
    style = {"color": "red", "marker": ".", "lw": 1, "label": "tracked aperture", **style}
    beyond = np.resize(found.beyond_series, len(points[0]))
    with canvas.overlay(ax):
        if beyond.any():
            label = f"{style['label']}, in doubt"
            ax.plot(*points, **canvas.styled(style, {"ls": ":", "mfc": "none", "label": label}))
        if not beyond.all():
            ax.plot(*np.where(beyond, np.nan, points), **canvas.styled(style))
    return ax


def driving_terms(m: Map, amplitude: float, degree: int = 4, *, ax: Axes | None = None) -> Axes:
    """The ten terms that distort the motion most at this amplitude in both planes, as bars."""
    amplitude = arrays.number(amplitude, "amplitude", 1e-30, 1e30)  # for its ninth power
    found = optics.driving_terms(m, limits.whole_number(degree, "degree", 3, 9))
    weights = optics.distortion_weights(m.internal.frame, amplitude, found)
    shares = {"".join(map(str, e)): weight * abs(found[e]) for e, weight in weights.items()}
    ranked = sorted(shares, key=lambda name: -shares[name])[:10]
    ranked = [name for name in ranked if shares[name] > 1e-9 * shares[ranked[0]]][::-1]
    ax, colours = view.axes(ax), [f"C{sum(map(int, name)) - 3}" for name in ranked]
    ax.barh([f"$f_{{{name}}}$" for name in ranked], [shares[x] for x in ranked], color=colours)
    size = f"{amplitude * 1e3:.3g} mm" if m.units[0] == "m" else f"amplitude {amplitude:.3g}"
    ax.set(xlabel=f"relative distortion at {size}", ylabel="driving term")
    ax.locator_params(axis="x", nbins=4)
    return ax
