"""The plane of the two tunes, with its resonances by name."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from quasinv.analysis.cell import is_structural
from quasinv.analysis.obstacles import unwrapped
from quasinv.analysis.tori.footprint import Footprint
from quasinv.arrays import Bools, Floats
from quasinv.errors import MapError
from quasinv.maps.map import Map
from quasinv.plot import canvas, view
from quasinv.theory.resonances import Line, nearest_lines
from quasinv.tracking.frequency_map import FrequencyMap

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NEARBY = 0.6  # of the footprint's size: a strong line this close is shown too
_LINES, _LABELLED = 16, 8  # higher orders are left out once there are so many lines
_SHARES = np.linspace(0.1, 0.9, 17)  # of a line: where its name may go
_LETTER = 4.2  # a name's length for each character, in points
_CLEAR = 7  # points between names, and from the frame
_BULK = 10, 90  # percentiles of the tracked tunes; the frame reaches as far again at most
_LEAST_SPREAD = 1e-9


def write_name(ax: Axes, line: Line, place: Floats, along: Floats, **style: object) -> None:
    """In the line's direction."""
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


def _frame(ax: Axes, shown: Floats, share: float) -> tuple[Floats, Floats]:
    spans = np.ptp(shown, axis=1)
    margin = np.maximum(share * spans, max(0.04 * spans.max(), 1e-7))
    low, high = shown.min(axis=1) - margin, shown.max(axis=1) + margin
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel=r"$\nu_x$", ylabel=r"$\nu_y$")
    ax.locator_params(nbins=5 if spans[0] > 1e-3 else 3)
    ax.ticklabel_format(useOffset=False, style="plain")
    return low, high


def _resonances(ax: Axes, m: Map, box: tuple[Floats, Floats], order: int, data: Floats) -> None:
    """Each name goes where it covers the fewest of the `data`, and no other name."""
    lines = sorted(_lines_in(m, *box, order), key=lambda x: x[0].order)
    if len(lines) > _LINES:
        lines = [x for x in lines if x[0].order < max(lines[_LINES][0].order, 4)]
    size = np.array(ax.get_window_extent().size) * 72 / ax.figure.dpi
    low, scale = box[0], size / (box[1] - box[0])
    points, taken, named = (data.T[:: 1 + data.shape[1] // 800] - low) * scale, np.empty((0, 2)), 0
    for line, ends in lines:
        style = canvas.styled({"color": "0.6", "lw": min(3.5 / line.order, 1.2), "zorder": 0.5})
        ax.plot(*ends.T, ls="--" if line.k % 2 else "-", **style)
        start, along = (ends[0] - low) * scale, (ends[1] - ends[0]) * scale
        if named == _LABELLED or not (length := np.hypot(*along)) > 0:
            continue
        # Points along the name, for each place: [place, point, axis].
        shares = _SHARES[:, None] + np.linspace(-0.5, 0.5, 9) * _LETTER * len(str(line)) / length
        name = start + shares[..., None] * along
        clear = ((name > _CLEAR) & (name < size - _CLEAR)).all(axis=(1, 2))
        clear &= _distances(name, taken).min(axis=1, initial=np.inf) > 1.5 * _CLEAR
        covered = np.where(clear, (_distances(name, points) < _CLEAR).sum(axis=1), np.inf)
        if clear[best := (covered - 0.1 * np.abs(_SHARES - 0.5)).argmin()]:
            taken, named = np.vstack([taken, name[best]]), named + 1
            place, direction = ends[0] + _SHARES[best] * (ends[1] - ends[0]), ends[1] - ends[0]
            patch = {"boxstyle": "square,pad=0.05", "fc": "white", "ec": "none", "alpha": 0.8}
            write_name(ax, line, place, direction, va="center", size=7, color="0.2", bbox=patch)


def _distances(names: Floats, points: Floats) -> Floats:
    """[name, point]."""
    return np.asarray(np.linalg.norm(names[:, :, None] - points, axis=3).min(axis=1))


def mesh(ax: Axes, found: Footprint, tunes: Floats, colour: str, label: str | None = None) -> None:
    """Lines between the trusted points."""
    trusted = np.where(found.trusted, tunes, np.nan)
    for grid in (trusted, trusted.swapaxes(1, 2)):
        lines = ax.plot(*grid, color=colour, lw=0.7)
    lines[0].set_label(label)


def around(ax: Axes, m: Map, tunes: Floats, order: int) -> None:
    """Frames these tunes [mode, point] with the strong lines next to them, and draws all lines."""
    shown = tunes = tunes[:, np.isfinite(tunes[0])]
    reach = _NEARBY * np.ptp(shown, axis=1)
    nearby = _lines_in(m, shown.min(axis=1) - reach, shown.max(axis=1) + reach, min(order, 5))
    for line, _ in nearby:
        gaps = np.array(line[:2]) @ shown - line.n
        k = np.abs(gaps).argmin()
        foot = shown[:, k] - gaps[k] * np.array(line[:2]) / (line.j**2 + line.k**2)
        shown = np.column_stack([shown, foot])
    _resonances(ax, m, _frame(ax, shown, 0.15), order, tunes)
    view.legend_above(ax)


def tune_diagram(found: Footprint, order: int, ax: Axes | None) -> Axes:
    m = found.invariant.map
    ax, tunes = view.axes(ax), unwrapped(m, found.tunes)
    mesh(ax, found, tunes, "tab:blue")
    kinds = {
        "from $K$": (found.trusted & ~found.by_tracking, ".", "tab:blue"),
        "tracked": (found.trusted & found.by_tracking, "o", "tab:blue"),
        "not trusted": (~found.trusted & np.isfinite(tunes[0]), "x", "tab:red"),
    }
    for label, (where, marker, colour) in kinds.items():
        if where.any():
            fill = colour if marker == "." else "none"
            ax.plot(*tunes[:, where], marker, color=colour, mfc=fill, ms=4, label=label)
    ax.plot(*m.tunes, "+", color="black", ms=9, label="bare tunes")
    around(ax, m, np.column_stack([tunes.reshape(2, -1), m.tunes]), order)
    return ax


def require_tune_spread(found: FrequencyMap) -> Bools:
    """The particles that have tunes. Refused if their picture would show only rounding."""
    alive: Bools = ~found.lost & np.isfinite(found.tunes).all(axis=0)
    if not alive.any() or np.ptp(found.tunes[:, alive], axis=1).max() < _LEAST_SPREAD:
        raise MapError("The tunes do not change." if alive.any() else "No particle survives.")
    return alive


def tracked_tunes(found: FrequencyMap, ax: Axes) -> float:
    """Laskar's map over the tunes, coloured as `frequency_map`. Gives the share out of view."""
    m, alive = found.map, require_tune_spread(found)
    tunes, diffusion = found.tunes[:, alive], found.diffusion[alive]
    low, high = canvas.colour_span(diffusion)
    order = np.argsort(-diffusion)  # regular particles lie on top
    look = {"s": 3, "lw": 0, "vmin": low, "vmax": high, "rasterized": True}
    ax.scatter(tunes[0, order], tunes[1, order], c=diffusion[order], **canvas.styled(look))
    ax.plot(*m.tunes, "+", color="tab:red", ms=9, mew=1.3, label="bare tunes")
    first, last = np.percentile(tunes, _BULK, axis=1, keepdims=True)
    near = ((tunes >= 2 * first - last) & (tunes <= 2 * last - first)).all(axis=0)
    near &= diffusion <= np.percentile(diffusion, _BULK[1])
    box = _frame(ax, np.column_stack([tunes[:, near], m.tunes]), 0.1)
    _resonances(ax, m, box, 10, tunes)
    view.legend_above(ax)
    return float(np.mean(((box[0] > tunes.T) | (box[1] < tunes.T)).any(axis=1)))
