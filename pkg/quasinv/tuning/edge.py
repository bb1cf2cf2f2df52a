"""A ring's aperture from a few particles near its edge: quick, and with a little noise."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from quasinv.arrays import Bools, Floats
from quasinv.maps.kinds.chain import ChainModel

Track = Callable[[Floats, int], Floats]  # points [coordinate, particle], after so many turns

_COARSE, _FIRST_TURNS = 2.0 ** np.arange(-14, 1), 3  # in m
_SHORT, _LONG = 16, 8  # particles on each ray, for an eighth of the turns and for all


@dataclass(frozen=True)
class Effort:
    """The `seed` places the rays and the particles. A search that renews it cannot fit to them."""

    turns: int
    rays: int = 8
    seed: int = 0


def sampled_area(track: Track, orbit: Floats, rays: Floats, effort: Effort) -> float:
    """The mean of pi r^2 over `rays` [coordinate, ray], for the first loss at orbit + r * ray."""

    def bracket(radii: Floats, end: Floats, turns: int) -> tuple[Floats, Floats]:
        lives = _survivors(track, orbit[:, None, None] + rays[:, :, None] * radii, turns)
        padded, count = np.c_[0 * end, radii, end], lives.sum(axis=1)
        return padded[range(len(end)), count], padded[range(len(end)), count + 1]

    ones, rng = np.ones(rays.shape[1]), np.random.default_rng(effort.seed)
    low, high = bracket(np.outer(ones, _COARSE), ones, _FIRST_TURNS)
    # The long run has most of its particles near the edge, and some inside to find gaps.
    for count, power, turns in (_SHORT, 1, effort.turns // 8 + 1), (_LONG, 1 / 3, effort.turns):
        shares = ((np.arange(count) + rng.random((len(ones), 1))) / count) ** power
        low, high = bracket(high[:, None] * shares, high, turns)
    return float(np.pi * np.mean(((low + high) / 2) ** 2))


def _survivors(track: Track, starts: Floats, turns: int) -> Bools:
    """[ray, particle]: those before the first loss. The others are dropped on the way."""
    lives, done = np.ones(starts.shape[1:], bool), 0
    points = starts.copy()
    while done < turns and lives.any():
        more = min(max(3 * done, 8), turns - done)
        points[:, lives] = track(points[:, lives], more)
        lives &= (np.abs(points) < 1).all(axis=0)
        lives, done = np.logical_and.accumulate(lives, axis=1), done + more
    return lives


def angles(effort: Effort) -> Floats:
    """Evenly over half a circle, turned by chance."""
    offset = np.random.default_rng([effort.seed, 1]).random()
    return np.pi * (np.arange(effort.rays) + offset) / effort.rays


def ring_area(model: ChainModel, effort: Effort) -> float:
    """In proportion to that of `aperture_outline`; zero without stable motion."""
    chain, rays, turn = model.chain, np.zeros((4, effort.rays)), angles(effort)
    if not all(np.isfinite(chain.frame.modes[k // 2].tune) for k in model.own):
        return 0.0
    if model.variables == 4:
        rays[::2], size = (np.cos(turn), np.sin(turn)), 0.5
    else:
        rays[list(model.own)] = np.cos(2 * turn), np.sin(2 * turn)
        rays = np.array(chain.frame.displacement(*rays))
        size = 1 / chain.frame.modes[model.own[0] // 2].beta

    def track(points: Floats, turns: int) -> Floats:
        return chain.table.track(points, turns * chain.repeats)

    return size * sampled_area(track, chain.orbit, rays, effort)
