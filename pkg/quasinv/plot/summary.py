"""The figures of `quasinv report`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from quasinv.analysis.answers import trusted_amplitude
from quasinv.analysis.curves.region import StableRegion
from quasinv.analysis.tori.footprint import Footprint
from quasinv.analysis.tori.stability import stability_map
from quasinv.errors import MapError
from quasinv.plot import canvas, phase_space, two_planes, view
from quasinv.plot.tunes import tunes
from quasinv.tracking.outline import Aperture

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ORBITS, _TURNS = 14, 700
_GRID = 64, 32  # each particle beyond K's reach is tracked for thousands of turns
_LEGEND: dict[str, Any] = {"loc": "outside lower center", "frameon": False, "fontsize": "small"}


def summary(region: StableRegion, amplitude: float, normalised: bool = False) -> Figure:
    """Phase space and the tune along q, each with tracking laid over it."""
    from matplotlib.figure import Figure

    figure = Figure((11, 4.9), 120, layout="constrained")
    left, right = figure.subplots(1, 2)
    K = region.invariant
    m, frame = K.map, K.map.internal.frame
    on = view.View.on(view.normalised_axes(m, left) if normalised else left, m)
    window, outline = canvas.spans(m, 1.02 * amplitude, on.ax), np.exp(2.4j * np.arange(_ORBITS))
    if 0 < region.area < np.inf and region.area * abs(frame.beta) < region.amplitude**2:
        # A region this far from its linear ellipse gets a window of its own shape.
        edge = (region.boundary - m.fixed_point) * amplitude / region.amplitude
        x, y = on.shown(*(m.fixed_point + 1.1 * edge).T)
        window = (x.min(), x.max()), (y.min(), y.max())
        x, y = frame.normalised(*edge[np.arange(_ORBITS) * 618 * len(edge) // 1000 % len(edge)].T)
        outline = (x + 1j * y) / amplitude
    phase_space.level_sets(K, window, ax=left, colors="tab:blue", linewidths=0.8)
    spiral = amplitude * np.linspace(0.1, 1, _ORBITS) * outline
    q, p = frame.outward(spiral.real, spiral.imag)
    phase_space.orbits(m, q, p, _TURNS, ax=left, color="0.15", markersize=0.5)
    phase_space.separatrix(region, ax=left, lw=1.3)
    reach = amplitude / np.hypot(1, frame.alpha)
    if legend := tunes(K, (-reach, reach), ax=right, points=160).get_legend():
        legend.remove()
    left.plot([], [], ":", color="tab:blue", label="$K$ beyond trust")
    tracking, *_, of_K = right.get_legend_handles_labels()[0]
    of_K.set_label(f"$K$ ({K.method}, order {K.order})")
    handles = [tracking, of_K, *left.get_legend_handles_labels()[0]]
    figure.legend(handles=handles, ncols=len(handles), **_LEGEND)
    figure.suptitle(view.title_of(m), parse_math=False)
    return figure


def page(beam: Footprint, aperture: Aperture, rows: list[tuple[str, str]]) -> Figure:
    """For two planes: the facts in `rows`, driving terms, the footprint and the stability map."""
    from matplotlib.figure import Figure

    figure, K = Figure((11.7, 8.3), 120, layout="constrained"), beam.invariant
    upper, lower = np.ravel(np.array(figure.subfigures(2, 1, height_ratios=(4, 5))))
    (facts, terms), (diagram, plane) = (
        upper.subplots(1, 2, width_ratios=(7, 4)),
        lower.subplots(1, 2, width_ratios=(4, 5)),
    )
    facts.set_axis_off()
    for k, (name, text) in enumerate(rows):
        place = {"y": 1 - (k + 0.5) / len(rows), "size": 9, "va": "center", "parse_math": False}
        facts.text(0, s=name, weight="bold", **place).set_in_layout(False)
        facts.text(0.17, s=text, **place).set_in_layout(False)
    m, amplitude = K.map, trusted_amplitude(K)
    usual = amplitude if 0 < amplitude < np.inf else m.internal.scale.length
    try:
        two_planes.driving_terms(m, usual, min(4, (m.degree or 4) + 1), ax=terms)
    except (MapError, ValueError):  # on a resonance, or too few terms
        terms.set_axis_off()
    two_planes.tune_diagram(beam, 10, diagram)
    x0, _, y0, _ = m.internal.centre
    # A single ray may run far out along a channel of stable motion.
    reach = np.fmin(aperture.radii, 2 * np.median(aperture.radii))
    reach = np.where((reach > 0) & np.isfinite(reach), reach, 2 * usual)
    x, y = 1.12 * reach * np.cos(aperture.angles), 1.12 * reach * np.sin(aperture.angles)
    grid = x0 + np.linspace(x.min(), x.max(), _GRID[0]), y0 + np.linspace(0, y.max(), _GRID[1])
    two_planes.stability_map(stability_map(K, *grid), ax=plane)
    two_planes.aperture(aperture, ax=plane)
    cos, sin = np.cos(angles := np.linspace(0, np.pi, 200)), np.sin(angles)
    sizes = np.array(m.internal.frame.normalised(cos, 0 * cos, sin, 0 * cos))
    radii = amplitude / np.linalg.norm(sizes / np.repeat([1, K.aspect], 2)[:, None], axis=0)
    with canvas.overlay(plane), np.errstate(invalid="ignore"):
        plane.plot(
            x0 + radii * cos, y0 + radii * sin, "--", color="darkorange", label="trusted amplitude"
        )
    view.legend_above(plane)
    figure.suptitle(view.title_of(m), parse_math=False)
    return figure
