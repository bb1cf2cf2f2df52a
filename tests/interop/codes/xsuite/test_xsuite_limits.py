"""Where a line's series and its aperture end, on small rings of our own."""

import numpy as np
import pytest
import xtrack as xt

import quasinv as qi
from xsuite_lines import line_of, ring, tracked

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


def test_a_ring_of_linear_elements_keeps_its_degree():
    cell = [xt.Multipole(knl=[0, 0.36]), xt.Drift(length=3)]
    cell += [xt.Multipole(knl=[0, -0.34]), xt.Drift(length=3)]
    m = qi.from_xsuite(line_of({f"e{k}": element for k, element in enumerate(cell)}), 9)
    assert (m.degree, qi.invariant(m, 7, cache=False).order) == (9, 7)


@pytest.mark.parametrize("walls", [False, True])
def test_the_aperture_ends_at_xsuites_first_losses(walls):
    line, angles = ring(xt.LimitEllipse(a=0.03, b=0.02)), np.linspace(0, np.pi, 3)
    m = qi.from_xsuite(line, plane="xy", apertures=walls)
    radii = qi.aperture_outline(m, 200, angles=3).radii
    rays = np.array([np.cos(angles), 0 * angles, np.sin(angles), 0 * angles])
    shares = np.array([0.5, 0.8, 0.9, *np.linspace(1, 1.05, 9)])  # islands lie beyond a first loss
    starts = ((rays * radii)[:, :, None] * shares).reshape(4, -1)
    lost = np.isnan(tracked(line, starts, apertures=walls, num_turns=200)[0]).reshape(3, -1)
    assert (radii <= 0.0301).all() == walls
    assert not lost[:, shares < 1].any()
    assert lost[:, shares >= 1].any(axis=1).all()
