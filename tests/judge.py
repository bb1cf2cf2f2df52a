"""The truth for the surveys: NumPy tracking and a frequency analysis. It imports no quasinv.

A tune is the mean advance of a linear mode's phase, which is right for a locked particle too, and
cannot fall on a sideband. What the larger mode forces on the smaller is taken out first. Each
tune comes with a doubt, its spread over the run and its halves. Infinite means "cannot tell".
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

TURNS = 4096  # for a tune
LONGER = 32_768  # for a disputed one
SURVIVAL = 10_000
REGULAR = 1e-6  # the largest doubt of a regular particle
HARMONICS = np.arange(-8, 9)
_RECORDED = 6_000_000  # particles times turns in memory


def apart(a, b):
    return np.abs((a - b + 0.5) % 1 - 0.5)


class Dynamics:
    """A map as `step(z, *constants)`, with z as [variable, particle], in the order x, px, y, py.

    Each constant gets a last axis for the particle, so that many maps are tracked at once.
    `size` is an amplitude beyond which nothing is of interest.
    """

    steady = REGULAR

    def __init__(self, step, constants, variables, size):
        self.step, self.size = step, size
        self.constants = [np.asarray(c)[..., None] for c in constants]
        self.centre, unit = np.zeros((variables, 1)), np.eye(variables)
        for _ in range(8):
            h = 1e-7 * size * unit
            self.matrix = (self(self.centre + h) - self(self.centre - h)) / (2 * h[0, 0])
            self.centre -= np.linalg.solve(self.matrix - unit, self(self.centre) - self.centre)
        values, vectors = np.linalg.eig(self.matrix)
        is_fixed = np.abs(self(self.centre) - self.centre).max() < 1e-10 * size
        self.is_stable = is_fixed and np.abs(np.abs(values) - 1).max() < 1e-7
        if not self.is_stable:
            return
        areas = (vectors[::2].conj() * vectors[1::2]).imag  # [plane, vector]
        total = areas.sum(axis=0)
        modes = sorted(np.flatnonzero(total > 0), key=lambda k: -areas[0, k] / total[k])
        self.tunes = np.angle(values[modes]) / (2 * np.pi) % 1
        self.vectors = vectors[:, modes] / np.sqrt(total[modes])
        self.rows = 2 * np.linalg.inv(np.hstack([self.vectors, self.vectors.conj()]))[: len(modes)]
        flip = np.array([[1], [1], [-1], [-1]])[:variables]
        z = self.outward(1e-3 * size * np.exp(1j * np.arange(1, len(modes) + 1))[:, None])
        self.is_mirrored = np.abs(self(flip * z) - flip * self(z)).max() < 1e-14 * size

    def __call__(self, z):
        return np.array(self.step(z, *self.constants))

    def outward(self, h):
        """Points from the modes' complex amplitudes, whose squares are twice the actions."""
        return self.centre + (self.vectors @ h).real

    def advance(self, z, constants, turns, record=False):
        """The last points, or with `record` all of them as [turn, variable, particle]."""
        orbit = np.empty((turns * record, *np.shape(z)))
        with np.errstate(all="ignore"):
            for turn in range(turns):
                z = self.step(z, *constants)
                if record:
                    orbit[turn] = z
        return orbit if record else np.array(z)

    def aperture(self, directions, turns=256):
        """How far particles stay along each of these [variable, ray], to 4 %; at most `size`."""
        low = np.full(directions.shape[1], 1e-4 * self.size)
        for ratio in 10**0.25, 10 ** (0.25 / 16):
            radii = low[:, None] * ratio ** np.arange(1, 17)
            z = self.centre + (directions[..., None] * radii).reshape(len(directions), -1)
            stays = _within(self.advance(z, self.constants, turns), self.size).reshape(radii.shape)
            low = low * ratio ** np.cumprod(stays, axis=1).sum(axis=1)
        return np.minimum(low, self.size)


def _within(z, size):
    return np.abs(z).max(axis=0) < 1e3 * size


def _window(count):
    t = (np.arange(count) + 0.5) / count
    weights = np.exp(-1 / (t * (1 - t)))
    return weights / weights.sum()


def _mean(x):
    """Weighted means over the whole of the last axis, and over each half."""
    half = x.shape[-1] // 2
    return x @ _window(x.shape[-1]), x[..., :half] @ _window(half), x[..., -half:] @ _window(half)


def _wave(tune, count):
    return np.exp(-2j * np.pi * tune[:, None] * np.arange(count))


def _goes_round_once(h, tune):
    """Whether the points, in the order of their phase at this tune, draw a curve around zero."""
    curve = np.take_along_axis(h, np.argsort(tune[:, None] * np.arange(h.shape[1]) % 1), axis=1)
    steps = np.angle(np.roll(curve, -1, axis=1) * curve.conj()) / (2 * np.pi)
    return (np.abs(steps).max(axis=1) < 0.1) & (np.rint(steps.sum(axis=1)) == 1)


def _strongest_line(h):
    """It must draw a curve, or have most of the power: a phase's sideband has 34 % at most."""
    count = h.shape[1]
    peak = np.abs(np.fft.fft(h * _window(count))).argmax(axis=1) / count
    wave = _wave(peak, count - 1)
    tune, *halves = np.angle(np.divide(_mean(h[:, 1:] * wave), _mean(h[:, :-1] * wave))) / 2 / np.pi
    doubt = np.max([apart(*halves), *apart(np.array(halves), tune)], axis=0)
    share = np.abs(_mean(h * _wave(tune, count))[0]) ** 2 / _mean(np.abs(h) ** 2)[0]
    return tune % 1, np.where((share > 0.6) | _goes_round_once(h, tune), doubt, np.inf)


def frequency(h):
    """The tune and its doubt, for each complex signal [particle, turn]."""
    steps = h[:, 1:] * h[:, :-1].conj()
    usual = np.angle(steps.sum(axis=1))
    excess = np.angle(steps * np.exp(-1j * usual)[:, None]) / (2 * np.pi)
    means = _mean(excess)
    tune, doubt = (usual / (2 * np.pi) + means[0]) % 1, np.ptp(means, axis=0)
    # A signal that passes through zero has no winding number, though its halves may nearly agree.
    radii = np.abs(steps)
    grazes = (radii.min(axis=1) < 0.02 * radii.mean(axis=1)) & (doubt > 1e-8)
    if (torn := grazes | (np.abs(excess).max(axis=1) > 0.4)).any():
        tune[torn], doubt[torn] = _strongest_line(h[torn])
    doubt[~radii.any(axis=1)] = np.inf  # at rest
    return tune, doubt


def _free_frequency(h, driver, allowed):
    """That of h without the `allowed` harmonics [harmonic, particle] of the driver's tune."""
    count, forced, sizes = h.shape[1], 0, []
    turn, wave = _wave(driver, count), _wave(HARMONICS[0] * driver, count)
    weighted = h * _window(count)
    for possible in allowed:
        size = np.einsum("ij,ij->i", weighted, wave) * possible
        forced, wave = forced + size[:, None] * wave.conj(), wave * turn
        sizes.append(np.abs(size))
    tune, doubt = frequency(h - forced)
    line = HARMONICS[np.argmax(sizes, axis=0)] * driver
    free, mirror = (np.abs((weighted * _wave(f, count)).sum(1)) for f in (tune, 2 * line - tune))
    # A strong harmonic with a line close on each side may as well be a libration in a resonance.
    gap, strongest = apart(line, tune), np.max(sizes, axis=0)
    librates = (gap < 0.03) & (mirror > np.where(strongest > 1.5 * free, 0.02, 0.2) * free)
    return tune, np.where((librates | (gap < 8 / count)) & (strongest > free / 2), np.inf, doubt)


def tunes_of(h, is_mirrored, linear):
    """Tunes and doubts [mode, particle], from the modes' signals [mode, particle, turn]."""
    tunes, doubts = np.array([frequency(signal) for signal in h]).transpose(1, 0, 2)
    if len(h) == 1:
        return tunes, doubts
    each, small = np.arange(h.shape[1]), (np.abs(h[..., ::7]) ** 2).sum(axis=2).argmin(axis=0)
    driver, own, doubt = tunes[1 - small, each], tunes[small, each], doubts[small, each]
    # With a mirror symmetry in y nothing forces y, and only even harmonics of y force x.
    allowed = np.logical_not(is_mirrored) | (small == 0) & (HARMONICS[:, None] % 2 == 0)
    slack = 1e-9 + 10 * (doubt + doubts[1 - small, each])
    follows = (allowed & (apart(HARMONICS[:, None] * driver, own) < slack)).any(axis=0)
    if (k := np.flatnonzero(follows & (doubts[1 - small, each] < 1e-5))).size:
        found = _free_frequency(h[small[k], k], driver[k], allowed[:, k])
        tunes[small[k], k], doubts[small[k], k] = found
        # If what is left lies on a harmonic too, the line that was taken out may be a locked one.
        orders = np.arange(-40, 41)[:, None]
        follows[k] = (apart(orders * driver[k], found[0]) < 1e-6).any(axis=0)
        # So it may if it lay nearer to the linear tune than what is left.
        bare = linear[small[k], k]
        follows[k] |= apart(own[k], bare) < apart(found[0], bare)
    doubts[small[follows], each[follows]] = np.inf
    return tunes, doubts


@dataclass
class Verdict:
    tunes: np.ndarray  # [mode, particle]
    doubts: np.ndarray
    lost: np.ndarray  # within SURVIVAL turns
    steady: float = REGULAR

    @property
    def regular(self):
        return ~self.lost & (self.doubts.max(axis=0) < self.steady)


def _judge(maps, z, turns, survival):
    """One Dynamics for each particle; all have the same step."""
    constants = [np.concatenate(c, axis=-1) for c in zip(*(d.constants for d in maps), strict=True)]
    rows, centres, sizes, mirrored, linear = (
        np.array([getattr(d, name) for d in maps])
        for name in ("rows", "centre", "size", "is_mirrored", "tunes")
    )
    orbit = maps[0].advance(z, constants, turns, record=True)
    stays = _within(orbit[-1], sizes)
    tunes, doubts = np.full((2, len(z) // 2, len(maps)), [[[np.nan]], [[np.inf]]])
    for k in np.array_split(np.flatnonzero(stays), 1 + stays.sum() * turns // 100_000):
        if k.size:
            h = rows[k] @ (orbit[:, :, k].T - centres[k])
            tunes[:, k], doubts[:, k] = tunes_of(h.transpose(1, 0, 2), mirrored[k], linear[k].T)
    if survival > turns and stays.any():
        rest = [np.ascontiguousarray(c[..., stays]) for c in (orbit[-1], *constants)]
        stays[stays] = _within(maps[0].advance(rest[0], rest[1:], survival - turns), sizes[stays])
    return np.vstack([tunes, np.where(np.isnan(doubts), np.inf, doubts), ~stays])


def verdicts(samples, turns=TURNS, survival=SURVIVAL):
    """A Verdict for each (Dynamics, points [variable, particle])."""
    groups, found = defaultdict(list), {}
    for k, (d, _) in enumerate(samples):
        groups[d.step, *(c.shape for c in d.constants)].append(k)
    for members in groups.values():
        maps = [samples[k][0] for k in members for _ in samples[k][1].T]
        z, most = np.hstack([samples[k][1] for k in members]), _RECORDED // turns
        with np.errstate(all="ignore"):
            parts = [
                _judge(maps[k : k + most], z[:, k : k + most], turns, survival)
                for k in range(0, len(maps), most)
            ]
        table = np.hstack([np.empty((len(z) + 1, 0)), *parts])
        ends = np.cumsum([samples[k][1].shape[1] for k in members])[:-1]
        for k, part in zip(members, np.split(table, ends, axis=1), strict=True):
            found[k] = Verdict(*np.split(part[:-1], 2), part[-1] > 0, samples[k][0].steady)
    return [found[k] for k in range(len(samples))]
