"""The linear map of a function whose size is not known, by finite differences."""

from collections.abc import Callable, Sequence

import numpy as np

from quasinv.arrays import Floats

# Differences are tried at all of these. None is a round number, which could be a whole period.
_STEPS = 0.7390851 * 2.0 ** -np.arange(-4, 84)
# Far out a bounded force is lost against the linear terms, and differences agree on a wrong
# slope. So the smallest steps that reach this accuracy decide, not the most accurate ones.
AGREED = 1e-7
_ROUGHLY = 1e-4  # all that a narrow kick may reach, if the function is noisy
_ABRUPT = 1e-5  # no smooth map's differences settle by this factor in one step
_CHANCE = 4  # so few steps can agree by chance
_SMALL = 1e-6  # a run that ends abruptly above this step has met a kink, and is true
_SPAN = 5  # further steps that go into each error


def jacobian(step: Callable[..., Sequence[Floats] | Floats], z: Floats, period: float) -> Floats:
    """By extrapolated central differences, at the step size where they agree best."""
    count = len(z)
    offsets = np.einsum("ij,s,h->ijsh", np.eye(count), [1, -1], _STEPS)
    points = (z[:, None, None, None] + offsets).reshape(count, -1)
    images = np.reshape(step(*points), offsets.shape)  # [image, by, side, step]
    with np.errstate(all="ignore"):
        slopes = (images[:, :, 0] - images[:, :, 1]) / (2 * _STEPS)
        plain = np.abs(np.diff(slopes)).max(axis=0)
        settles = plain[:, 1:] < _ABRUPT * plain[:, :-1]
        for order in (4, 16, 64):
            slopes = (order * slopes[..., 1:] - slopes[..., :-1]) / (order - 1)
        change = np.abs(np.diff(slopes)).max(axis=0)
        # Steps lost in the rounding of z agree with each other, and are wrong.
        sizes = np.abs(z).max() + period + np.abs(images).max(axis=(0, 2))[:, _SPAN:]
        error = np.maximum(change[:, 1:], change[:, :-1]) + 1e-16 * sizes / _STEPS[_SPAN:]
        error = np.nan_to_num(error / np.abs(slopes).max(axis=0)[:, 1:-1], nan=np.inf)
        return np.array([_column(slopes[:, k, 1:-1], error[k], settles[k]) for k in range(count)]).T


def _column(slopes: Floats, errors: Floats, settles: Floats) -> Floats:
    """The accurate slopes, unless rougher ones from smaller steps clearly contradict them."""
    fine, rough = (_best_step(errors, settles, agreed) for agreed in (AGREED, _ROUGHLY))
    apart = np.abs(slopes[:, fine] - slopes[:, rough]).max() / np.abs(slopes[:, rough]).max()
    return slopes[:, rough if rough > fine and apart > 30 * errors[rough] else fine]


def _best_step(errors: Floats, settles: Floats, agreed: float) -> int:
    """The most accurate of the last run of steps that agree."""
    good = np.flatnonzero(errors < agreed)
    if not len(good):
        return int(errors.argmin())
    runs = np.split(good, np.flatnonzero(np.diff(good) > 1) + 1)
    *others, run = [x for x in runs if len(x) > _CHANCE] or runs
    # A step that is lost in a sum, as in sin(q + 1), also gives one wrong slope many times. That
    # run ends all at once, where a true one fades into the nonlinear terms.
    while others and _STEPS[run[0]] < _SMALL and settles[run[0] - 1 :][:_SPAN].any():
        run = others.pop()
    return int(run[errors[run].argmin()])
