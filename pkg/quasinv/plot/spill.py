"""Pictures of slow extraction."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from quasinv.analysis.curves.extraction import Extraction
from quasinv.analysis.spill import Separatrices, Steinbach
from quasinv.errors import InputError
from quasinv.plot import canvas, view
from quasinv.plot.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NAMED = 6  # momenta in a legend; more get a colour bar
_DELTA, _PER_MILLE = r"$\delta$", "$10^{-3}$"


def steinbach(found: Steinbach, *, ax: Axes | None = None, **style: object) -> Axes:
    """The last stable amplitude against momentum. Above it, in the shade, particles leave.

    A momentum without an answer leaves a gap, and a cross on the axis. One whose arms close
    around islands is hollow.
    """
    if not isinstance(found, Steinbach):
        raise InputError(f"Expected the result of steinbach, not {type(found).__name__}.")
    ax, tip = view.axes(ax), found.resonant_delta
    x, y = found.deltas, found.amplitudes
    is_tip_shown = x.min() - np.ptp(x) <= tip <= x.max() + np.ptp(x)
    # Only between two triangles is it known that the line comes down to the axis.
    beside = [y[side][np.abs(x - tip)[side].argmin()] for side in (x < tip, x > tip) if side.any()]
    if len(beside) == 2 and np.isfinite(beside).all():
        x, y = np.append(x, tip), np.append(y, 0)
    order = np.argsort(x)
    x, y, marked = x[order], y[order], (order < len(found.deltas)).tolist()
    look = {"marker": "o", "markersize": 3.5, "markevery": marked, "label": "separatrix"}
    (line,) = ax.plot(x, y, **canvas.styled(look, style))
    colour = line.get_color()
    if np.isfinite(y).any():
        ax.fill_between(
            x, y, 1.08 * np.nanmax(y), color=colour, alpha=0.15, lw=0, label="resonant region"
        )
    if (held := np.array(found.trapped)).any():
        points = found.deltas[held], found.amplitudes[held]
        ax.plot(*points, "o", color=colour, mfc="white", label="islands beyond")
    if is_tip_shown:
        ax.axvline(tip, color=colour, ls=":", lw=1, label=f"resonance {found.resonance}")
    if (missing := np.isnan(y)).any():
        ax.plot(x[missing], 0 * x[missing], "x", color="0.4", clip_on=False, label="no answer")
    ax.margins(y=0)
    ax.set_ylim(bottom=0, auto=None)
    in_metres = any(x and x.invariant.map.units[0] == "m" for x in found.regions)
    root = r"$10^{-3}\sqrt{\mathrm{m}}$" * in_metres
    view.name_axis(ax.xaxis, _DELTA, _PER_MILLE, _PER_MILLE)
    view.name_axis(ax.yaxis, r"$\sqrt{2J}$", root, root)
    view.legend_above(ax)
    return ax


def extraction(
    found: Extraction | Separatrices, *, ax: Axes | None = None, **style: object
) -> Axes:
    """The stable triangles, their outgoing arms, the septum, and beyond it the extracted beam.

    Several momenta are told apart by colour. On normalised axes all share one's coordinates.
    """
    if not isinstance(found, Extraction | Separatrices):
        raise InputError(
            f"Expected the result of extraction or separatrices, not {type(found).__name__}."
        )
    each = found.extractions if isinstance(found, Separatrices) else (found,)
    if not (answers := [x for x in each if x]):
        raise InputError(
            "No momentum reaches the septum, so there is nothing to draw. See .errors."
        )
    on = View.on(ax, min(answers, key=lambda x: x.area).region.invariant.map)
    looks = _by_momentum(found, on.ax)
    with canvas.overlay(ax := on.ax):
        for one, look in zip(each, looks, strict=True):
            if one:
                _draw(on, one, canvas.styled({"lw": 1}, look, style))
        if "septum" not in ax.get_legend_handles_labels()[1]:
            ax.plot([], [], "o", color="0.3", markersize=3.5, mew=0, label="extracted beam")
            ax.plot([], [], color="black", ls="--", lw=1, label="septum")
        ax.axvline(float(on.shown(found.septum, 0)[0]), color="black", ls="--", lw=1)
    view.legend_above(ax)
    return ax


def _by_momentum(found: Extraction | Separatrices, ax: Axes) -> list[dict[str, object]]:
    from matplotlib import cm, colormaps, colors

    if isinstance(found, Extraction):
        return [{}]  # the axes' next colour
    shades = colors.ListedColormap(colormaps["plasma"](np.linspace(0, 0.8, 256)))
    scale = cm.ScalarMappable(colors.Normalize(found.deltas.min(), found.deltas.max()), shades)
    looks: list[dict[str, object]] = [{"color": tuple(x)} for x in scale.to_rgba(found.deltas)]
    if len(looks) > _NAMED:
        view.name_axis(ax.figure.colorbar(scale, ax=ax).ax.yaxis, _DELTA, _PER_MILLE, _PER_MILLE)
        return looks
    labels = (f"{_DELTA} = {delta:z.4g}".replace("-", "−") for delta in found.deltas)
    return [look | {"label": label} for look, label in zip(looks, labels, strict=True)]


def _draw(on: View, found: Extraction, style: dict[str, object]) -> None:
    edge = on.shown(*found.region.boundary.T)
    (line,) = on.ax.plot(*edge, **canvas.styled(style))
    on.ax.fill(*edge, color=line.get_color(), alpha=0.1, lw=0)
    unnamed = canvas.styled(style, {"label": None, "color": line.get_color()})
    for arm in found.arms:
        on.ax.plot(*on.shown(*arm.T), **unnamed)
    # Dots, since a line would join the parts of a beam that leaves on two arms.
    beam = np.vstack([found.beam, [found.septum, found.p]])
    on.ax.plot(*on.shown(*beam.T), "o", color=line.get_color(), markersize=3.5, mew=0)


def page(diagram: Steinbach, arms: Separatrices | None, title: str) -> Figure:
    """The diagram, and beside it the separatrices if any reaches the septum."""
    from matplotlib.figure import Figure

    count = 2 if arms and any(arms.extractions) else 1
    figure = Figure((5.5 * count, 4.9), 120, layout="constrained")
    panels = figure.subplots(1, count, squeeze=False)[0]
    steinbach(diagram, ax=panels[0])
    if arms and count > 1:
        extraction(arms, ax=panels[1])
    figure.suptitle(title, parse_math=False)
    return figure
