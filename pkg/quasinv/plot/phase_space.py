"""Pictures of the (q, p) plane. Extra keywords go to Matplotlib."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from quasinv import limits
from quasinv.analysis.curves.critical_points import critical_points
from quasinv.analysis.curves.normalised import plane_of
from quasinv.analysis.curves.region import StableRegion, region_of
from quasinv.analysis.geometry import level_sets_of
from quasinv.analysis.particles import Particles
from quasinv.arrays import Floats
from quasinv.maps.map import Map
from quasinv.plot import canvas, view
from quasinv.plot.canvas import Window
from quasinv.plot.view import View
from quasinv.theory.invariant import Invariant, require_invariant
from quasinv.tracking.cycles import Cycle
from quasinv.tracking.manifolds import Manifolds
from quasinv.tracking.orbits import track
from quasinv.tracking.symmetry import symmetry_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.contour import ContourSet

# Matplotlib's contours have other words than its lines.
_CONTOUR_WORDS = {"color": "colors", "linewidth": "linewidths", "linestyle": "linestyles"}
_JUDGED = 3  # particles on each level curve


def portrait(
    m: Map,
    window: Window,
    indicator: str = "rem",
    *,
    turns: int = 2048,
    points: int | tuple[int, int] = 400,
    colorbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Starting points coloured by "rem", "fma" or another indicator; lost ones are grey.

    `window` is an amplitude about the fixed point, or ((q from, to), (p from, to)).
    """
    on = View.on(ax, m)
    starts = on.coordinates(
        *(mesh := canvas.mesh(ranges := canvas.spans(m, window, on.ax), points))
    )
    canvas.indicator_image(on.ax, indicator, ranges, colorbar, m, *starts, turns)
    canvas.hatch_beyond_series(on.ax, m, *mesh, starts)
    return on.ax


def orbits(
    m: Map,
    q: ArrayLike,
    p: ArrayLike,
    turns: int = 1000,
    *,
    ax: Axes | None = None,
    **style: object,
) -> Axes:
    """The tracked orbits that survive, as dots. Beyond a truncated map's series it is hatched."""
    on, tracked = View.on(ax, m), track(m, q, p, turns, record=True)
    dots = [
        np.asarray(x)[:, tracked.lost_at < 0].ravel() for x in (tracked.orbit_q, tracked.orbit_p)
    ]
    with canvas.overlay(ax := on.ax):
        ax.plot(
            *on.shown(*dots),
            ".",
            **canvas.styled({"color": "black", "markersize": 0.7, "rasterized": True}, style),
        )
    mesh = canvas.mesh((ax.get_xlim(), ax.get_ylim()), 200)
    canvas.hatch_beyond_series(ax, m, *mesh, on.coordinates(*mesh))
    return ax


def level_sets(
    K: Invariant,
    window: Window | None = None,
    *,
    count: int = 12,
    trust: bool = True,
    ax: Axes | None = None,
    **style: object,
) -> Axes:
    """`count` level curves of K, and those through its saddles. The window is that of `ax`.

    With `trust`, those on which K is not trusted are dotted.
    """
    count = limits.whole_number(count, "count", 0, 10**4)
    on, plane = View.on(ax, require_invariant(K).map), plane_of(K)
    x, y = canvas.mesh(canvas.spans(K.map, window, ax := on.ax), 400)
    q, p = on.coordinates(x, y)
    values, radii = np.asarray(K(q, p)), np.hypot(*plane.inward(q, p)) * plane.length
    reach = min(radii[[0, -1]].min(), radii[:, [0, -1]].min())
    # Levels that are spread evenly in amplitude, whatever K does further out.
    levels = np.quantile(
        values[radii <= max(reach, np.median(radii))], np.linspace(0, 1, count + 2)
    )
    inner = np.asarray(K(*plane.outward(reach / plane.length * np.array([0.1, 0.2, 0.3]), 0)))
    saddles = [c for c in critical_points(K, float(radii.max())) if c.kind == "saddle"]
    given = {_CONTOUR_WORDS.get(name, name): value for name, value in style.items()}
    style = {"colors": "red", "linewidths": 0.7, "linestyles": "solid", **given}
    inside = [c.level for c in saddles if q.min() < c.q < q.max() and p.min() < c.p < p.max()]
    levels = np.unique([*levels[1:-1], *inner, *inside])
    with canvas.overlay(ax, "view" if window is None else "window"):
        solid = ax.contour(x, y, values, levels, **canvas.styled(style))
        if trust:
            dotted = ax.contour(
                x, y, values, levels, **canvas.styled(style, {"linestyles": "dotted"})
            )
            _part_by_trust(K, on, solid, dotted)
    return ax


def _part_by_trust(K: Invariant, on: View, solid: ContourSet, dotted: ContourSet) -> None:
    """Both hold all the curves at first. One stays solid if K holds for a few particles on it."""
    from matplotlib.path import Path

    curves = [(k, x) for k, level in enumerate(solid.allsegs) for x in level if len(x)]
    points = np.array([x[np.arange(_JUDGED) * len(x) // _JUDGED] for _, x in curves])
    q, p = on.coordinates(*points.reshape(-1, 2).T)
    good = Particles(level_sets_of(K, needs_map=False), q, p).holds.reshape(-1, _JUDGED).all(axis=1)
    for drawn, wanted in ((solid, good), (dotted, ~good)):
        kept = [curves[k] for k in np.flatnonzero(wanted)]
        levels = [[Path(x) for j, x in kept if j == k] for k in range(len(drawn.get_paths()))]
        drawn.set_paths([Path.make_compound_path(*paths) for paths in levels])


def separatrix(K: Invariant | StableRegion, *, ax: Axes | None = None, **style: object) -> Axes:
    """The boundary of the stable region, with its saddles; dashed if only K ends there."""
    region = K if isinstance(K, StableRegion) else region_of(K)
    on = View.on(ax, region.invariant.map)
    look = (
        {"label": "separatrix"} if region.confirmed else {"label": "end of $K$", "dashes": (4, 2)}
    )
    with canvas.overlay(ax := on.ax):
        (line,) = ax.plot(
            *on.shown(*region.boundary.T), **canvas.styled({"color": "red"}, look, style)
        )
        for cycle in region.cycles:
            ax.plot(*on.shown(cycle.q, cycle.p), "x", color=line.get_color())
    return ax


def symmetry_lines(
    m: Map, window: Window | None = None, *, ax: Axes | None = None, **style: object
) -> Axes:
    """The first line dashed, and the second solid."""
    on = View.on(ax, m)
    t = on.coordinates(np.linspace(*canvas.spans(m, window, ax := on.ax)[0], 400), np.zeros(400))[0]
    with canvas.overlay(ax, "view" if window is None else "own"):
        for line, dashes in ((1, "--"), (2, "-")):
            ax.plot(
                *on.shown(*symmetry_line(m, line, t)),
                dashes,
                **canvas.styled({"color": "limegreen", "lw": 1}, style),
            )
    return ax


def cycles(found: Iterable[Cycle], *, ax: Axes | None = None, **style: object) -> Axes:
    """Centres as dots with a black core, and saddles as hollow rings, coloured by period."""
    ax = view.axes(ax)
    with canvas.overlay(ax):
        for cycle in found:
            colour = canvas.CYCLE_COLOURS.get(cycle.period, "cyan")
            look = {"mec": colour, "mfc": "black" if cycle.kind == "centre" else "none", "mew": 1.5}
            ax.plot(
                *View.on(ax, cycle.map).shown(cycle.q, cycle.p), "o", **canvas.styled(look, style)
            )
    return ax


def _with_gaps(branch: Floats) -> Floats:
    """With a gap wherever an angle wraps: the only steps that are a third of the whole range."""
    jumps = np.abs(np.diff(branch, axis=0)) > np.ptp(branch, axis=0) / 3
    return np.insert(branch, 1 + np.flatnonzero(jumps.any(axis=1) & (len(branch) > 9)), np.nan, 0)


def manifolds(found: Manifolds, *, ax: Axes | None = None, **style: object) -> Axes:
    """Stable branches in blue, and unstable ones in red."""
    ax = view.axes(ax)
    on = View.on(ax, found.map) if found.map else None
    with canvas.overlay(ax):
        for branches, colour in ((found.stable, "tab:blue"), (found.unstable, "tab:red")):
            for branch in branches:
                ax.plot(
                    *(on.shown(*_with_gaps(branch).T) if on else _with_gaps(branch).T),
                    **canvas.styled({"color": colour, "lw": 0.7}, style),
                )
    return ax
