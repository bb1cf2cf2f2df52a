"""When a particle counts as lost, in the map's own units."""

import numpy as np
from numpy.typing import NDArray

from quasinv.arrays import Floats, Point
from quasinv.errors import MapError
from quasinv.tracking.motion import Motion

# In the map's lengths: beyond any orbit that returns, and far inside the range of doubles.
_WIDE = 1e12
# The same where a steady force sweeps away whatever has left the bucket.
_SWEPT = 1e3
# A particle this many times further out than it started, and than the map's length, has left.
_FAR = 10
# It no longer circles if its angle moves by less than this share of the linear advance.
_STALLED = 0.1


def default_aperture(motion: Motion) -> Point:
    """The largest |q| and |p| of a particle that is not lost."""
    try:
        frame, scale = motion.map._frame, motion.map._scale
    except MapError:  # tracking needs no fixed point
        return _WIDE, _WIDE
    if scale.is_linear and np.isfinite(frame.tune):
        return np.inf, np.inf
    reach = scale.length * (_SWEPT if _is_accelerating(motion) else _WIDE)
    q = abs(frame.q) + reach
    p = abs(frame.p) + reach * float(np.hypot(1, frame.alpha) / abs(frame.beta))
    # Where p becomes q they share a limit, which the fastest loop needs.
    return (q, q) if motion.reversible else (q, p)


def _is_accelerating(motion: Motion) -> bool:
    """Whether the kick stays bounded along q, with a mean that is not zero, as in an RF bucket."""
    if motion.reversible or not motion.compiled or motion.periods[0] is not None:
        return False
    frame, length = motion.map._frame, motion.map._scale.length
    q = frame.q + length * np.linspace(-100, 100, 1001)
    kicks = motion.map(q, frame.p)[1] - frame.p
    with np.errstate(all="ignore"):
        halves = kicks[:500].mean(), kicks[501:].mean()
        bounded = np.abs(kicks).max() < 1.5 * np.abs(kicks[400:601]).max()
        steady = halves[0] * halves[1] > 0 and min(np.abs(halves)) > 0.02 * np.abs(kicks).max()
    return bool(bounded and steady)


def has_escaped(
    motion: Motion, start: tuple[Floats, Floats], end: tuple[Floats, Floats]
) -> NDArray[np.bool_]:
    """Lost, or far out and no longer circling the fixed point, however slowly it recedes."""
    frame = motion.frame

    def place(q: Floats, p: Floats) -> NDArray[np.complex128]:
        x, y = frame.normalised(q - frame.q, p - frame.p)
        z: NDArray[np.complex128] = x + 1j * y
        return z

    with np.errstate(all="ignore"):
        last = place(*end)
        far = np.abs(last) > _FAR * np.maximum(np.abs(place(*start)), motion.length)
        if far.any():
            # Doubled, so that a particle that changes sides each turn stands still too.
            moved = np.abs(np.angle((place(*motion.step(*end)) / last) ** 2))
            linear = np.abs(np.angle(np.exp(4j * np.pi * frame.advance)))
            far &= ~(moved > _STALLED * linear)
    escaped: NDArray[np.bool_] = far | np.isnan(last)
    return escaped
