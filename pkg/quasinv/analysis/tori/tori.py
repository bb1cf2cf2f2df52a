"""The level torus of two invariants through each point, and what one turn does on it.

A torus is laid out over two angles, and its radii are solved for. The tunes are the mean advances
of those angles, in the torus's invariant measure r1 r2 / |det dK/dr|.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from quasinv.analysis import thresholds
from quasinv.analysis.harmonics import linear_radius
from quasinv.analysis.tori.central_curve import CentralCurve, central_curve, mixed
from quasinv.analysis.tori.mesh import FINE_MESH, HARMONICS, AngleMesh
from quasinv.analysis.tori.normalised import ModePair, along
from quasinv.arrays import Bools, Complexes, Floats, Ints
from quasinv.maps.motion.matrices import solve

_STEPS, _SETTLED, _LONGEST_STEP = 16, 1e-8, 0.3  # of Newton's method, against the radius
# A torus is laid out no thinner than this share of its radius, or than K's own error allows.
# Thinner ones are extrapolated to, from that one and from one of twice the cross-section.
_THINNEST, _CLEAR_OF_ERROR = 0.01, 8
_BETWEEN_POINTS = 0.5  # a radius changes by less than this share of its range on the torus

_BATCH = 64  # particles, whose meshes then stay in the processor's cache


@dataclass(frozen=True)
class Tori:
    """The particle is the last axis of each. All is NaN where no torus is found."""

    tunes: Floats  # [mode]: the linear tune plus a shift, not reduced to [0, 1)
    actions: Floats  # [mode]: each a squared radius over 2
    drift: Floats  # the largest change of amplitude in one turn, as a share of it
    harmonics: Floats  # [harmonic] of the change in either action, as a share of their sum
    least_error: Floats  # the tunes' error from rounding, missing terms and the averaging itself
    aliased: Floats  # the part of that which comes from too coarse a mesh

    @staticmethod
    def blank(count: int) -> "Tori":
        shapes = (2,), (2,), (), (len(HARMONICS),), (), ()
        return Tori(*[np.full((*shape, count), np.nan) for shape in shapes])

    @property
    def parts(self) -> list[Floats]:
        return [getattr(self, field.name) for field in dataclasses.fields(self)]

    def __getitem__(self, chosen: Bools | Ints | slice) -> "Tori":
        return Tori(*[part[..., chosen] for part in self.parts])

    def __setitem__(self, chosen: Bools | Ints | slice, other: "Tori") -> None:
        for mine, theirs in zip(self.parts, other.parts, strict=True):
            mine[..., chosen] = theirs


def tori_through(pair: ModePair, z: Complexes, mesh: AngleMesh = FINE_MESH, span: int = 1) -> Tori:
    """With a `span` of many turns, the harmonics are only the resonant ones, and are pure."""
    found, sizes = Tori.blank(z.shape[1]), np.abs(z)
    linear = sizes.max(axis=0) < linear_radius(float(pair.model.frame.rounding) / pair.length)
    if linear.any():
        still = Tori(*[np.zeros_like(part) for part in found[linear].parts])
        shift = np.maximum(sizes[:, linear].max(axis=0) ** 2, 1e-15)
        found[linear] = dataclasses.replace(
            still, tunes=pair.tunes[:, None], actions=sizes[:, linear] ** 2 / 2, least_error=shift
        )
    with np.errstate(all="ignore"):
        for b in (0, 1):
            wanted = np.flatnonzero(
                ~linear & np.isfinite(sizes.sum(axis=0)) & ((sizes[1] <= sizes[0]) == b)
            )
            for start in range(0, len(wanted), _BATCH):
                chosen = wanted[start : start + _BATCH]
                found[chosen] = _around_central_curves(pair, z[:, chosen], b, mesh, span)
    return found


def _around_central_curves(
    pair: ModePair, z: Complexes, b: int, mesh: AngleMesh, span: int
) -> Tori:
    """For particles whose smaller mode is b."""
    levels, radii = pair.values(z), np.abs(z)
    central = central_curve(pair, b, levels, radii[1 - b])
    levels = mixed(levels, central.mixing)
    section = (levels[b] - central.level) / central.curvature
    least = np.maximum(_CLEAR_OF_ERROR * central.spread, (_THINNEST * radii[1 - b]) ** 2)
    thin = np.flatnonzero(section < least)
    each = np.append(np.arange(z.shape[1]), thin)
    sections = np.append(np.maximum(section, least), 2 * least[thin])
    central = CentralCurve(*[part[each] for part in vars(central).values()])
    levels, radii, moved = levels[:, each], radii[:, each], np.isin(each, thin)
    levels[b, moved] = (central.level + central.curvature * sections)[moved]
    levels = mixed(levels, central.mixing.conj())
    radii[b] = np.where(np.isfinite(sections), np.sqrt(sections), radii[b])
    solved = _solved(pair, b, central, levels, radii, mesh)
    solved[0][:, ~_passes_through(z[:, each], b, central, solved[0], mesh, moved)] = np.nan
    both = _measured(pair, b, central, solved, mesh, span)
    found, wider = both[: z.shape[1]], both[z.shape[1] :]
    back = 1 - np.maximum(section[thin], 0) / least[thin]
    for near, far in ((found.tunes, wider.tunes), (found.actions, wider.actions)):
        near[:, thin] += back * (near[:, thin] - far)
    found.least_error[thin] += (
        np.abs(found.tunes[:, thin] - wider.tunes).max(axis=0)
        * least[thin]
        / radii[1 - b, thin] ** 2
    )
    np.maximum(found.actions, 0, out=found.actions)
    return found


def _solved(
    pair: ModePair, b: int, central: CentralCurve, levels: Floats, start: Floats, mesh: AngleMesh
) -> tuple[Floats, Complexes]:
    """The radii [mode, particle, point] and the gradients there; NaN where K folds."""
    radii = np.repeat(start[:, :, None], mesh.points, axis=2)
    slopes = np.full((2, *radii.shape), np.nan, complex)
    centre = np.zeros_like(radii, complex)
    centre[b] = central.at(mesh.turns[1 - b] + 0 * radii[0])
    left = np.arange(radii.shape[1])
    for _ in range(_STEPS):
        now = radii[:, left]
        values, slopes[:, :, left] = pair.gradients(centre[:, left] + now * mesh.turns[:, None])
        rises = along(slopes[:, :, left], mesh.turns[:, None])
        steps = np.array(solve(rises, levels[:, left, None] - values))
        radii[:, left] = now + np.clip(steps, -_LONGEST_STEP * now, _LONGEST_STEP * now)
        left = left[(np.abs(steps) / now).max(axis=(0, 2)) > _SETTLED]
        if not len(left):
            break
    radii[:, left] = np.nan
    return radii, slopes


def _passes_through(
    z: Complexes, b: int, central: CentralCurve, radii: Floats, mesh: AngleMesh, widened: Bools
) -> Bools:
    """Whether each torus holds its particle. Beyond a fold, another torus has the same levels.

    The particle has the radii of the nearest point of the mesh, but for what they change between
    points. A torus that was `widened` only has to enclose it.
    """
    own = z.copy()
    own[b] -= central.at(np.exp(1j * np.angle(z[1 - b]))[:, None]).ravel()
    nearness = along(np.exp(1j * np.angle(own))[:, :, None], mesh.turns[:, None]).sum(axis=0)
    beyond = np.abs(own) - radii[:, range(z.shape[1]), nearness.argmax(axis=1)]
    beyond[b, widened] = np.maximum(beyond[b, widened], 0)
    allowed = _BETWEEN_POINTS * np.ptp(radii, axis=2) + _THINNEST * np.abs(z[1 - b])
    return np.asarray((np.abs(beyond) <= allowed).all(axis=0))


def _measured(
    pair: ModePair,
    b: int,
    central: CentralCurve,
    solved: tuple[Floats, Complexes],
    mesh: AngleMesh,
    span: int,
) -> Tori:
    (radii, slopes), a = solved, 1 - b
    turns: Complexes = np.add(mesh.turns[:, None], 0 * radii)
    z: Complexes = np.multiply(radii, turns)
    z[b] += central.at(turns[a])
    rises = along(slopes, turns)
    weights = radii.prod(axis=0) / (rises[0, 0] * rises[1, 1] - rises[0, 1] * rises[1, 0])
    # A fold shows as a change of sign, and turns the measure inside out.
    weights[~(weights > 0).all(axis=1)] = np.nan
    weights /= weights.sum(axis=1, keepdims=True)
    images = pair.step(z)
    changes = 2 * radii * solve(rises, pair.values(images) - pair.values(z))
    images[b] -= central.at(images[a] / np.abs(images[a]))
    linear = np.exp(2j * np.pi * pair.tunes)[:, None, None]
    advances = np.angle(images * (mesh.turns[:, None] * linear).conj()) / (2 * np.pi)
    shifts = (advances * weights).sum(axis=2)
    aliased = mesh.error_of_sum((advances - shifts[:, :, None]) * weights).max(axis=0)
    squares = ((radii**2).sum(axis=0) * weights).sum(axis=1)
    changes /= squares[:, None]
    steady = changes
    if span > 1:
        steady = 2 * radii * solve(rises, pair.steady_change(z, span)) / squares[:, None]
    harmonics = mesh.sizes(steady * weights, HARMONICS).max(axis=0).T
    size = np.sqrt(squares) * pair.length
    missing, drift = pair.model.missing_terms(size), np.abs(changes).max(axis=(0, 2)) / 2
    low = np.abs(HARMONICS).sum(axis=1) <= (pair.map.degree or 0) + 2
    harmonics[low] += (span == 1) * missing / max(low.sum(), 1)
    # An image lies off the torus, which on a distorted one shifts its angles.
    own = (np.abs(changes) / (2 * radii)).max(axis=(0, 2)) * np.sqrt(squares)
    slant = own * (np.ptp(radii, axis=2) / radii.max(axis=2)).max(axis=0)
    least_error = (
        thresholds.TUNE_ROUNDING
        + aliased
        + pair.model.frame.rounding / size
        + (missing + slant) / (2 * np.pi)
    )
    actions = _actions(pair, b, central, z, turns, radii, slopes, rises) + 0 * shifts
    drift = drift + missing + 0 * squares
    return Tori(pair.tunes[:, None] + shifts, actions, drift, harmonics, least_error, aliased)


def _actions(
    pair: ModePair,
    b: int,
    central: CentralCurve,
    z: Complexes,
    turns: Complexes,
    radii: Floats,
    slopes: Complexes,
    rises: Floats,
) -> Floats:
    """The area that each angle's loop encloses in both modes, over 2 pi."""
    found = []
    betas = pair.betas[:, None, None]
    for mode in (0, 1):
        tangent = np.zeros_like(z)
        tangent[mode] = 1j * radii[mode] * turns[mode]
        if mode != b:
            tangent[b] = central.at(turns[mode], slope=True)
        tangent -= turns * solve(rises, along(slopes, tangent).sum(axis=1))
        found.append(
            ((z.conj() * tangent).imag / betas).sum(axis=0).mean(axis=1) * betas[mode, 0] / 2
        )
    return np.array(found)
