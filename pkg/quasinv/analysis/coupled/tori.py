"""The level torus of two invariants through each point, and what one turn does on it.

A torus is laid out over two angles, and its radii are solved for. The tunes are the mean advances
of those angles, in the torus's invariant measure r1 r2 / |det dK/dr|.
"""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from quasinv.analysis.coupled.lattice import FINE_LATTICE, HARMONICS, Lattice
from quasinv.analysis.coupled.spine import Spine, mixed, spine_of
from quasinv.analysis.coupled.surface import Modes, Surface, along
from quasinv.arrays import Floats
from quasinv.tracking.matrices import solve

_STEPS, _SETTLED, _LONGEST_STEP = 16, 1e-8, 0.3  # of Newton's method, against the radius
# A torus is laid out no thinner than this share of its radius, or than K's own error allows.
# Thinner ones are extrapolated to, from that one and from one of twice the cross-section.
_THINNEST, _CLEAR_OF_ERROR = 0.01, 8
_LINEAR = 1e-7  # closer to the fixed point, the tune shift is lost in rounding
_BATCH = 64  # particles, whose lattices then stay in the processor's cache


@dataclass(frozen=True)
class Tori:
    """The particle is the last axis of each. All is NaN where no torus is found."""

    tunes: Floats  # [mode]: the linear tune plus a shift, not reduced to [0, 1)
    actions: Floats  # [mode]: each a squared radius over 2
    drift: Floats  # the largest change of amplitude in one turn, as a share of it
    harmonics: Floats  # [harmonic] of the change in either action, as a share of their sum
    blur: Floats  # the tunes' error from rounding, missing terms and the averaging itself

    @staticmethod
    def blank(count: int) -> "Tori":
        shapes = (2,), (2,), (), (len(HARMONICS),), ()
        return Tori(*[np.full((*shape, count), np.nan) for shape in shapes])

    @property
    def parts(self) -> list[Floats]:
        return [getattr(self, field.name) for field in dataclasses.fields(self)]

    def __getitem__(self, chosen: Any) -> "Tori":
        return Tori(*[part[..., chosen] for part in self.parts])

    def __setitem__(self, chosen: Any, other: "Tori") -> None:
        for mine, theirs in zip(self.parts, other.parts, strict=True):
            mine[..., chosen] = theirs


def tori_through(
    surface: Surface, z: Modes, lattice: Lattice = FINE_LATTICE, span: int = 1
) -> Tori:
    """With a `span` of many turns, the harmonics are only the resonant ones, and are pure."""
    found, sizes = Tori.blank(z.shape[1]), np.abs(z)
    rounding = surface.model.frame.rounding / surface.length
    central = sizes.max(axis=0) < max(_LINEAR, min(rounding**0.5, 1e11 * rounding))
    if central.any():
        still = Tori(*[np.zeros_like(part) for part in found[central].parts])
        shift = np.maximum(sizes[:, central].max(axis=0) ** 2, 1e-15)
        found[central] = dataclasses.replace(
            still, tunes=surface.tunes[:, None], actions=sizes[:, central] ** 2 / 2, blur=shift
        )
    with np.errstate(all="ignore"):
        for b in (0, 1):
            wanted = np.flatnonzero(
                ~central & np.isfinite(sizes.sum(axis=0)) & ((sizes[1] <= sizes[0]) == b)
            )
            for start in range(0, len(wanted), _BATCH):
                chosen = wanted[start : start + _BATCH]
                found[chosen] = _around_spines(surface, z[:, chosen], b, lattice, span)
    return found


def _around_spines(surface: Surface, z: Modes, b: int, lattice: Lattice, span: int) -> Tori:
    """For particles whose smaller mode is b."""
    levels, radii = surface.values(z), np.abs(z)
    spine = spine_of(surface, b, levels, radii[1 - b])
    levels = mixed(levels, spine.mixing)
    section = (levels[b] - spine.level) / spine.curvature
    least = np.maximum(_CLEAR_OF_ERROR * spine.spread, (_THINNEST * radii[1 - b]) ** 2)
    thin = np.flatnonzero(section < least)
    each = np.append(np.arange(z.shape[1]), thin)
    sections = np.append(np.maximum(section, least), 2 * least[thin])
    spine = Spine(*[part[each] for part in vars(spine).values()])
    levels, radii, moved = levels[:, each], radii[:, each], np.isin(each, thin)
    levels[b, moved] = (spine.level + spine.curvature * sections)[moved]
    levels = mixed(levels, spine.mixing.conj())
    radii[b] = np.where(np.isfinite(sections), np.sqrt(sections), radii[b])
    both = _measured(
        surface, b, spine, _solved(surface, b, spine, levels, radii, lattice), lattice, span
    )
    found, wider = both[: z.shape[1]], both[z.shape[1] :]
    back = 1 - np.maximum(section[thin], 0) / least[thin]
    for near, far in ((found.tunes, wider.tunes), (found.actions, wider.actions)):
        near[:, thin] += back * (near[:, thin] - far)
    found.blur[thin] += (
        np.abs(found.tunes[:, thin] - wider.tunes).max(axis=0)
        * least[thin]
        / radii[1 - b, thin] ** 2
    )
    np.maximum(found.actions, 0, out=found.actions)
    return found


def _solved(
    surface: Surface, b: int, spine: Spine, levels: Floats, start: Floats, lattice: Lattice
) -> tuple[Floats, Any]:
    """The radii [mode, particle, point] and the gradients there; NaN where K folds."""
    radii = np.repeat(start[:, :, None], lattice.points, axis=2)
    slopes = np.full((2, *radii.shape), np.nan, complex)
    centre = np.zeros_like(radii, complex)
    centre[b] = spine.at(lattice.turns[1 - b] + 0 * radii[0])
    left = np.arange(radii.shape[1])
    for _ in range(_STEPS):
        now = radii[:, left]
        values, slopes[:, :, left] = surface.gradients(
            centre[:, left] + now * lattice.turns[:, None]
        )
        rises = along(slopes[:, :, left], lattice.turns[:, None])
        steps = np.array(solve(rises, levels[:, left, None] - values))
        radii[:, left] = now + np.clip(steps, -_LONGEST_STEP * now, _LONGEST_STEP * now)
        left = left[(np.abs(steps) / now).max(axis=(0, 2)) > _SETTLED]
        if not len(left):
            break
    radii[:, left] = np.nan
    return radii, slopes


def _measured(
    surface: Surface, b: int, spine: Spine, solved: tuple[Floats, Any], lattice: Lattice, span: int
) -> Tori:
    (radii, slopes), a = solved, 1 - b
    turns = lattice.turns[:, None] + 0 * radii
    z = radii * turns
    z[b] += spine.at(turns[a])
    rises = along(slopes, turns)
    weights = radii.prod(axis=0) / (rises[0, 0] * rises[1, 1] - rises[0, 1] * rises[1, 0])
    # A fold shows as a change of sign, and turns the measure inside out.
    weights[~(weights > 0).all(axis=1)] = np.nan
    weights /= weights.sum(axis=1, keepdims=True)
    images = surface.step(z)
    changes = 2 * radii * solve(rises, surface.values(images) - surface.values(z))
    images[b] -= spine.at(images[a] / np.abs(images[a]))
    linear = np.exp(2j * np.pi * surface.tunes)[:, None, None]
    advances = np.angle(images * (lattice.turns[:, None] * linear).conj()) / (2 * np.pi)
    shifts = (advances * weights).sum(axis=2)
    aliased = lattice.error_of_sum((advances - shifts[:, :, None]) * weights).max(axis=0)
    squares = ((radii**2).sum(axis=0) * weights).sum(axis=1)
    changes /= squares[:, None]
    steady = changes
    if span > 1:
        steady = 2 * radii * solve(rises, surface.steady_change(z, span)) / squares[:, None]
    harmonics = lattice.sizes(steady * weights, HARMONICS).max(axis=0).T
    size = np.sqrt(squares) * surface.length
    missing, drift = surface.model.missing_terms(size), np.abs(changes).max(axis=(0, 2)) / 2
    low = np.abs(HARMONICS).sum(axis=1) <= (surface.map.degree or 0) + 2
    harmonics[low] += (span == 1) * missing / max(low.sum(), 1)
    # An image lies off the torus, which on a distorted one shifts its angles.
    own = (np.abs(changes) / (2 * radii)).max(axis=(0, 2)) * np.sqrt(squares)
    slant = own * (np.ptp(radii, axis=2) / radii.max(axis=2)).max(axis=0)
    blur = 1e-13 + aliased + surface.model.frame.rounding / size + (missing + slant) / (2 * np.pi)
    actions = _actions(surface, b, spine, z, turns, radii, slopes, rises) + 0 * shifts
    return Tori(
        surface.tunes[:, None] + shifts, actions, drift + missing + 0 * squares, harmonics, blur
    )


def _actions(
    surface: Surface,
    b: int,
    spine: Spine,
    z: Modes,
    turns: Any,
    radii: Floats,
    slopes: Any,
    rises: Floats,
) -> Floats:
    """The area that each angle's loop encloses in both modes, over 2 pi."""
    found = []
    betas = np.array([mode.beta for mode in surface.model.frame.modes])[:, None, None]
    for mode in (0, 1):
        tangent = np.zeros_like(z)
        tangent[mode] = 1j * radii[mode] * turns[mode]
        if mode != b:
            tangent[b] = spine.at(turns[mode], slope=True)
        tangent -= turns * solve(rises, along(slopes, tangent).sum(axis=1))
        found.append(
            ((z.conj() * tangent).imag / betas).sum(axis=0).mean(axis=1) * betas[mode, 0] / 2
        )
    return np.array(found)
