"""Each pass method's stages against pyAT, on single elements with random attributes."""

import at
import numpy as np
import pytest

from pyat_lattices import PASSES, random_element, tracked
from quasinv.interop.codes.pyat.tracking import Beam
from quasinv.interop.codes.pyat.translation import translated
from quasinv.maps.chain.chain import Chain


def compare(element, rng):
    delta, points = rng.normal(0, 0.03), rng.uniform(-0.02, 0.02, (4, 40))
    points[rng.integers(4), :8] = 0
    lattice = at.Lattice([element], energy=2e9, periodicity=1)
    elements = translated(lattice, Beam(2e9, lattice.particle, delta))
    ours = Chain(tuple(elements), delta, apertures=True).turn(points)
    np.testing.assert_allclose(ours, tracked(lattice, points, delta)[0], rtol=0, atol=2e-13)
    return np.isfinite(ours[0]).sum()


@pytest.mark.parametrize("method", PASSES)
def test_a_pass_is_followed_to_rounding(method):
    rng = np.random.default_rng(PASSES.index(method))
    assert sum(compare(random_element(rng, method), rng) for _ in range(25)) > 100


@pytest.mark.parametrize(
    "method", [x for x in PASSES if x.startswith(("StrM", "BndM", "ExactSec"))]
)
def test_no_integration_steps(method):
    rng = np.random.default_rng(1)
    element = at.Dipole("B", 0.5, 0.1, EntranceAngle=0.05, NumIntSteps=0, PassMethod=method)
    assert compare(element, rng) == 40


@pytest.mark.parametrize("method", [x for x in PASSES if "Bend" in x or "BndMPole" in x])
def test_a_bend_of_no_angle(method):
    element = at.Dipole("B", 0.5, 0.0, 0.3, EntranceAngle=0.05, PassMethod=method)
    assert compare(element, np.random.default_rng(2)) == 40


def test_elements_moved_by_pyats_own_tools():
    rng, element = np.random.default_rng(3), at.Dipole("B", 0.5, 0.1, 0.3)
    at.transform_elem(element, dx=1e-3, dy=-2e-3, tilt=0.1, pitch=2e-3, yaw=-3e-3)
    assert compare(element, rng) == 40
