"""Pictures of a map of two planes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from quasinv import limits
from quasinv.analysis import optics
from quasinv.analysis.cell import is_structural
from quasinv.analysis.obstacles import CHAOS, LOSS, nearby_lines, unwrapped
from quasinv.analysis.thresholds import LINE_LOCKED
from quasinv.analysis.tori.footprint import Footprint
from quasinv.analysis.tori.stability import StabilityMap
from quasinv.arrays import Floats, Point
from quasinv.errors import InputError
from quasinv.maps.map import Map
from quasinv.plot import canvas, view
from quasinv.theory.resonances import Line, nearest_lines
from quasinv.tracking.frequency_map import FrequencyMap
from quasinv.tracking.outline import Aperture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NEARBY = 0.6  # of the footprint's size: a strong line this close is shown too
_LABELLED = 8  # resonance lines
_ROOM_FOR_NAME = 0.4  # of the frame; a line that only cuts a corner has none
_CHAOS = "firebrick"
_DRIFTS = 2, 98  # the percentiles that the colours span
_NAMES_APART = 0.1  # of the frame; a curve without room for its name is left out
_BEND = 3  # points of a curve on either side of its name, which give the direction


def _require(value: object, kind: type, maker: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"Expected the result of qi.{maker}, not {type(value).__name__}.")


def _write(ax: Axes, line: Line, place: Floats, along: Floats, **style: object) -> None:
    """The line's name, in its direction."""
    angle = (np.degrees(np.arctan2(along[1], along[0])) + 90) % 180 - 90
    look = {"rotation": angle, "transform_rotates_text": True, "rotation_mode": "anchor"}
    text = str(line).replace("νx", r"$\nu_x$").replace("νy", r"$\nu_y$")
    ax.text(place[0], place[1], text, ha="center", clip_on=True, **canvas.styled(look, style))


def _lines_in(m: Map, low: Floats, high: Floats, order: int) -> Iterator[tuple[Line, Floats]]:
    """Each resonance of the cell in lowest terms that crosses the box, and its two ends there."""
    for j, k, _ in nearest_lines((0, 0), order):
        corners = [j * x + k * y for x in (low[0], high[0]) for y in (low[1], high[1])]
        for n in range(math.ceil(min(corners)), math.floor(max(corners)) + 1):
            point, along = np.array([j, k]) * n / (j * j + k * k), np.array([-k, j])
            with np.errstate(all="ignore"):
                t = np.sort((np.array([low, high]) - point) / along, axis=0)
            common = math.gcd(j, k, n)
            parts = (Line(j // d, k // d, n // d) for d in range(2, common + 1) if common % d == 0)
            if is_structural(m, Line(j, k, n)) and not any(is_structural(m, x) for x in parts):
                yield Line(j, k, n), point + np.outer([t[0].max(), t[1].min()], along)


def tune_diagram(found: Footprint, order: int, ax: Axes | None) -> Axes:
    m = found.invariant.map
    ax, bare = view.axes(ax), np.array(m.tunes)[:, None, None]
    tunes = unwrapped(m, found.tunes)
    mesh = np.where(found.trusted, tunes, np.nan)
    for grid in (mesh, mesh.swapaxes(1, 2)):
        ax.plot(*grid, color="tab:blue", lw=0.8)
    kinds = {
        "from $K$": (found.trusted & ~found.by_tracking, ".", "tab:blue"),
        "tracked": (found.trusted & found.by_tracking, "o", "tab:blue"),
        "not trusted": (~found.trusted & np.isfinite(tunes[0]), "x", "tab:red"),
    }
    for label, (where, marker, colour) in kinds.items():
        if where.any():
            fill = colour if marker == "." else "none"
            ax.plot(*tunes[:, where], marker, color=colour, mfc=fill, ms=4, label=label)
    ax.plot(*bare.ravel(), "+", color="black", ms=9, label="bare tunes")
    shown = np.hstack([tunes[:, np.isfinite(tunes[0])], bare[:, 0]])
    reach = _NEARBY * np.ptp(shown, axis=1)
    for line, _ in _lines_in(
        m, shown.min(axis=1) - reach, shown.max(axis=1) + reach, min(order, 5)
    ):
        gaps = np.array(line[:2]) @ shown - line.n
        k = np.abs(gaps).argmin()
        foot = shown[:, k] - gaps[k] * np.array(line[:2]) / (line.j**2 + line.k**2)
        shown = np.column_stack([shown, foot])
    spans = np.ptp(shown, axis=1)
    margin = np.maximum(0.15 * spans, max(0.04 * spans.max(), 1e-7))
    low, high = shown.min(axis=1) - margin, shown.max(axis=1) + margin
    for count, (line, ends) in enumerate(_lines_in(m, low, high, order)):
        style = canvas.styled({"color": "0.45", "lw": min(4 / line.order, 1.4), "zorder": 1})
        ax.plot(*ends.T, ls="--" if line.k % 2 else "-", **style)
        if count < _LABELLED and np.hypot(*(ends[1] - ends[0]) / (high - low)) > _ROOM_FOR_NAME:
            along, share = ends[1] - ends[0], (0.2, 0.8, 0.35, 0.65)[count % 4]
            _write(ax, line, ends[0] + share * along, along, va="bottom", size=8, color="0.3")
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel=r"$\nu_x$", ylabel=r"$\nu_y$")
    ax.locator_params(nbins=5)
    ax.ticklabel_format(useOffset=False, style="plain")
    view.legend_above(ax)
    return ax


def _xy_axes(ax: Axes | None, m: Map) -> Axes:
    ax = view.axes(ax)
    view.name_axis(ax.xaxis, "$x$", m.units[0])
    view.name_axis(ax.yaxis, "$y$", m.units[0])
    return ax


def _coloured(
    ax: Axes, m: Map, found: StabilityMap | FrequencyMap, values: Floats, label: str, span: Point
) -> None:
    from matplotlib import colormaps

    if values.ndim != 2 or min(values.shape) < 2:
        raise InputError("Only a map over a grid can be drawn. Give rows of x and of y.")
    colours = colormaps["viridis"].with_extremes(bad=canvas.LOST)
    shown = ax.pcolormesh(found.x, found.y, values, cmap=colours, rasterized=True, clim=span)
    ax.figure.colorbar(shown, ax=ax, label=label)
    _, px, _, py = m.internal.centre
    canvas.hatch_beyond_series(ax, m, found.x, found.y, (found.x, px, found.y, py))


def stability_map(found: StabilityMap, *, ax: Axes | None = None) -> Axes:
    """The drift of K over x and y, with a line around the regular region.

    Grey is lost and red chaotic. White lines are the resonances that are most in K's way.
    """
    from matplotlib.colors import ListedColormap

    _require(found, StabilityMap, "stability_map")
    ax, chaotic = _xy_axes(ax, found.invariant.map), found.obstacles == CHAOS
    lost = found.obstacles == LOSS
    values = np.log10(np.where(lost, np.nan, found.drift + 1e-16))
    known = values[np.isfinite(values) & ~chaotic]
    low, high = np.percentile(known, _DRIFTS) if known.size else (-1, 0)
    label = rf"$\log_{{10}}$ drift of $K$ in {found.turns} turns"
    span = min(low, high - 1), high
    _coloured(ax, found.invariant.map, found, np.minimum(values, high), label, span)
    shades = ListedColormap([_CHAOS])
    ax.pcolormesh(found.x, found.y, np.where(chaotic, 1, np.nan), cmap=shades, rasterized=True)
    if found.regular.any() and not found.regular.all():
        ax.contour(found.x, found.y, found.regular, [0.5], colors="black", linewidths=1)
        ax.plot([], [], color="black", lw=1, label="regular, by $K$")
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
            _write(ax, line, places[best], along[best], va="center", size=7, bbox=box)
            for piece in pieces:
                ax.plot(*piece.T, color="white", lw=0.8)


def frequency_map(found: FrequencyMap, *, ax: Axes | None = None) -> Axes:
    """The tracked tunes' diffusion over x and y. Grey is lost."""
    _require(found, FrequencyMap, "frequency_map")
    ax, label = _xy_axes(ax, found.map), rf"$\log_{{10}}$ tune change in {found.turns} turns"
    _coloured(ax, found.map, found, found.diffusion, label, (-15, -3))
    return ax


def aperture(found: Aperture, *, ax: Axes | None = None, **style: object) -> Axes:
    """The tracked aperture, as an overlay; dotted and hollow beyond a truncated map's series."""
    _require(found, Aperture, "aperture_outline")
    if found.map.variables > 2:  # two planes are drawn in x and y, and one in q and p
        ax, points = _xy_axes(ax, found.map), tuple(found.boundary.T)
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
    found = optics.driving_terms(m, limits.whole_number(degree, "degree", 3, 9))
    sizes = np.resize([amplitude / mode.beta**0.5 for mode in m.internal.frame.modes], 2)
    shares = {
        "".join(map(str, e)): abs(f) * np.prod(np.repeat(sizes, 2) ** e) * sum(e) / (sizes @ sizes)
        for e, f in found.items()
        if (e[0], e[2]) > (e[1], e[3])
    }
    ranked = sorted(shares, key=lambda name: -shares[name])[:10]
    ranked = [name for name in ranked if shares[name] > 1e-9 * shares[ranked[0]]][::-1]
    ax, colours = view.axes(ax), [f"C{sum(map(int, name)) - 3}" for name in ranked]
    ax.barh([f"$f_{{{name}}}$" for name in ranked], [shares[x] for x in ranked], color=colours)
    size = f"{amplitude * 1e3:.3g} mm" if m.units[0] == "m" else f"amplitude {amplitude:.3g}"
    ax.set(xlabel=f"relative distortion at {size}", ylabel="driving term")
    ax.locator_params(axis="x", nbins=4)
    return ax
