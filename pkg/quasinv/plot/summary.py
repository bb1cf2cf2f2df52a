"""The figure of `quasinv report`."""

from typing import Any

import numpy as np

from quasinv.analysis.region import StableRegion
from quasinv.plot import canvas, phase_space
from quasinv.plot.tunes import tunes


def summary(region: StableRegion, amplitude: float) -> Any:
    """Phase space and the tune along q, each with tracking laid over it."""
    from matplotlib.figure import Figure

    figure = Figure((11, 4.6), 110, layout="constrained")
    left, right = figure.subplots(1, 2)
    K = region.invariant
    m, frame = K.map, K.map._frame
    q_span, p_span = canvas.spans(m, 1.02 * amplitude)
    phase_space.level_sets(K, (q_span, p_span), ax=left, colors="lightsteelblue", linewidths=0.9)
    spiral = amplitude * np.linspace(0.08, 1, 22) * np.exp(2.4j * np.arange(22))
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
