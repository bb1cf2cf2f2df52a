"""Real rings, against Xsuite's own tracking and series."""

import functools

import numpy as np
import pytest

import quasinv as qi
from benchmarks import hosts_xsuite
from xsuite_lines import tracked

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")

# How far out particles are compared, in m. The aperture is near that, or there is none.
REACH = {"PS Booster": 0.1, "SPS": 0.1, "LEP": 0.01, "PIMMS (Xsuite)": 0.05}


@functools.cache
def loaded(name, shared):
    return hosts_xsuite.RINGS[name](shared)


def one_turn_error(line, delta, reach):
    m = qi.from_xsuite(line, plane="xy", delta=delta, steps="host", check=False)
    offsets = reach * np.random.default_rng(0).uniform(-1, 1, (4, 6)) * ([[1], [0.01]] * 2)
    points = np.ravel(m.fixed_point, "F")[:, None] + offsets
    ours = np.stack(m(points[::2], points[1::2]), 1).reshape(4, -1)
    return np.abs(ours - tracked(line, points, delta)).max() / reach


@pytest.mark.slow
@pytest.mark.parametrize("name", REACH)
def test_one_turn_is_the_hosts(shared, name):
    for delta in (0.0, 0.02, -0.02):
        assert one_turn_error(loaded(name, shared), delta, REACH[name]) < 1e-9


@pytest.mark.slow
def test_the_lhc_differs_only_by_the_time_of_arrival_at_its_crossings(shared):
    line = hosts_xsuite.RINGS["LHC"](shared)
    m = qi.from_xsuite(line, plane="xy")
    assert "BeamBeamBiGaussian3D" in " ".join(m.notes)
    assert one_turn_error(line, 0.0, 1e-3) < 3e-5
    for element in line.element_dict.values():
        if type(element).__name__ == "BeamBeamBiGaussian3D":
            element.scale_strength = 0.0
    assert one_turn_error(line, 0.0, 1e-3) < 1e-9


def test_a_linear_ring_keeps_its_degree(shared):
    m = qi.from_xsuite(loaded("PS Booster", shared), 9)
    assert (m.degree, qi.invariant(m, 7, cache=False).order) == (9, 7)


@pytest.mark.slow
def test_the_aperture_of_the_sps(shared):
    """At +x, y and -x, for 200 turns."""
    line = loaded("SPS", shared)
    free, walled = (
        qi.aperture_outline(qi.from_xsuite(line, plane="xy", apertures=on), 200, angles=3).radii
        for on in (False, True)
    )
    angles = np.linspace(0, np.pi, 3)  # at -x, the rounding of the sine seeds a vertical loss
    rays = np.array([np.cos(angles), 0 * angles, np.sin(angles), 0 * angles])
    shares = np.array([0.5, 0.8, 0.9, *np.linspace(1, 1.05, 9)])  # islands lie beyond a first loss
    for radii, on in ((free, False), (walled, True)):
        starts = ((rays * radii)[:, :, None] * shares).reshape(4, -1)
        lost = np.isnan(tracked(line, starts, apertures=on, num_turns=200)[0]).reshape(3, -1)
        assert not lost[:, shares < 1].any()
        assert lost[:, shares >= 1].any(axis=1).all()
