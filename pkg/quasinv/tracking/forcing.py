"""Tells a mode that the other one drives from a mode that is locked on a resonance.

Both oscillate at a harmonic of the other mode, but only a driven one is pushed away from rest.
"""

from typing import cast

import numpy as np

from quasinv.arrays import Floats, Ints
from quasinv.maps.kinds.model import Model
from quasinv.maps.motion.motion import Motion, UnwrappedMotion
from quasinv.tracking.engine import Beam
from quasinv.tracking.escape import modes_of

# Particles on a circle keep each symmetry of the map, and a few turns add its higher harmonics.
_CIRCLE, _TURNS = 32, 4


def motion_of(motion: Motion, particles: Ints) -> Motion:
    """The motion of these particles alone, which differs if each has its own parameters."""
    given = (motion.whole if isinstance(motion, UnwrappedMotion) else motion).parameters
    if not given:
        return motion
    values = {name: x[particles] for name, x in given.items()}
    return cast(Model, motion.model).motion_with(values).unwrapped


def force(motion: Motion, modes: Ints, particles: Ints, radii: Floats, orders: Ints) -> Floats:
    """What each mode at rest gains in a turn, at this harmonic of the other with this radius."""
    rows, angles = np.arange(len(modes)), 2 * np.pi * np.arange(_CIRCLE) / _CIRCLE
    z = np.zeros((2, len(rows), _CIRCLE), complex)
    z[1 - modes, rows] = np.outer(radii, np.exp(1j * angles))
    motion = motion_of(motion, particles.repeat(_CIRCLE))
    starts = motion.frame.outward(*[x.ravel() for mode in z for x in (mode.imag, mode.real)])
    (beam := Beam(motion, starts, np.inf)).forward(_TURNS, every=1)
    pushed = modes_of(motion, list(beam.orbits)).reshape(2, -1, *z.shape[1:])[modes, 1:, rows]
    gains = np.abs((pushed * np.exp(-1j * np.outer(orders, angles))[:, None]).mean(axis=2))
    return np.asarray(np.fmax.reduce(gains / np.arange(1, _TURNS + 1), axis=1))
