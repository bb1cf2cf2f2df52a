import numpy as np
import pytest
import sympy
from scipy import ndimage

import quasinv as qi
from cases import CASE_I, CASE_II, CASE_III, random_map

# These tests are about the geometry of K, whatever the map says of it.
pytestmark = pytest.mark.filterwarnings("ignore:.*beyond trust")


def test_reference_regions(reference):
    for name, case in reference["cases"].items():
        _, kind, value = name.split()
        key = next(key for key in case if key.startswith("stable region"))
        region = qi.stable_region(qi.invariant(getattr(qi, kind)(value[2:]), int(key.split()[-1])))
        assert region.level == pytest.approx(case[key]["level"], abs=1e-12)
        assert region.extent((1, 1)) == pytest.approx(case[key]["extent along (1,1)"], abs=1e-7)
        assert len(region.saddles) == case[key]["saddles"]


@pytest.mark.parametrize(
    ("m", "order", "period", "count"), [(CASE_I, 4, 4, 4), (CASE_II, 8, 3, 6), (CASE_III, 7, 5, 5)]
)
def test_the_papers_island_chains(m, order, period, count):
    chain = qi.island_chains(qi.invariant(m, order))[0]
    assert (chain.period, len(chain.centres), len(chain.saddles)) == (period, count, count)


def test_island_width_against_tracking():
    chain = qi.island_chains(qi.invariant(CASE_I, 14), 0.6)[0]
    x = np.linspace(0.1, 0.6, 2001)
    locked = x[np.abs(qi.tracked_tune(CASE_I, x, x, 8192) - 0.25) < 1e-7]
    optics = qi.twiss(CASE_I)
    assert chain.width == pytest.approx(
        np.ptp(locked) * np.hypot(1, optics.alpha + optics.beta), rel=5e-3
    )


@pytest.mark.parametrize(("m", "order"), [(CASE_I, 2), (CASE_II, 4), (CASE_III, 3), (CASE_III, 4)])
def test_critical_points_are_all_the_real_roots_of_the_resultant(m, order):
    K, (q, p, u) = qi.invariant(m, order), sympy.symbols("q p u")
    sheared = K.to_sympy().subs(q, u - p / 7)  # so that no two points share a u
    slopes = [sympy.Poly(sheared.diff(x), p, u) for x in (p, u)]
    roots = sorted(float(root) for root in slopes[0].resultant(slopes[1]).sqf_part().real_roots())
    assert sorted(c.q + c.p / 7 for c in qi.critical_points(K)) == pytest.approx(roots, abs=1e-9)


def flood(K, level, reach, size=501):
    """The fixed point's component of {K < level}: its area, its rim's, and if it gets out."""
    optics, x = qi.twiss(K.map), np.linspace(-reach, reach, size)
    below = K(x[:, None], (x - optics.alpha * x[:, None]) / optics.beta) < level
    labels = ndimage.label(below)[0]
    own = labels == labels[size // 2, size // 2]
    pixel = (x[1] - x[0]) ** 2 / optics.beta
    rim = np.sum(own & ~ndimage.binary_erosion(own)) * pixel
    return own.sum() * pixel, rim, own[[0, -1]].any() or own[:, [0, -1]].any()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200))
def test_the_region_agrees_with_a_flood_fill(seed):
    rng = np.random.default_rng(seed)
    method = rng.choice(["averaged", "averaged", "plain", "square-matrix"])
    K = qi.invariant(random_map(rng), int(rng.integers(1, 11)), str(method), cache=False)
    region = qi.stable_region(K)
    if not region.is_bounded:
        # With no critical point to meet, {K < level} has one component at any level.
        x = np.linspace(-3, 3, 301)
        values = K(x[:, None], (x - qi.twiss(K.map).alpha * x[:, None]) / qi.twiss(K.map).beta)
        lowest = ndimage.minimum_filter(values, 31)[15:-15, 15:-15]
        assert values.min() >= 0
        assert np.sum(lowest == values[15:-15, 15:-15]) == 1
        return
    reach = 1.15 * region.amplitude
    area, rim, escapes = flood(K, region.level * (1 - 1e-3), reach)
    assert not escapes
    assert 0.93 * region.area - rim < area < region.area + rim / 2
    # Just above the level, it spills past a saddle.
    more, _, escapes = flood(K, region.level * (1 + 1e-2), reach)
    points = qi.critical_points(K, 1.1 * region.amplitude)
    saddle = next(c for c in points if c.kind == "saddle" and c.level == region.level)
    assert escapes or more > region.area - rim / 4
    assert (
        np.hypot(*K.gradient(saddle.q, saddle.p))
        < 1e-7 * np.abs(K.gradient(*region.boundary.T)).max()
    )
    assert K(*region.boundary.T) == pytest.approx(region.level, rel=1e-6)


@pytest.mark.parametrize(
    ("m", "order"), [(qi.henon_quadratic(1.2113928), 6), (qi.henon_cubic(-1.5552), 8)]
)
def test_a_boundary_with_sharp_tips(m, order):
    region = qi.stable_region(K := qi.invariant(m, order, "plain"))
    area, rim, _ = flood(K, 0.999 * region.level, 1.1 * region.amplitude)
    assert area == pytest.approx(region.area, abs=rim / 2)


def test_unbounded_and_shrunk_regions():
    free = qi.stable_region(qi.invariant(qi.mcmillan(0.5, 1, 0), 2))
    assert (free.area, free.extent((1, 1)), free.saddles) == (np.inf, (-np.inf, np.inf), ())
    shrunk = qi.stable_region(qi.invariant(qi.henon_quadratic(-1), 4))
    assert (shrunk.level, shrunk.area, shrunk.extent((1, 1))) == (0, 0, (0, 0))
    assert qi.stable_region(qi.invariant(qi.henon_cubic(0), 4)).area > 0


def test_a_level_ridge_bounds_the_region():
    K = qi.invariant(qi.planar_map("3/5*q + 4/5*p", "3/5*p - 4/5*q"), 2, "plain", constants=[-5])
    # K0 - 5 K0**2 has its ridge at K0 = 1/10, where K0 = 4/5 (q**2 + p**2).
    region = qi.stable_region(K)
    assert (region.level, region.area) == pytest.approx((1 / 20, np.pi / 8), rel=1e-4)


@pytest.mark.parametrize("offset", [1e-3, 1e-7, 1e-12])
def test_the_region_shrinks_in_step_with_the_distance_from_a_third(offset):
    m = qi.henon_quadratic(-1 + offset)
    saddle = qi.stable_region(qi.invariant(m, 8)).saddles[0]
    q, p = saddle.q, saddle.p
    for _ in range(3):
        q, p = m(q, p)
    assert 0.5 < np.hypot(saddle.q, saddle.p) / offset < 5
    assert (q, p) == pytest.approx((saddle.q, saddle.p), abs=1e-14 * offset**0.5)
