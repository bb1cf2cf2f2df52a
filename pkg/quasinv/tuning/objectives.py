"""What tuning makes small. Smooth objectives are residuals, for least squares."""

from collections.abc import Callable

import numpy as np

from quasinv.analysis.along_ring import fluctuation
from quasinv.analysis.answers import relative_drift
from quasinv.analysis.optics import distortion_weights
from quasinv.arrays import Floats
from quasinv.maps.local.frame import directions
from quasinv.maps.map import Map
from quasinv.theory.coupled.normal_form import NormalForm
from quasinv.theory.invariant import presented
from quasinv.theory.problem import Problem
from quasinv.theory.solve import derive
from quasinv.tracking.outline import outline

_ORDER, _POINTS = 3, 64
_LOST = 1.0  # the drift of a particle that one turn throws out
_TURNS, _STEPS = 512, (16, 4)  # of the quick aperture


def drift(m: Map, amplitude: float) -> Floats:
    """Of the averaged invariants of order 3 (Li, Xu and Hao, arXiv:2501.07568)."""
    points = m.internal.frame.outward(*directions(m.variables, _POINTS) * amplitude)
    K = presented(derive(Problem(m, _ORDER, "averaged", in_floats=True)))
    found = relative_drift(K, np.array(points), amplitude)
    return np.asarray(np.fmin(found, _LOST))


def driving_terms(m: Map, amplitude: float) -> Floats:
    """The distortion by the terms of degrees 3 and 4, and the detuning, at this amplitude."""
    form = NormalForm(m, 3, "The driving terms")
    sizes = np.zeros(2)
    sizes[: m.variables // 2] = [amplitude / mode.beta**0.5 for mode in m.internal.frame.modes]
    found = form.driving_terms()
    weights = distortion_weights(m.internal.frame, amplitude, found)
    terms = [found[e] * weight * 2**0.5 for e, weight in weights.items()]  # and their conjugates
    twist = form.twist()
    shifts = np.pi * np.array([twist[1, 0], twist[0, 1]]) * np.outer(sizes**2, sizes > 0)
    return np.concatenate([np.real(terms), np.imag(terms), shifts.ravel()])


def quick_area(m: Map) -> float:
    m.internal.require_stable()
    return outline(m, _TURNS, None, _STEPS, threads=1).area


SMOOTH: dict[str, Callable[[Map, float], Floats]] = {
    "drift": drift,
    "driving-terms": driving_terms,
    "fluctuation": fluctuation,
}
