"""Where the answers of two invariants hold: one turn on shells of tori, confirmed by tracking."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from quasinv.analysis.common import harmonics
from quasinv.analysis.common.cell import ring_line
from quasinv.analysis.common.trial import TOLERANCE, Trial, trial_turns
from quasinv.analysis.coupled.lattice import HARMONICS
from quasinv.analysis.coupled.surface import Modes, Surface, along
from quasinv.analysis.coupled.tori import Tori, tori_through
from quasinv.arrays import Floats
from quasinv.theory.coupled.resonances import Line
from quasinv.tracking.matrices import solve

FINE, COARSE = 0.01, 0.03  # the last step in the logarithm of the radius
_WIDEST = math.log(2)
_PHASES = 24  # tried at each tilt, for the torus that reaches furthest out
_START = 2.0**-7  # of the map's length
# Invariants that drift by rounding only, this many of the map's lengths out, hold everywhere.
_EXACT, _EVERYWHERE, _FURTHEST = 1e-11, 100, 1e6
_TRACKED_SHELLS = 4
_FOLD_TILTS = 40
_OFF_AXIS = 0.1  # a tilt at which the small mode's slope can still be measured
# Next to a resonance two lines of an orbit beat, and a usual trial is too short to part them.
_PATIENCE = 16


@dataclass(frozen=True)
class Shell:
    """Tori through an ellipsoid, from the horizontal axis to the vertical one."""

    radius: float
    points: Modes
    tori: Tori


def _rises(surface: Surface, radius: float, tilt: Floats) -> Floats:
    """[invariant, mode, tilt]: the slope of each invariant by each action, over all phases."""
    tilt = np.clip(tilt, _OFF_AXIS, np.pi / 2 - _OFF_AXIS)
    radii = radius * np.array([np.cos(tilt), surface.aspect * np.sin(tilt)])
    turns = np.exp(2j * np.pi * np.outer([1, 8], np.arange(13)) / 13)[:, None]
    slopes = surface.gradients(radii[:, :, None] * turns)[1]
    found: Floats = along(slopes, turns).mean(axis=-1) / radii
    return found


def shell_at(surface: Surface, radius: float, tilts: int) -> Shell:
    tilt = np.linspace(0, np.pi / 2, tilts)[:, None]
    phases = np.exp(2j * np.pi * np.outer([1, 7], np.arange(_PHASES) + 0.3) / _PHASES)[:, None]
    z = radius * np.array([np.cos(tilt), surface.aspect * np.sin(tilt)]) * phases
    with np.errstate(all="ignore"):
        # Mixed invariants may fall outwards, so the furthest torus is told by its actions.
        actions = solve(_rises(surface, radius, tilt[:, 0])[..., None], surface.values(z))
        reach = actions[0] + actions[1] / surface.aspect**2
    points = z[:, range(tilts), reach.argmax(axis=1)]
    return Shell(radius, points, tori_through(surface, points))


def folds_on(surface: Surface, radius: float) -> bool:
    """Whether the invariants stop telling the actions apart, at more tilts than a shell has."""
    tilt = np.linspace(_OFF_AXIS, np.pi / 2 - _OFF_AXIS, _FOLD_TILTS)
    (a, b), (c, d) = _rises(surface, radius, tilt)
    return not (a * d > b * c).all()


def drift_limit(tolerance: float) -> float:
    """A tune is about a hundred times better than the drift, which need not follow it down."""
    return min(100 * tolerance, max(tolerance, TOLERANCE))


def _spectrum(corners: list[Tori]) -> tuple[Floats, Floats, Floats]:
    """[harmonic, cell]: the largest size, and the lowest and highest phase."""
    phases = np.array([np.tensordot(HARMONICS, x.tunes, 1) for x in corners])
    return np.max([x.harmonics for x in corners], axis=0), phases.min(axis=0), phases.max(axis=0)


def _corners(inner: Shell, outer: Shell) -> list[Tori]:
    return [x.tori[part] for x in (inner, outer) for part in (np.s_[:-1], np.s_[1:])]


def errors_between(surface: Surface, corners: list[Tori], slope: Any) -> tuple[Floats, Floats]:
    """The ring's tune error, and the share by which the amplitude wanders, at worst between tori.

    `slope` is how much a tune changes if an action does by the sum of both.
    """
    drift, blur = (
        np.max([getattr(x, name) for x in corners], axis=0) for name in ("drift", "blur")
    )
    swing = harmonics.swing(*_spectrum(corners), slope)
    return surface.cells * (harmonics.SAFETY * swing * (slope + drift) + blur), swing / 2


def slope_between(inner: Tori, outer: Tori) -> Any:
    """Of the tunes, against the change of the actions as a share of their sum."""
    moved = np.abs(outer.actions - inner.actions).max(axis=0) / outer.actions.sum(axis=0)
    return np.abs(outer.tunes - inner.tunes).max(axis=0) / np.maximum(moved, 1e-3)


class Ball:
    """`shells` rise from next to the fixed point. Between them the tunes are right."""

    def __init__(self, surface: Surface, tolerance: float, finest: float = FINE) -> None:
        self.surface, self.tolerance, self.finest = surface, tolerance, finest
        self.tilts = 9 if finest == FINE else 5
        self.shells: list[Shell] = []
        self.slopes: list[float] = []  # of every shell found, also those that tracking refused
        self.endless = False
        self.beyond: Shell | None = None  # the shell that was refused, unless tracking ended it
        if surface.model.is_at_hand and self._start():
            self._climb()

    @property
    def radius(self) -> float:
        return math.inf if self.endless else self.shells[-1].radius if self.shells else 0.0

    def slope_at(self, radius: Floats) -> Any:
        """The steepest on the way out to each radius, which grows as its square."""
        radii = np.array([shell.radius for shell in self.shells])
        at = np.minimum(np.searchsorted(radii, radius), len(radii) - 1)
        return np.array(self.slopes)[at] * (radius / radii[at]) ** 2

    def _load(self, inner: Shell, outer: Shell) -> tuple[float, float]:
        """The share of what is allowed that the gap between two shells takes up, and its slope."""
        corners = _corners(inner, outer)
        with np.errstate(all="ignore"):
            slope = max(
                slope_between(inner.tori, outer.tori).max(), slope_between(*corners[2:]).max()
            )
            error, wander = errors_between(self.surface, corners, slope)
            drift = outer.tori.drift.max() / drift_limit(self.tolerance)
            load = np.max([error.max() / self.tolerance, wander.max() / harmonics.WANDER, drift])
            if load <= 1 and folds_on(self.surface, outer.radius):
                load = np.inf
        return float(np.nan_to_num(load, nan=np.inf)), float(slope)

    def _start(self) -> bool:
        surface = self.surface
        least = max(surface.model.scale.floor, 100 * surface.model.frame.rounding / self.tolerance)
        radius, least = _START, max(least / surface.length, 1e-6)
        while True:
            inner, outer = (shell_at(surface, x * max(radius, least), self.tilts) for x in (1, 1.2))
            load, slope = self._load(inner, outer)
            # Inside the first shell nothing is looked at, so it has to pass with room to spare.
            if load < (0.5 if radius > least else 1):
                self.shells, self.slopes = [outer], [slope]
                return True
            if radius <= least:
                return False
            radius /= 8

    def _climb(self) -> None:
        step, ceiling = _WIDEST, math.inf
        while step >= self.finest and not self.endless and self.radius < _FURTHEST:
            found = shell_at(self.surface, self.radius * math.exp(step), self.tilts)
            load, slope = self._load(self.shells[-1], found)
            if load > 1:
                ceiling, step, self.beyond = step, step / 2, found
                continue
            self.shells.append(found)
            self.slopes.append(max(slope, self.slopes[-1]))
            self.endless = found.radius > _EVERYWHERE and found.tori.drift.max() < _EXACT
            # Halve the way to a step that failed; past it, lengthen the stride again.
            ceiling -= step
            if ceiling < self.finest and load < 0.5:
                ceiling = math.inf
            step = min(2 * step, _WIDEST) if math.isinf(ceiling) else max(ceiling / 2, self.finest)

    def confirm(self) -> "Ball":
        """Without the shells from the first on which tracking disagrees."""
        turns = trial_turns(self.surface.map)
        count = self._borne_out(turns) or self._borne_out(_PATIENCE * turns)
        if count < len(self.shells):
            del self.shells[count:]
            self.endless, self.beyond = False, None
        return self

    def _borne_out(self, turns: int) -> int:
        """How many shells, from the innermost."""
        count = len(self.shells)
        while count:
            chosen = np.unique(np.rint(count - np.geomspace(1, count, _TRACKED_SHELLS)).astype(int))
            shells = [self.shells[k] for k in chosen]
            # The first tilt lies in an invariant plane of most maps, and proves the least.
            points, tunes = (
                np.hstack(x)
                for x in zip(*[(x.points[:, 1:], x.tori.tunes[:, 1:]) for x in shells], strict=True)
            )
            trial = Trial(self.surface.map, list(self.surface.outward(points)), turns)
            if (good := trial.bears_out(tunes, self.tolerance)).all():
                break
            count = int(chosen[np.argmin(good) // (self.tilts - 1)])
        return count

    @property
    def limit(self) -> str:
        """What ends the trust."""
        if self.endless:
            return "nothing"
        if not self.shells or self.beyond is None:
            return "tracking" if self.slopes else "rounding"
        last, drift = self.shells[-1], self.beyond.tori.drift.max()
        if np.isnan(drift) or folds_on(self.surface, self.beyond.radius):
            return "the end of K's tori"
        if drift > drift_limit(self.tolerance):
            cut = self.surface.model.missing_terms(self.beyond.radius * self.surface.length)
            return "the map's degree" if cut > drift / 4 else "the drift of K"
        spectrum = _spectrum(_corners(last, self.beyond))
        each = harmonics.swings(*spectrum, self._load(last, self.beyond)[1])
        harmonic, cell = np.unravel_index(each.argmax(), each.shape)
        j, k = HARMONICS[harmonic]
        line = Line.near(j, k, last.tori.tunes[:, cell])
        return f"the resonance {ring_line(self.surface.map, line)}"


def ball_of(surface: Surface, tolerance: float = TOLERANCE) -> Ball:
    if tolerance not in surface.kept:
        surface.kept[tolerance] = Ball(surface, tolerance).confirm()
    found: Ball = surface.kept[tolerance]
    return found
