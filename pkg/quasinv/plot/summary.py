"""The figure of `quasinv report`."""

from typing import Any

import numpy as np

from quasinv.analysis.plane.region import StableRegion
from quasinv.plot import canvas, phase_space
from quasinv.plot.tunes import tunes


def summary(region: StableRegion, amplitude: float) -> Any:
    """Phase space and the tune along q, each with tracking laid over it."""
    from matplotlib.figure import Figure

    figure = Figure((11, 4.6), 110, layout="constrained")
    left, right = figure.subplots(1, 2)
    K = region.invariant
    m, frame = K.map, K.map.internal.frame
    q_span, p_span = canvas.spans(m, 1.02 * amplitude)
    outline = np.exp(2.4j * np.arange(22))
    if 0 < region.area < np.inf and region.area * abs(frame.beta) < region.amplitude**2:
        # A region this far from its linear ellipse gets a window of its own shape.
        edge = (region.boundary - m.fixed_point) * amplitude / region.amplitude
        q_span, p_span = (m.fixed_point + 1.1 * np.array([edge.min(0), edge.max(0)])).T.tolist()
        x, y = frame.normalised(*edge[np.arange(22) * 618 * len(edge) // 1000 % len(edge)].T)
        outline = (x + 1j * y) / amplitude
    phase_space.level_sets(K, (q_span, p_span), ax=left, colors="lightsteelblue", linewidths=0.9)
    spiral = amplitude * np.linspace(0.08, 1, 22) * outline
    dq, dp = frame.displacement(spiral.real, spiral.imag)
    phase_space.orbits(m, frame.q + dq, frame.p + dp, 600, ax=left, label="tracking")
    phase_space.separatrix(region, ax=left, lw=1.2)
    left.plot([], [], color="lightsteelblue", label="level curves of $K$")
    left.legend(fontsize="small", loc="best", markerscale=5)
    reach = amplitude / np.hypot(1, frame.alpha)
    for line in tunes(K, (-reach, reach), ax=right, points=160).lines[1:]:
        line.set_color("red")
    right.legend(fontsize="small")
    figure.suptitle(m.description[:120], parse_math=False)
    return figure
