"""Tori through one ellipsoid of the beam, and what one turn tells of their tunes' error."""

from dataclasses import dataclass

import numpy as np

from quasinv.analysis import harmonics, thresholds
from quasinv.analysis.tori.mesh import HARMONICS, AngleMesh
from quasinv.analysis.tori.normalised import ModePair, along, coordinates
from quasinv.analysis.tori.tori import Tori, tori_through
from quasinv.arrays import Complexes, Floats, Real
from quasinv.maps.motion.matrices import solve

_PHASES = 24  # tried at each tilt, for the torus that reaches furthest out
_FOLD_TILTS = 40
_OFF_AXIS = 0.1  # a tilt at which the small mode's slope can still be measured


@dataclass(frozen=True)
class TorusShell:
    """Tori through an ellipsoid, from the horizontal axis to the vertical one."""

    radius: float
    points: Complexes
    tori: Tori
    mesh: AngleMesh
    slope: float  # see `slope_across`, from the shell before

    @property
    def tilts(self) -> int:
        return int(self.points.shape[1])

    @property
    def reach(self) -> float:
        return self.radius

    @property
    def drift(self) -> float:
        return float(self.tori.drift.max())

    def probes(self) -> tuple[Floats, Floats]:
        # The first tilt lies in an invariant plane of most maps, and proves the least.
        return coordinates(self.points[:, 1:]), self.tori.tunes[:, 1:]


def _rises(pair: ModePair, radius: float, tilt: Floats) -> Floats:
    """[invariant, mode, tilt]: the slope of each invariant by each action, over all phases."""
    tilt = np.clip(tilt, _OFF_AXIS, np.pi / 2 - _OFF_AXIS)
    radii = radius * np.array([np.cos(tilt), pair.aspect * np.sin(tilt)])
    turns = np.exp(2j * np.pi * np.outer([1, 8], np.arange(13)) / 13)[:, None]
    slopes = pair.gradients(radii[:, :, None] * turns)[1]
    found: Floats = along(slopes, turns).mean(axis=-1) / radii
    return found


def shell_at(
    pair: ModePair, radius: float, tilts: int, mesh: AngleMesh, inner: TorusShell | None = None
) -> TorusShell:
    tilt = np.linspace(0, np.pi / 2, tilts)[:, None]
    phases = np.exp(2j * np.pi * np.outer([1, 7], np.arange(_PHASES) + 0.3) / _PHASES)[:, None]
    z = radius * np.array([np.cos(tilt), pair.aspect * np.sin(tilt)]) * phases
    with np.errstate(all="ignore"):
        # Mixed invariants may fall outwards, so the furthest torus is told by its actions.
        actions = solve(_rises(pair, radius, tilt[:, 0])[..., None], pair.values(z))
        reach = actions[0] + actions[1] / pair.aspect**2
        tori = tori_through(pair, points := z[:, range(tilts), reach.argmax(axis=1)], mesh)
        slope = slope_across(inner.tori, tori) if inner else 0.0
    return TorusShell(radius, points, tori, mesh, slope)


def folds_on(pair: ModePair, radius: float) -> bool:
    """Whether the invariants stop telling the actions apart, at more tilts than a shell has."""
    tilt = np.linspace(_OFF_AXIS, np.pi / 2 - _OFF_AXIS, _FOLD_TILTS)
    (a, b), (c, d) = _rises(pair, radius, tilt)
    return not (a * d > b * c).all()


def drift_limit(tolerance: float) -> float:
    """The drift that a torus may have. It need not shrink as fast as the tolerance of its tunes."""
    return min(thresholds.DRIFT_PER_TUNE * tolerance, max(tolerance, thresholds.TOLERANCE))


def spectrum(corners: list[Tori]) -> tuple[Floats, Floats, Floats]:
    """[harmonic, gap between the corners]: the largest size, and the lowest and highest phase."""
    phases = np.array([np.tensordot(HARMONICS, x.tunes, 1) for x in corners])
    return np.max([x.harmonics for x in corners], axis=0), phases.min(axis=0), phases.max(axis=0)


def corners_between(inner: TorusShell, outer: TorusShell) -> list[Tori]:
    return [x.tori[part] for x in (inner, outer) for part in (np.s_[:-1], np.s_[1:])]


def errors_between(pair: ModePair, corners: list[Tori], slope: Real) -> tuple[Floats, Floats]:
    """The ring's tune error, and the share by which the amplitude wanders, at worst between tori.

    `slope` is how much a tune changes if an action does by the sum of both.
    """
    drift, least_error = (
        np.max([getattr(x, name) for x in corners], axis=0) for name in ("drift", "least_error")
    )
    swing = harmonics.swing(*spectrum(corners), slope)
    return pair.cells * (thresholds.SAFETY * swing * (slope + drift) + least_error), swing / 2


def slope_between(inner: Tori, outer: Tori) -> Floats:
    """Of the tunes, against the change of the actions as a share of their sum."""
    moved = np.abs(outer.actions - inner.actions).max(axis=0) / outer.actions.sum(axis=0)
    return np.asarray(
        np.abs(outer.tunes - inner.tunes).max(axis=0) / np.maximum(moved, thresholds.LEAST_SHIFT)
    )


def slope_across(inner: Tori, outer: Tori) -> float:
    """The steepest from one shell to the next, or along the outer one."""
    return float(max(slope_between(inner, outer).max(), slope_between(outer[:-1], outer[1:]).max()))
