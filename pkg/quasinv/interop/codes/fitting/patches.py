"""The generating function of a map near the identity, by least squares on patches of the plane."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quasinv.arrays import Floats
from quasinv.interop.codes.fitting.region import Region
from quasinv.maps.chain.symplectic import FORM
from quasinv.maps.chain.table import Indices
from quasinv.maps.local.sampling import Tracker
from quasinv.maps.stages.fitted import GeneratingFunction, Patch, monomials

GOAL = 1e-9  # as a share of the amplitude
# Degrees to try, each with that in the momenta.
_THIN = (3, 0), (4, 0), (6, 0), (8, 0), (12, 0)
_THICK = (3, 3), (4, 4), (6, 4), (8, 4), (10, 5)
_THIN_CUTS, _THICK_CUTS = 300, 20
_WORTH_CUTTING = 1e-6  # a thick element's patches are slow to fit and to track
_GAIN = 3.0  # what a higher degree, or more patches, must gain to be kept


@dataclass(frozen=True, eq=False)
class _Fit:
    patch: Patch
    terms: Floats
    worst: float
    burden: float  # the excess error, summed over the patch's test points
    axis: int  # along which to cut it


@dataclass(frozen=True, eq=False)
class Target:
    """A map that leaves the origin in place, and whose matrix there is the identity."""

    track: Tracker
    region: Region

    @cached_property
    def test_points(self) -> tuple[Floats, Floats]:
        return self.tracked(self.region.test_points(0))

    def tracked(self, points: Floats) -> tuple[Floats, Floats]:
        """Those that the host does not lose, and their images."""
        images = self.track(points)
        kept = np.isfinite(images).all(axis=0)
        return points[:, kept], images[:, kept]

    def moves(self, *coordinates: int) -> bool:
        points, images = self.test_points
        changes = (images - points) * np.isin(range(4), coordinates)[:, None]
        return bool(self.region.errors(points, changes).max(initial=0) > GOAL)

    @cached_property
    def has_midplane(self) -> bool:
        """Then the fit gets one too, or its error would couple the planes."""
        mirror = np.array([[1], [1], [-1], [-1]])
        points, images = (x[:, :1000] for x in self.test_points)
        misses = np.nan_to_num(mirror * self.track(mirror * points) - images)
        return bool(self.region.errors(points, misses).max(initial=0) < GOAL)

    def defect(self) -> float:
        """How far it is from symplectic at most large amplitudes, which no fit can follow."""
        points, metric = self.test_points[0][:, :32], self.region.metric
        steps = 1e-5 * np.linalg.inv(metric)[:, :, None]
        ahead, behind = (self.track((points[:, None] + x).reshape(4, -1)) for x in (steps, -steps))
        slopes = (metric @ (ahead - behind)).reshape(4, 4, -1).transpose(2, 0, 1) / 2e-5
        form = metric @ FORM @ metric.T
        misses = np.abs(slopes @ form @ slopes.swapaxes(1, 2) - form).max(axis=(1, 2))
        return float(np.median(np.nan_to_num(misses)) / np.abs(form).max())


def generating_function(target: Target, sweeps: int) -> GeneratingFunction:
    """The simplest that is about as good as the best."""
    reach, is_thick = target.region.reach.tolist(), target.moves(0, 2)
    whole = Patch((0.0, 0.0), (reach[0], reach[2]))
    tried = {}
    for degrees in _THICK if is_thick else _THIN:
        tried[degrees] = last = _fit(target, whole, degrees)
        if last.worst < GOAL:
            break
    least = min(x.burden for x in tried.values())
    degrees = next(key for key, fit in tried.items() if fit.burden <= _GAIN * least)
    fits, cuts = [tried[degrees]], list[tuple[int, int]]()
    # Patches would mimic a map that is not symplectic, by jumps between them.
    if fits[0].worst > max(_WORTH_CUTTING if is_thick else GOAL, 10 * target.defect()):
        finer, most = (_THICK[-2], _THICK_CUTS) if is_thick else (_THIN[-1], _THIN_CUTS)
        first = tried.get(finer) or _fit(target, whole, finer)
        more_fits, more_cuts, burden = _refined(target, first, finer, most)
        if _GAIN * burden < least:
            degrees, fits, cuts = finer, more_fits, more_cuts
    cut = dict(cuts)
    terms = tuple(() if k in cut else tuple(fit.terms.tolist()) for k, fit in enumerate(fits))
    return GeneratingFunction(tuple(reach), *degrees, sweeps, tuple(cuts), terms)


def _refined(
    target: Target, first: _Fit, degrees: tuple[int, int], most: int
) -> tuple[list[_Fit], list[tuple[int, int]], float]:
    """Cuts the worst patch again and again. A narrow kick shows no gain until it is reached."""
    fits, cuts, whole, burdens = [first], list[tuple[int, int]](), {0: first.burden}, [first.burden]
    while len(cuts) < most and burdens[-1] > 0:
        index = max(whole, key=whole.__getitem__)
        del whole[index]
        cuts.append((index, fits[index].axis))
        for patch in fits[index].patch.thirds(fits[index].axis):
            fits.append(_fit(target, patch, degrees))
            whole[len(fits) - 1] = fits[-1].burden
        burdens.append(sum(whole.values()))
    count = next(k for k, burden in enumerate(burdens) if burden <= _GAIN * min(burdens))
    return fits[: 3 * count + 1], cuts[:count], burdens[count]


def _fit(target: Target, patch: Patch, degrees: tuple[int, int]) -> _Fit:
    region, powers = target.region, np.array(monomials(*degrees))
    centre = np.array([[patch.centre[0]], [0], [patch.centre[1]], [0]])
    half = np.array([[patch.half[0]], [region.reach[1]], [patch.half[1]], [region.reach[3]]])
    # At the closed orbit the linear map is already right, and must stay so.
    used = powers.sum(axis=1) > (0 if centre.any() else 2)
    if target.has_midplane and not patch.centre[1]:
        used &= powers[:, 2:].sum(axis=1) % 2 == 0
    count = 200 + len(powers) * (1 if degrees[1] else 2)
    own = np.cos(np.random.default_rng(1).uniform(0, np.pi, (4, count)))
    own[1::2] *= bool(degrees[1])
    samples = target.tracked(centre + half * own)
    within = (np.abs(target.test_points[0] - centre) <= half)[::2].all(axis=0)
    points, images = (
        np.hstack([a, b[:, within]]) for a, b in zip(samples, target.test_points, strict=True)
    )
    first_test = samples[0].shape[1]

    # The rows are the derivatives of G by x, Px, y and Py, which are these changes.
    changes = (images - points)[[1, 0, 3, 2]] * [[-1], [1], [-1], [1]]
    mixed = np.array([points[0], images[1], points[2], images[3]])
    rows = list(range(0, 4, 1 if degrees[1] else 2))
    scaled = (mixed - centre) / half
    weights = np.linalg.norm(region.metric, axis=0)[[1, 0, 3, 2], None] / region.amplitude(points)
    # The first test points are those of all scales.
    taken = np.s_[: first_test + count // 2]
    design = _slopes(scaled[:, taken], powers[used], rows) * (weights / half)[rows, taken, None]
    terms = np.zeros(len(powers))
    terms[used] = _solved(design.reshape(-1, used.sum()), (changes * weights)[rows, taken].ravel())

    changes[rows] -= _slopes(scaled, powers[used], rows) @ terms[used] / half[rows]
    errors = region.errors(points, changes[[1, 0, 3, 2]] * [[1], [-1], [1], [-1]])
    excess = np.maximum(errors - GOAL, 0)
    burden = excess[first_test:].sum() + excess[:first_test].sum() / count
    is_seen = errors[:first_test].max(initial=0) > 0.01 * errors.max(initial=0)
    top = powers.sum(axis=1) >= degrees[0] - 1
    wanted = np.abs(terms[top]) @ powers[top, ::2] if is_seen else half[::2, 0] / region.reach[::2]
    return _Fit(patch, terms, float(errors.max(initial=0)), float(burden), int(wanted.argmax()))


def _slopes(points: Floats, powers: Indices, variables: list[int]) -> Floats:
    """[variable, point, monomial]"""
    orders = np.arange(powers.max() + 1)[:, None]
    values = np.cumprod(
        np.where(orders[:, :, None] > 0, points, 1.0), axis=0
    )  # [power, variable, point]
    factors = [values[powers[:, k], k] for k in range(4)]
    planes = factors[0] * factors[1], factors[2] * factors[3]
    slopes = [
        (orders * np.roll(values[:, k], 1, axis=0))[powers[:, k]] * factors[k ^ 1] * planes[k < 2]
        for k in variables
    ]
    return np.array(slopes).swapaxes(1, 2)


def _solved(design: Floats, values: Floats) -> Floats:
    """By the normal equations, with corrections that win back the digits that those lose."""
    from scipy.linalg import cho_factor, cho_solve

    norms: Floats = np.maximum(np.linalg.norm(design, axis=0), 1e-100)
    design = design / norms
    factor = cho_factor(design.T @ design + 1e-13 * np.eye(len(norms)))
    found: Floats = np.zeros(len(norms))
    for _ in range(3):
        found += cho_solve(factor, design.T @ (values - design @ found))
    return found / norms
