"""What all pictures share: axes, windows, labels and colours."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from quasinv import arrays, limits
from quasinv.arrays import Floats, Point
from quasinv.errors import InputError
from quasinv.maps.map import Map
from quasinv.plot.view import View
from quasinv.scans.analyses import INDICATORS

# An amplitude about the fixed point, or ((q from, to), (p from, to)).
Window = float | tuple[Point, Point]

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


@contextmanager
def overlay(ax: Any) -> Iterator[None]:
    """What is drawn inside leaves the limits of an earlier picture as they are."""
    before = (ax.get_xlim(), ax.get_ylim()) if ax.has_data() else None
    yield
    if before:
        ax.set(xlim=before[0], ylim=before[1])


def hatch_beyond_series(ax: Any, m: Map, x: Floats, y: Floats, points: Sequence[Any]) -> None:
    """Over the mesh (x, y), whose starts are `points`: where a truncated map is not the ring."""
    if (limit := m.internal.holds_to) == np.inf:
        return
    amplitudes = np.sqrt(sum(z * z for z in m.internal.frame.inward(*points)))
    if (top := amplitudes.max()) > limit:
        with overlay(ax):
            hatched = ax.contourf(x, y, amplitudes, [limit, top], colors="none", hatches=["//"])
            hatched.set(edgecolor=(0, 0, 0, 0.35), linewidth=0.6)
            ax.fill([], [], fc="none", ec="0.4", hatch="////", lw=0.6, label=BEYOND_SERIES)


def spans(m: Map, window: Window | None, ax: Any = None) -> tuple[Point, Point]:
    if window is None:
        if ax is None or not ax.has_data():
            raise InputError("Give a window: an amplitude, or ((q from, to), (p from, to)).")
        return ax.get_xlim(), ax.get_ylim()
    if isinstance(window, tuple | list) and len(window) == 2:
        return arrays.point(window[0], "The range of q"), arrays.point(window[1], "The range of p")
    dq, frame = arrays.positive(window, "window"), m.internal.frame
    if ax is not None and View(ax, m).is_normalised:
        return (-dq / frame.beta**0.5, dq / frame.beta**0.5), (
            -dq / frame.beta**0.5,
            dq / frame.beta**0.5,
        )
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
    ax: Any, values: Floats, ranges: tuple[Point, Point], title: str | None, **style: Any
) -> None:
    """NaN is grey. A `title` gives a colour bar."""
    from matplotlib import colormaps

    colours = colormaps[style.pop("cmap", "viridis")]
    shown = ax.imshow(
        values,
        **{"origin": "lower", "aspect": ax.get_aspect(), "interpolation": "nearest", **style},
        extent=(*ranges[0], *ranges[1]),
        cmap=colours.with_extremes(bad=LOST),
    )
    if title:
        ax.figure.colorbar(shown, ax=ax, label=title)


def indicator_image(
    ax: Any, name: str, ranges: tuple[Point, Point], colorbar: bool, *track: Any, **options: Any
) -> None:
    if name not in INDICATORS:
        raise InputError(f"Unknown indicator {name!r:.60}. Use one of {', '.join(INDICATORS)}.")
    values = INDICATORS[name](*track, **options)
    if name in ("sali", "gali", "lyapunov"):
        values = np.log10(1e-16 + np.abs(values))
    style: dict[str, Any] = {}
    if name in ("rem", "fma") and np.isfinite(values).any():
        floor = np.nanpercentile(values, 2)
        style = {"vmin": floor, "vmax": floor + (6 if name == "rem" else 12)}
    image(ax, values, ranges, _INDICATOR_LABELS[name] if colorbar else None, **style)
