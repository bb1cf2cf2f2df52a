"""Pictures over a map's parameters."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from quasinv import arrays, limits
from quasinv.arrays import Point
from quasinv.errors import InputError, refusal
from quasinv.maps.map import Map
from quasinv.plot import canvas, view
from quasinv.scans.result import Scan
from quasinv.theory.resonances import resonances
from quasinv.tracking.symmetry import cycle_condition, symmetry_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def diagram(
    m: Map,
    span: Point,
    q_span: Point,
    line: int = 1,
    indicator: str = "fma",
    *,
    parameter: str = "a",
    turns: int = 2048,
    points: tuple[int, int] = (600, 400),
    colorbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """An indicator over a parameter and a symmetry line of a map in McMillan form.

    Line 1 gives the isochronous diagram, and line 2 the period-doubling one. The parameter `a`
    is taken to be the trace, and gets an axis of the bare tune on top.
    """
    ax, ranges = view.axes(ax), (arrays.point(span, "span"), arrays.point(q_span, "q_span"))
    values, t = canvas.mesh(ranges, points)
    given = {parameter: values}
    start = symmetry_line(m, line, t, parameters=given)
    canvas.indicator_image(ax, indicator, ranges, colorbar, m, *start, turns, parameters=given)
    ax.set(xlabel=f"${parameter}$", ylabel=f"$q_{line}$")
    if parameter == "a":
        marked = sorted({*resonances(4), Fraction(3, 7), Fraction(1, 8)})
        top = ax.secondary_xaxis("top")
        traces = 2 * np.cos(2 * np.pi * np.array(marked, float))
        top.set_xticks(traces, [_stacked(tune) for tune in marked])
        top.set_xlabel(r"bare tune $\nu_0$")
    return ax


def _stacked(tune: Fraction) -> str:
    return rf"$\frac{{{tune.numerator}}}{{{tune.denominator}}}$" if tune else "0"


def diagram_cycles(
    m: Map, periods: Iterable[int], line: int = 1, *, parameter: str = "a", ax: Axes
) -> Axes:
    """Over a `diagram`, where cycles cross its line: solid if stable, dashed if not."""
    from contourpy import contour_generator

    if not np.iterable(periods):
        raise refusal("periods", "a list of whole numbers", periods)
    periods = [limits.whole_number(x, "A period", 1, limits.PERIOD) for x in periods]
    values, t = canvas.mesh(canvas.spans(m, None, ax), (700, 500))
    with canvas.overlay(ax):
        for period in periods:
            condition = cycle_condition(m, line, period, t, {parameter: values})[0]
            style = canvas.styled({"color": canvas.CYCLE_COLOURS.get(period, "cyan"), "lw": 1})
            for curve in contour_generator(values, t, np.ma.masked_invalid(condition)).lines(0):
                x, y = np.transpose(np.asarray(curve))
                stable = np.abs(cycle_condition(m, line, period, y, {parameter: x})[1]) < 2
                ax.plot(x, np.where(stable, y, np.nan), **style)
                ax.plot(x, np.where(stable, np.nan, y), dashes=(3, 2), **style)
    return ax


def envelope(scan: Scan, *, ax: Axes | None = None, **style: object) -> Axes:
    """The two ends of the stable region, from a "region" scan over one parameter."""
    if len(scan.axes) != 1:
        raise InputError("An envelope needs a scan over one parameter.")
    ax, ((name, x),) = view.axes(ax), scan.axes.items()
    ax.set(xlabel=ax.get_xlabel() or f"${name}$", ylabel=ax.get_ylabel() or "extent")
    both = (
        np.concatenate([x, [np.nan], x]),
        np.concatenate([scan["lower"], [np.nan], scan["upper"]]),
    )
    with canvas.overlay(ax):
        ax.plot(*both, **canvas.styled({"color": "red", "lw": 1, "label": scan.label}, style))
    return ax


def scanned(
    scan: Scan, name: str, *, factor: float = 1.0, ax: Axes | None = None, **style: object
) -> Axes:
    """`factor` times one value of a scan, such as "C_1": a curve, or a colour map over two axes."""
    factor = arrays.number(factor, "factor")
    values, (x_name, *rest) = factor * scan[name], scan.axes
    if values.ndim > 2 or values.shape != scan.errors.shape:
        raise InputError("Only a single number for each point, over one or two axes, can be drawn.")
    ax = view.axes(ax)
    title = (f"{factor:.10g} " if factor != 1 else "") + (f"${name}$" if name[:2] == "C_" else name)
    if rest:
        shown = ax.pcolormesh(
            scan[x_name], scan[rest[0]], values.T, **canvas.styled({"rasterized": True}, style)
        )
        ax.figure.colorbar(shown, ax=ax, label=title)
    else:
        ax.plot(scan[x_name], values, **canvas.styled({"label": scan.label}, style))
    ax.set(xlabel=x_name, ylabel=rest[0] if rest else title)
    return ax
