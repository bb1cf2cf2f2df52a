"""The bodies of xtrack's magnets: how each model splits the motion, and each integrator."""

import functools
import math
from dataclasses import dataclass

from quasinv.interop.codes.xsuite.fields import NoStagesError, Stages
from quasinv.maps.stages.exact import ExactDrift, SectorBend, Solenoid
from quasinv.maps.stages.kicks import Multipole, Potential, WeakFocusing
from quasinv.maps.stages.linear import Drift, LinearMagnet
from quasinv.maps.stages.stage import Flow
from quasinv.maps.stages.thick import (
    LEAPFROG,
    YOSHIDA4,
    YOSHIDA6,
    Schedule,
    Thick,
    leapfrogs,
    schedule,
)

# xtrack's numbers for its models and integrators.
SOLENOID, THIN, ADAPTIVE, FULL, BEND_KICK, ROT_KICK, MAT_KICK, EXACT, EXPANDED = range(-2, 7)
ROT_KICK_LOW, ROT_KICK_HIGH, MAT_KICK_EXACT = range(7, 10)
TEAPOT, ORDER6, UNIFORM, ORDER4, ORDER8 = range(1, 6)

STRAIGHT = 1e-8  # xtrack takes a smaller curvature or field as none
_KICK_ANGLE = 2 * 3.14159 * 0.5e-3  # by default a bend has a kick for each such angle
# Solution D of Yoshida, Phys. Lett. A 150, 262 (1990).
_EIGHTH = (
    *(0.914844246229740, 0.253693336566229, -1.44485223686048, -0.158240635368243),
    *(1.93813913762276, -1.96061023297549, 0.102799849391985),
)
_STEPS = {
    TEAPOT: LEAPFROG,
    UNIFORM: LEAPFROG,
    ORDER4: YOSHIDA4,
    ORDER6: YOSHIDA6,
    ORDER8: leapfrogs([*_EIGHTH, 1 - 2 * sum(_EIGHTH), *_EIGHTH[::-1]]),
}


@dataclass(frozen=True)
class Body:
    """A magnet or a slice of one. Its strengths are as the particle feels them."""

    length: float
    model: int
    integrator: int
    kicks: int
    curvature: float
    thin_angle: float  # a Multipole's hxl
    # The dipole and the gradient that a model may take out of the kick, for each metre.
    k0: float
    k1: float
    ks: float
    # All else, integrated and without factorials, with at least two orders.
    normal: tuple[float, ...]
    skew: tuple[float, ...]

    @property
    def is_approximate(self) -> bool:
        """There xtrack takes a curved gradient's kick at a position that it has already left."""
        curved = self.curvature or self.thin_angle
        return self.model == MAT_KICK_EXACT and bool(curved and any((self.k1, *self.normal[:2])))

    def stages(self) -> Stages:
        if self.model == THIN or not self.length:
            turns = self.model in (THIN, SOLENOID, EXACT, EXPANDED) or self._is_unbent()
            return self._kick(1.0, self.k0, self.k1, self.k0, turns)
        drift, inner, kick = self._split()
        count = self.kicks or self._default_kicks()
        if count < 0:
            raise NoStagesError
        first = len(drift)
        moves: Schedule = tuple((first + k, 1.0) for k in range(len(kick)))
        if self.model == MAT_KICK_EXACT:  # what an exact drift has beyond a paraxial one
            beyond = (first + len(kick), 0.5), (first + len(kick) + 1, 0.5)
            kick += ExactDrift(self.length), Drift(-self.length)
            moves = beyond + moves + beyond
        return (Thick(drift + kick, *_schedule(self.integrator, count, inner, moves)),)

    def _is_unbent(self) -> bool:
        polar = self.model in (FULL, ROT_KICK, ROT_KICK_LOW, ROT_KICK_HIGH)
        return polar and abs(self.curvature) < STRAIGHT

    def _default_kicks(self) -> int:
        return max(1, int(abs(self.length * self.curvature) / _KICK_ANGLE))

    def _split(self) -> tuple[tuple[Flow, ...], Schedule, tuple[Flow, ...]]:
        """The parts of the motion between two kicks, their order, and the parts of a kick."""
        length, h, k0, k1 = self.length, self.curvature, self.k0, self.k1
        whole: Schedule = ((0, 1.0),)
        if self.model in (MAT_KICK, MAT_KICK_EXACT):
            matrix = LinearMagnet(length, k0 * h + k1, -k1, h - k0, h)
            return (matrix,), whole, self._kick(length, 0.0, 0.0, 0.0, False)
        if self.model == BEND_KICK:
            bend = SectorBend(length, h * (abs(h) >= STRAIGHT), k0 * (abs(k0) >= STRAIGHT))
            return (bend,), whole, self._kick(length, 0.0, k1, 0.0, False)
        if self.model in (SOLENOID, EXACT, EXPANDED) or self._is_unbent():
            free: Flow = Drift(length) if self.model == EXPANDED else ExactDrift(length)
            if self.model == SOLENOID:
                free = Solenoid(length, self.ks, True)
            return (free,), whole, self._kick(length, k0, k1, k0, True)
        polar = SectorBend(length, h, 0.0)
        if self.model == ROT_KICK_LOW:
            return (polar,), whole, self._kick(length, k0, k1, k0, False)
        if self.model not in (FULL, ROT_KICK, ROT_KICK_HIGH):
            raise NoStagesError
        # The dipole has an integrator of its own, between two kicks of the rest.
        inner = YOSHIDA6 if self.model == ROT_KICK_HIGH else YOSHIDA4
        return (polar, Multipole(length, (k0,))), inner, self._kick(length, 0.0, k1, k0, False)

    def _kick(self, per: float, k0: float, k1: float, bent: float, turns: bool) -> tuple[Flow, ...]:
        """As flows of length `per`, with `k0` and `k1`, and the dipole `bent` in curved terms.

        With `turns`, the reference frame turns in the kick, and not between the kicks.
        """
        length = self.length
        angle = (self.curvature * length + self.thin_angle) * turns / per
        h = self.curvature + (self.thin_angle / length if length else 0.0)
        normal = [strength / per for strength in self.normal]
        focusing = h * (bent * length / per + normal[0]) - angle**2
        cubic = h * (self.k1 * length / per + normal[1])
        normal[0] += k0 * length / per - angle
        normal[1] += k1 * length / per
        kick = Multipole(per, tuple(normal), tuple(strength / per for strength in self.skew))
        if not (h or angle):
            return (kick,)
        curved = Potential(per, ((2, 0, focusing / 2), (3, 0, cubic / 3), (1, 2, -cubic / 2)))
        return (kick, curved, WeakFocusing(per, angle)) if turns else (kick, curved)


@functools.lru_cache(maxsize=256)
def _schedule(integrator: int, count: int, drift: Schedule, kick: Schedule) -> tuple[Schedule, int]:
    """One step, and how many such steps give at least `count` kicks."""
    step = _STEPS[integrator]
    if integrator == TEAPOT and count > 1:
        end = 1 / (2 * (count + 1))
        step = schedule([end, *[count / (count**2 - 1)] * (count - 1), end], [1 / count] * count)
    moves = [(part, own * share) for k, share in step for part, own in (drift, kick)[k]]
    return tuple(moves), math.ceil(count / (len(step) // 2))
