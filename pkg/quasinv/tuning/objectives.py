"""What tuning makes small. Smooth objectives are residuals, for least squares."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from quasinv.analysis.coupled.surface import drift_at, surface_of
from quasinv.analysis.plane import answers as plane
from quasinv.arrays import Floats
from quasinv.maps.local.frame import directions
from quasinv.maps.map import Map
from quasinv.theory.coupled import derive, problem
from quasinv.theory.coupled.invariant import InvariantPair
from quasinv.theory.coupled.normal_form import NormalForm
from quasinv.theory.plane import derive as plane_derive
from quasinv.theory.plane.invariant import presented
from quasinv.theory.plane.problem import pose
from quasinv.tracking.outline import outline

_ORDER, _POINTS = 3, 64
_LOST = 1.0  # the drift of a particle that one turn throws out
_TURNS, _STEPS = 512, (16, 4)  # of the quick aperture


def drift(m: Map, amplitude: float) -> Floats:
    """Of the averaged invariants of order 3 (Li, Xu and Hao, arXiv:2501.07568)."""
    points = m.internal.frame.outward(*directions(m.variables, _POINTS) * amplitude)
    if m.variables == 2:
        K = presented(plane_derive.derive(pose(m, _ORDER, "averaged")))
        found = plane.drift(K, points[0], points[1], 2) / amplitude
    else:
        posed = problem.Problem(m, _ORDER, "averaged", Fraction(1), in_floats=True)
        surface = surface_of(InvariantPair(derive.derive(posed)))
        found = drift_at(surface, surface.inward(points), 1)
    return np.asarray(np.fmin(found, _LOST))


def driving_terms(m: Map, amplitude: float) -> Floats:
    """The distortion by the terms of degrees 3 and 4, and the detuning, at this amplitude."""
    form = NormalForm(m, 3, "The driving terms")
    sizes = np.zeros(2)
    sizes[: m.variables // 2] = [amplitude / mode.beta**0.5 for mode in m.internal.frame.modes]
    terms = [
        f * sum(e) * np.prod(np.repeat(sizes, 2) ** e) / (sizes @ sizes)
        for e, f in form.driving_terms().items()
    ]
    twist = form.twist()
    shifts = np.pi * np.array([twist[1, 0], twist[0, 1]]) * np.outer(sizes**2, sizes > 0)
    return np.concatenate([np.real(terms), np.imag(terms), shifts.ravel()])


def quick_area(m: Map) -> float:
    m.internal.require_stable()
    return outline(m, _TURNS, None, _STEPS, threads=1).area


SMOOTH: dict[str, Callable[[Map, float], Floats]] = {"drift": drift, "driving-terms": driving_terms}
