"""What all pictures share: axes, windows, labels and colours."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Literal
from weakref import WeakKeyDictionary

import numpy as np

from quasinv import arrays, limits
from quasinv.arrays import Floats, Point
from quasinv.errors import InputError
from quasinv.maps.map import Map
from quasinv.plot.view import View
from quasinv.scans.analyses import INDICATORS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# An amplitude about the fixed point, or ((q from, to), (p from, to)).
Window = float | tuple[Point, Point]
Extent = Literal["own", "window", "view"]

# The limits that overlays alone gave to axes, and the extent of the last one that moved them.
_views: WeakKeyDictionary[Axes, tuple[tuple[Point, Point], Extent]] = WeakKeyDictionary()

CYCLE_COLOURS = {1: "white", 2: "gold", 3: "orange", 4: "limegreen", 5: "magenta", 6: "saddlebrown"}
LOST = "0.8"
BEYOND_SERIES = "beyond the map's series"
_INDICATOR_LABELS = {
    "rem": r"$\log_{10}$ reversibility error",
    "fma": r"$\log_{10}$ tune drift (FMA)",
    "sali": r"$\log_{10}$ SALI",
    "gali": r"$\log_{10}$ GALI",
    "lyapunov": r"$\log_{10}$ Lyapunov exponent",
    "tracked_tune": "tracked tune",
}


def styled(*styles: Mapping[str, object]) -> dict[str, Any]:
    """Keywords for Matplotlib, which checks them itself. Later styles override earlier ones."""
    return {name: value for style in styles for name, value in style.items()}


@contextmanager
def overlay(ax: Axes, extent: Extent = "own") -> Iterator[None]:
    """The view widens to hold what is drawn inside, unless an image, a window or the user set it.

    A drawing with its "own" extent yields to a "window", and one that only fills the "view" never
    moves it.
    """
    from matplotlib.transforms import Bbox

    before, is_first = _view(ax), not ax.has_data()
    is_free = ax.get_autoscalex_on() and ax.get_autoscaley_on()
    is_free = is_free and not ax.images and not ax.collections
    left, set_by = _views.get(ax, (None, "own"))
    widens = extent != "view" and (is_free or (left == before and set_by in ("own", extent)))
    earlier = ax.dataLim.frozen()
    if widens:
        ax.dataLim.set(Bbox.null())
    try:
        yield
        now = _view(ax) if is_first else before
        if widens and not is_first and np.isfinite(ax.dataLim.get_points()).all():
            ax.autoscale()
            now = _joined(before[0], ax.get_xlim()), _joined(before[1], ax.get_ylim())
    finally:
        ax.update_datalim(earlier.get_points())
    if not is_first:
        ax.set(xlim=now[0], ylim=now[1])
    if widens:
        _views[ax] = now, extent


def _view(ax: Axes) -> tuple[Point, Point]:
    return ax.get_xlim(), ax.get_ylim()


def _joined(first: Point, second: Point) -> Point:
    """An axis that runs backwards goes on doing so."""
    low, high = min(*first, *second), max(*first, *second)
    return (low, high) if first[0] < first[1] else (high, low)


def colour_span(logarithms: Floats) -> Point:
    """What the colours cover: all but a few strays, and at least one decade."""
    known = logarithms[np.isfinite(logarithms)]
    low, high = np.percentile(known, (2, 98)) if known.size else (-1, 0)
    return min(low, high - 1), high


def require(value: object, kind: type, maker: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"Expected the result of qi.{maker}, not {type(value).__name__}.")


def hatch_beyond_series(
    ax: Axes, m: Map, x: Floats, y: Floats, points: Sequence[Floats | float]
) -> None:
    """Hatches the mesh (x, y) where its `points` lie beyond a truncated map's validity."""
    if (limit := m.internal.holds_to) == np.inf:
        return
    amplitudes = np.sqrt(sum(z * z for z in m.internal.frame.inward(*points)))
    if (top := amplitudes.max()) > limit:
        with overlay(ax, "view"):
            hatched = ax.contourf(x, y, amplitudes, [limit, top], colors="none", hatches=["//"])
            hatched.set(edgecolor=(0, 0, 0, 0.35), linewidth=0.6)
            ax.fill([], [], fc="none", ec="0.4", hatch="////", lw=0.6, label=BEYOND_SERIES)


def spans(m: Map, window: Window | None, ax: Axes | None = None) -> tuple[Point, Point]:
    if window is None:
        if ax is None or not ax.has_data():
            raise InputError("Give a window: an amplitude, or ((q from, to), (p from, to)).")
        return ax.get_xlim(), ax.get_ylim()
    if isinstance(window, tuple | list) and len(window) == 2:
        return arrays.point(window[0], "The window's range of q"), arrays.point(
            window[1], "The window's range of p"
        )
    dq, frame = arrays.length(window, "window"), m.internal.frame
    if ax is not None and View(ax, m).is_normalised:
        reach = dq / frame.beta**0.5
        return (-reach, reach), (-reach, reach)
    dp = dq * float(np.hypot(1, frame.alpha)) / frame.beta
    return (frame.q - dq, frame.q + dq), (frame.p - dp, frame.p + dp)


def mesh(ranges: tuple[Point, Point], points: int | tuple[int, int]) -> tuple[Floats, Floats]:
    """The centres of the pixels, as [row, column]."""
    counts = points if isinstance(points, tuple | list) else (points, points)
    x, y = np.meshgrid(
        *[
            np.linspace(*span, 2 * limits.whole_number(count, "points", 2, 10**4) + 1)[1::2]
            for span, count in zip(ranges, counts, strict=True)
        ]
    )
    return x, y


def image(
    ax: Axes, values: Floats, ranges: tuple[Point, Point], title: str | None, **style: object
) -> None:
    """NaN is grey. A `title` gives a colour bar."""
    from matplotlib import colormaps

    shown = ax.imshow(
        values,
        **styled({"origin": "lower", "aspect": ax.get_aspect(), "interpolation": "nearest"}, style),
        extent=(*ranges[0], *ranges[1]),
        cmap=colormaps["viridis"].with_extremes(bad=LOST),
    )
    if title:
        ax.figure.colorbar(shown, ax=ax, label=title)


def indicator_image(
    ax: Axes,
    name: str,
    ranges: tuple[Point, Point],
    colorbar: bool,
    *track: object,
    **options: object,
) -> None:
    if name not in INDICATORS:
        raise InputError(f"Unknown indicator {name!r:.60}. Use one of {', '.join(INDICATORS)}.")
    values = np.asarray(INDICATORS[name](*track, **options))
    if name in ("sali", "gali", "lyapunov"):
        values = np.log10(1e-16 + np.abs(values))
    style = {}
    if name in ("rem", "fma") and np.isfinite(values).any():
        floor = np.nanpercentile(values, 2)
        style = {"vmin": floor, "vmax": floor + (6 if name == "rem" else 12)}
    image(ax, values, ranges, _INDICATOR_LABELS[name] if colorbar else None, **style)
