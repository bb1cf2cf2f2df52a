"""When a particle counts as lost, in the map's own units."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from quasinv.arrays import Floats
from quasinv.errors import MapError
from quasinv.maps.motion.motion import Motion

# In the map's lengths: beyond any orbit that returns, and far inside the range of doubles.
_WIDE = 1e12
# The same outside an accelerating RF bucket, where a particle drifts away only slowly.
_SWEPT = 1e3
# A particle this many times further out than it started, and than the map's length, has left.
_FAR = 10
# It no longer circles if its angle moves by less than this share of the linear advance.
_STALLED = 0.1


def default_aperture(motion: Motion) -> tuple[Floats, Floats]:
    """The largest size of each coordinate of a particle that is not lost, and the fixed point's."""
    try:
        frame, scale = motion.model.frame, motion.model.scale
    except MapError:  # tracking needs no fixed point
        return np.full(motion.variables, _WIDE), np.zeros(motion.variables)
    if scale.is_linear and np.isfinite([mode.tune for mode in frame.modes]).all():
        return np.full(motion.variables, np.inf), np.abs(frame.centre)
    reach = scale.length * (_SWEPT if _is_accelerating(motion) else _WIDE)
    limits: Floats = np.abs(frame.centre) + reach * frame.extents
    # Where p becomes q they share a limit, which the fastest loop needs.
    return np.full(2, limits[0]) if motion.reversible else limits, np.abs(frame.centre)


def _is_accelerating(motion: Motion) -> bool:
    """Whether the kick stays bounded along q, with a mean that is not zero, as in an RF bucket."""
    if (
        motion.reversible
        or not motion.compiled
        or motion.variables > 2
        or motion.periods[0] is not None
    ):
        return False
    frame = motion.model.frame
    q = frame.q + motion.length * np.linspace(-100, 100, 1001)
    with np.errstate(all="ignore"):
        kicks = motion.model.step(q, np.full_like(q, frame.p))[1] - frame.p
        halves = kicks[:500].mean(), kicks[501:].mean()
        bounded = np.abs(kicks).max() < 1.5 * np.abs(kicks[400:601]).max()
        steady = halves[0] * halves[1] > 0 and min(np.abs(halves)) > 0.02 * np.abs(kicks).max()
    return bool(bounded and steady)


def modes_of(motion: Motion, points: Sequence[Floats]) -> NDArray[np.complex128]:
    """[mode, particle] as complex numbers, whose angles rise with the motion."""
    normalised = np.array(motion.frame.inward(*points))
    z: NDArray[np.complex128] = normalised[1::2] + 1j * normalised[::2]
    return z


def has_escaped(
    motion: Motion, start: Sequence[Floats], end: Sequence[Floats]
) -> NDArray[np.bool_]:
    """Lost, or far out and no longer circling the fixed point, however slowly it recedes."""
    with np.errstate(all="ignore"):
        last, first = modes_of(motion, end), np.linalg.norm(modes_of(motion, start), axis=0)
        far = np.abs(last) > _FAR * np.maximum(first, motion.length)
        if far.any():
            # Doubled, so that a particle that changes sides each turn stands still too.
            moved = np.abs(np.angle((modes_of(motion, motion.step(*end)) / last) ** 2))
            for k, mode in enumerate(motion.frame.modes):
                far[k] &= ~(
                    moved[k] > _STALLED * np.abs(np.angle(np.exp(4j * np.pi * mode.advance)))
                )
    escaped: NDArray[np.bool_] = (far | np.isnan(last)).any(axis=0)
    return escaped
