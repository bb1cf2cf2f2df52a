"""Pictures of the tune."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from quasinv import arrays
from quasinv.analysis.plane.answers import tunes_and_trust
from quasinv.arrays import Point
from quasinv.errors import InputError
from quasinv.plot import canvas
from quasinv.plot.canvas import Window
from quasinv.theory.plane.invariant import Invariant, require_invariant
from quasinv.tracking.tunes import tracked_tune


def tunes(
    invariants: Invariant | Iterable[Invariant],
    span: Point,
    direction: Point = (1.0, 0.0),
    *,
    turns: int = 4096,
    points: int = 300,
    ax: Any = None,
) -> Any:
    """Each invariant's tune at fixed_point + t * direction, for t in `span`, beside tracking.

    A line is dotted where it is not trusted. `turns=0` leaves tracking out.
    """
    listed = list(invariants) if isinstance(invariants, Iterable) else [invariants]
    if not listed:
        raise InputError("Give at least one invariant.")
    m, (dq, dp) = require_invariant(listed[0]).map, arrays.direction(direction)
    t = np.linspace(*arrays.point(span, "span"), points)
    q, p = m.fixed_point[0] + t * dq, m.fixed_point[1] + t * dp
    ax, (x, index) = canvas.axes(ax), ((q, 0) if dq else (p, 1))
    if turns:
        ax.plot(x, tracked_tune(m, q, p, turns), ".", color="black", ms=4, label="tracking")
        ax.set_ylim(ax.get_ylim())  # a poor invariant must not set the scale
    doubtful = []
    for K in listed:
        values, good = tunes_and_trust(K, q, p)
        label = f"{K.method}, order {K.order}"
        (line,) = ax.plot(x, np.where(good, values, np.nan), lw=1.4, label=label)
        doubtful.append((np.where(good, np.nan, values), line.get_color()))
    for values, colour in doubtful:
        ax.plot(x, values, ":", lw=1.1, color=colour)
    ax.set(xlabel=canvas.label(m, index), ylabel=r"tune $\nu$", xlim=(x.min(), x.max()))
    ax.locator_params(nbins=6)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.legend(fontsize="small")
    return ax


def footprint(
    K: Invariant, window: Window, *, points: int | tuple[int, int] = 120, ax: Any = None
) -> Any:
    """The tune over the plane; grey where it is not trusted."""
    ax, ranges = canvas.phase_axes(ax, require_invariant(K).map), canvas.spans(K.map, window)
    values, good = tunes_and_trust(K, *canvas.mesh(ranges, points))
    canvas.image(ax, np.where(good, values, np.nan), ranges, r"tune $\nu$")
    return ax
