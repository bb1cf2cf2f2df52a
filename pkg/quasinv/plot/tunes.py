"""Pictures of the tune."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from quasinv import arrays, limits
from quasinv.analysis.answers import tunes_and_trust
from quasinv.analysis.tori.footprint import Footprint
from quasinv.arrays import Point
from quasinv.errors import InputError
from quasinv.plot import canvas, view
from quasinv.plot.canvas import Window
from quasinv.plot.tune_diagram import tune_diagram
from quasinv.theory.invariant import Invariant, require_invariant
from quasinv.tracking.tunes import tracked_tune

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def tunes(
    invariants: Invariant | Iterable[Invariant],
    span: Point,
    direction: Point = (1.0, 0.0),
    *,
    turns: int = 4096,
    points: int = 300,
    ax: Axes | None = None,
) -> Axes:
    """Each invariant's tune at fixed_point + t * direction, for t in `span`, beside tracking.

    A line is dotted where it is not trusted. `turns=0` leaves tracking out.
    """
    listed = list(invariants) if isinstance(invariants, Iterable) else [invariants]
    if not listed:
        raise InputError("Give at least one invariant.")
    m, (dq, dp) = require_invariant(listed[0]).map, arrays.direction(direction)
    points = limits.whole_number(points, "points", 1, limits.PARTICLES)
    t = np.linspace(*arrays.point(span, "span"), points)
    q, p = m.internal.centre[0] + t * dq, m.internal.centre[1] + t * dp
    ax, (x, index) = view.axes(ax), ((q, 0) if dq else (p, 1))
    if turns is not None and limits.whole_number(turns, "turns", 0):
        tracked = np.asarray(tracked_tune(m, q, p, turns))
        dots = canvas.styled({"color": "black", "ms": 4})
        beyond = np.hypot(*m.internal.frame.inward(q, p)) > m.internal.holds_to
        ax.plot(x, np.where(beyond, np.nan, tracked), ".", label="tracking", **dots)
        if beyond.any():
            dots |= {"color": "0.6", "mfc": "none", "mew": 0.5, "label": canvas.BEYOND_SERIES}
            ax.plot(x[beyond], tracked[beyond], "o", **dots)
        ax.set_ylim(ax.get_ylim())  # a poor invariant must not set the scale
    doubtful = []
    for K in listed:
        values, good = tunes_and_trust(K, q, p)
        label = f"{K.method}, order {K.order}"
        (line,) = ax.plot(x, np.where(good, values, np.nan), lw=1.4, label=label)
        doubtful.append((np.where(good, np.nan, values), line.get_color()))
    for values, colour in doubtful:
        ax.plot(x, values, ":", lw=1.1, color=colour)
    ax.set(ylabel=r"tune $\nu$", xlim=(x.min(), x.max()))
    ax.locator_params(nbins=6)
    view.name_axis(ax.xaxis, f"${'qp'[index]}$", m.units[index])
    ax.ticklabel_format(axis="y", useOffset=False)
    view.legend_above(ax)
    return ax


def footprint(
    K: Invariant | Footprint,
    window: Window | None = None,
    *,
    points: int | tuple[int, int] = 120,
    order: int = 10,
    ax: Axes | None = None,
) -> Axes:
    """A beam's `Footprint` on the tune diagram, with the resonance lines through this order.

    Dashed lines need skew fields. For a planar K, the tune over a window; grey where not trusted.
    """
    if isinstance(K, Footprint):
        order = limits.whole_number(order, "order", 0, limits.RESONANCE_ORDER)
        return tune_diagram(K, order, ax)
    on = view.View.on(ax, require_invariant(K).map)
    ranges = canvas.spans(K.map, window, on.ax)
    values, good = tunes_and_trust(K, *on.coordinates(*canvas.mesh(ranges, points)))
    canvas.image(on.ax, np.where(good, values, np.nan), ranges, r"tune $\nu$")
    return on.ax
