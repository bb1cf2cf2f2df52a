"""One element's stages from its tracking: a matrix, or a generating function between two."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from quasinv.arrays import Floats
from quasinv.errors import MapError, NotSymplecticError
from quasinv.interop.codes.fitting import matrices
from quasinv.interop.codes.fitting.patches import Target, generating_function
from quasinv.interop.codes.fitting.region import Region
from quasinv.maps.chain.table import Numbers, Table
from quasinv.maps.local import differences
from quasinv.maps.local.sampling import Tracker
from quasinv.maps.stages.stage import Stage

USABLE = 1e-4  # a larger error, as a share of the amplitude, can show in the tunes
_WORTHLESS = 1e-2  # with a larger error, a good fit of a smaller region is the better choice
_TIGHT = 0.7  # this share of the region has less margin, but still holds all that was visited
_SHARES = 1.0, _TIGHT, *(4.0**-k for k in range(1, 7))
_STEP = 2.0**-8
_ROUNDING = 1e-12
# How far from symplectic a matrix may be. One from small differences is the less certain.
_LINEAR_DEFECT, _DEFECT = 1e-6, 1e-4
_SWEEPS = 1, 2, 3, 4, 6, 9, 14, 24


@dataclass(frozen=True)
class Found:
    """Errors are shares of the amplitude, and sizes are in x and y, in metres."""

    stages: tuple[Stage, ...]
    error: float
    reach: tuple[float, float] | None = None  # None for a matrix, which holds everywhere
    usable: float = 1.0  # the share of the reach within which the error is USABLE
    is_whole: bool = True  # False if particles survive past the reach

    @property
    def is_good(self) -> bool:
        return self.is_whole and self.error <= USABLE


@cache
def _trial_points() -> Floats:
    """The origin, steps along each axis, all scales up to 0.3 m, and a dense cross."""
    cloud = np.random.default_rng(0).uniform(-1, 1, (4, 128)) * np.geomspace(1e-8, 0.3, 128)
    cross = np.kron(np.eye(4)[:, ::2], np.linspace(-0.03, 0.03, 2048))
    return np.hstack([np.zeros((4, 1)), _STEP * np.eye(4), -_STEP * np.eye(4), cloud, cross])


def response(track: Tracker, name: str) -> Floats:
    """The images of a fixed set of points. Elements with the same images are taken as equal."""
    points = _trial_points()
    images, again = track(points), track(points[:, :137])
    if not np.allclose(images[:, :137], again, rtol=1e-9, atol=1e-15, equal_nan=True):
        raise MapError(
            f"The {name} does not move a particle in the same way twice, so it has no map. "
            "Remove it, or switch off what is random or depends on time."
        )
    return images


def as_matrix(images: Floats, name: str) -> Found | None:
    """The element as one matrix, if its `response` is linear."""
    points, offset = _trial_points(), images[:, 0]
    matrix = (images[:, 1:5] - images[:, 5:9]) / (2 * _STEP)
    misses = np.abs(images - offset[:, None] - matrix @ points).max(axis=0)
    sizes = np.abs(matrix).max() * np.abs(points).max(axis=0) + 0.01 * np.abs(offset).max()
    if not np.isfinite(matrix).all() or (misses > _ROUNDING * sizes).any():
        return None
    own = _symplectic(matrix, _LINEAR_DEFECT, name)
    change = float(np.abs(own - matrix).max() / np.abs(matrix).max())
    return Found((matrices.stage(own, offset),), change)


def fitted(track: Tracker, orbit: Floats, visited: Floats, drift: float, name: str) -> Found:
    """About the closed orbit. `drift` is the element's length over 1 + delta."""
    image = track(orbit[:, None])[:, 0]
    matrix = differences.jacobian(lambda *points: track(np.array(points)), orbit, 0.0)
    if not np.isfinite(matrix + image).all():
        raise MapError(
            f"The {name} loses particles on the closed orbit. Check its settings and the orbit."
        )
    matrix = _symplectic(matrix, _DEFECT, name)

    for share in _SHARES:
        found = _over(share * visited, track, (orbit, image), matrix, drift)
        if found.error < (USABLE if share > _TIGHT else _WORTHLESS):
            return replace(found, is_whole=share >= _TIGHT)
    raise MapError(
        f"No symplectic map follows the {name}, even close to the orbit. Replace it by magnets "
        "that are known, or by thinner slices of itself."
    )


def _over(
    visited: Floats, track: Tracker, ends: tuple[Floats, Floats], matrix: Floats, drift: float
) -> Found:
    orbit, image = ends

    def between(first: Floats) -> Target:
        back, undone = matrices.inverse(first), first @ matrices.inverse(matrix)
        return Target(
            lambda points: undone @ (track(orbit[:, None] + back @ points) - image[:, None]),
            Region(first @ visited),
        )

    # A kick between two drifts is thin only if it is taken where it stands.
    first: Floats = np.eye(4) + np.diag([drift / 2, 0, drift / 2], 1)
    if (target := between(first)).moves(0, 2):
        target = between(first := matrices.half(matrix))
    points, images = target.tracked(target.region.test_points(1))
    full = generating_function(target, _SWEEPS[-1])
    # Only a converged solution is symplectic, however rough the fit.
    solved = np.nan_to_num(_tracked(full, points))
    for middle in (replace(full, sweeps=count) for count in _SWEEPS):
        ours = _tracked(middle, points)
        if target.region.errors(points, np.nan_to_num(ours) - solved).max() < _ROUNDING:
            break
    errors = target.region.errors(points, ours - images)
    stages = (
        matrices.stage(first, -first @ orbit),
        middle,
        matrices.stage(matrix @ matrices.inverse(first), image),
    )
    shares = (np.abs(points) / target.region.reach[:, None]).max(axis=0)
    usable = float(shares[errors > USABLE].min(initial=1.0))
    return Found(stages, float(errors.max()), (middle.reach[0], middle.reach[2]), usable)


def _tracked(stage: Stage, points: Floats) -> Floats:
    numbers = Numbers()
    steps = numbers.encoded(stage.steps(0.0))
    return Table.folded(steps, numbers.values).track(points)


def _symplectic(matrix: Floats, allowed: float, name: str) -> Floats:
    if (defect := matrices.defect(matrix)) > allowed:
        raise NotSymplecticError(
            f"The {name} is not area-preserving: the Poisson brackets of its matrix are off by "
            f"{defect:.1e}. Correct the matrix or remove the element; turn radiation, damping and "
            "acceleration off."
        )
    # Rounding must not couple the planes.
    return matrices.symplectic(np.where(np.abs(matrix) > 1e-14, matrix, 0.0))
