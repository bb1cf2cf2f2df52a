"""Pictures over the amplitudes of two planes, which only the report draws."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from quasinv.arrays import Point
from quasinv.errors import MapError
from quasinv.plot import canvas, two_planes, view
from quasinv.theory.invariant import InvariantPair
from quasinv.tracking.frequency_map import FrequencyMap
from quasinv.tracking.outline import Aperture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STEADY = -2.5  # log10 of the change in tune, up to which a particle has a tune to draw
_JUMP = 0.15  # of the tunes' whole range: no line is drawn across a larger step
_LEAST_SHIFT = 1e-9


def apertures(each: Mapping[float, tuple[Aperture, str]], ax: Axes) -> None:
    """With its colour, for each momentum. All are measured from their own closed orbits."""
    for delta, (found, colour) in each.items():
        radii = np.where(np.isfinite(found.radii), found.radii, np.nan)
        x, y = radii * np.cos(found.angles), radii * np.sin(found.angles)
        label = rf"$\delta$ = {view.percent(delta)}"
        ax.plot(x, y, color=colour, lw=1.6 if colour == "black" else 1.1, label=label)
    two_planes.xy_axes(ax, found.map)
    ax.set(xlabel="$x$ from the closed orbit [mm]", ylim=(0, None))


def trusted_region(K: InvariantPair, amplitude: float, centre: Point, ax: Axes) -> None:
    """The section of the trusted ellipsoid with the (x, y) plane."""
    cos, sin = np.cos(angles := np.linspace(0, np.pi, 200)), np.sin(angles)
    sizes = np.array(K.map.internal.frame.normalised(cos, 0 * cos, sin, 0 * cos))
    radii = amplitude / np.linalg.norm(sizes / np.repeat([1, float(K.aspect)], 2)[:, None], axis=0)
    x, y = centre[0] + radii * cos, centre[1] + radii * sin
    fill = "none" if ax.collections else (1.0, 0.55, 0.0, 0.25)
    with canvas.overlay(ax, "view"):
        ax.fill(x, y, fc=fill, ec="darkorange", lw=1.2, label="trusted", zorder=3)


def tune_shifts(found: FrequencyMap, ax: Axes) -> None:
    """From starts [ray, start] that go outwards: to the left, to the right and upwards."""
    m = found.map
    x0, _, y0, _ = m.internal.centre
    # Particles beyond the first loss lie in islands, outside the aperture.
    steady = np.logical_and.accumulate(~found.lost, axis=1) & (found.diffusion < _STEADY)
    shifts = np.where(steady, found.tunes - np.reshape(m.tunes, (2, 1, 1)), np.nan)
    if not steady.any() or (size := np.nanmax(np.abs(shifts))) < _LEAST_SHIFT:
        raise MapError("The tunes do not change." if steady.any() else "No tune is steady.")
    for plane, (left, right, up) in zip("xy", shifts, strict=True):
        lines = {
            "x": (np.r_[found.x[0, ::-1], found.x[1]] - x0, np.r_[left[::-1], right], "-"),
            "y": (found.y[2] - y0, up, "--"),
        }
        for along, (t, shift, dashes) in lines.items():
            jumps = np.flatnonzero(np.abs(np.diff(shift)) > _JUMP * size) + 1
            points = (np.insert(z, jumps, np.nan) for z in (t, shift))
            label = rf"$\Delta\nu_{plane}({along})$"
            ax.plot(*points, dashes, color=f"C{'xy'.index(plane)}", lw=1.4, label=label)
    ax.axhline(0, color="0.85", lw=0.7, zorder=0)
    view.name_axis(ax.xaxis, "$x$ or $y$ from the closed orbit", m.units[0])
    ax.set(ylabel="tune shift")
    ax.locator_params(axis="y", nbins=6)
    ax.ticklabel_format(axis="y", scilimits=(-5, 5))
    view.legend_above(ax)
