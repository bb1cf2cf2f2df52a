import numpy as np
import pytest

import quasinv as qi
from cases import CASE_I, CASE_III
from quasinv.tracking.symmetry import cycle_condition

# Chirikov's standard map with K = 5, bounded in effect by its period.
STANDARD = qi.mcmillan_form("2*p - 5*sin(p)")


def test_indicators_tell_order_from_chaos():
    regular, chaotic = (CASE_III, 0.2, 0.2, 2048), (STANDARD, 3.0, 3.1, 2048)
    assert qi.fma(*regular) < -12 < -6 < qi.fma(*chaotic)
    assert -15.9 < qi.rem(*regular) < -12 < -2 < qi.rem(*chaotic)
    assert qi.sali(*chaotic) < 1e-12 < 1e-4 < qi.sali(*regular)
    assert abs(qi.lyapunov(*regular)) < 5e-3


def test_fma_sees_regular_orbits_beside_an_unstable_fixed_point():
    assert qi.fma(qi.henon_quadratic(2.4), -0.3, -0.3) < -10
    assert qi.fma(qi.henon_cubic(-2.2), 0.42, -0.42) < -10


def test_gali_falls_as_the_square_of_time():
    early, late = (qi.gali(CASE_III, 0.2, 0.2, turns) for turns in (20_000, 200_000))
    assert early / late == pytest.approx(100, rel=0.6)


def test_lyapunov_exponents_with_known_values():
    assert qi.lyapunov(CASE_III, 1.5, 1.5, 100_000) == pytest.approx(np.arccosh(3.5 / 2), rel=1e-4)
    strong = qi.mcmillan_form("2*p - 50*sin(p)")
    assert qi.lyapunov(strong, 3.0, 3.1, 20_000) == pytest.approx(np.log(50 / 2), rel=0.02)


def test_cycles_in_closed_form():
    centre, saddle = qi.cycles(CASE_III, 1, 2)
    assert (centre.kind, saddle.kind) == ("centre", "saddle")
    assert (saddle.q[0], saddle.trace) == pytest.approx((1.5, 3.5))
    saddle = next(c for c in qi.cycles(CASE_I, 4) if c.kind == "saddle")
    assert sorted(saddle.q) == pytest.approx([-(0.1**0.5), 0, 0, 0.1**0.5], abs=1e-13)
    assert qi.cycles(CASE_I, 4, near=(0.3, 0.01))[0].trace == pytest.approx(saddle.trace)


@pytest.mark.parametrize("m", [CASE_III, qi.from_function(CASE_III)])
def test_a_shorter_cycle_is_not_listed_again(m):
    assert qi.cycles(m, 2) == []
    assert sorted(c.kind for c in qi.cycles(m, 5, 0.7)) == ["centre", "saddle"]


def test_manifolds_of_an_integrable_map_lie_on_its_separatrix():
    m = qi.mcmillan(1.6, -1, 0)
    saddle = next(c for c in qi.cycles(m, 1) if c.kind == "saddle")
    found, level = qi.manifolds(saddle, 0.3), m.exact_invariant(saddle.q[0], saddle.p[0])
    for branch in found.stable + found.unstable:
        assert m.exact_invariant(*branch.T) == pytest.approx(level, abs=1e-9)
        assert np.linalg.norm(branch[-1] - branch[0]) > 0.1
    for branches, sign in ((found.stable, -1), (found.unstable, 1)):
        start, point = branches[0][0], branches[0][len(branches[0]) // 2]
        assert sign * (np.linalg.norm(m(*point) - start) - np.linalg.norm(point - start)) > 0


def test_dynamic_aperture_is_the_separatrix_of_an_integrable_map():
    m = qi.mcmillan(1.6, -1, 0)
    edge = np.sqrt(1 - 1.6 / 2)  # the saddles
    assert qi.dynamic_aperture(m, (1, 1), 2000, aperture=1) == pytest.approx(
        (-edge, edge), rel=1e-4
    )
    assert qi.dynamic_aperture(qi.mcmillan(0.5, 1, 0), (1, 0), 100) == (-np.inf, np.inf)


def test_symmetry_lines_mirror_the_orbit():
    q, p = qi.symmetry_line(CASE_III, 2, 0.3)
    assert qi.track(CASE_III, q, p, 7).q == pytest.approx(qi.track(CASE_III, q, p, -7).q, abs=1e-14)
    with pytest.raises(qi.MapError, match="McMillan form"):
        qi.symmetry_line(qi.example_ring(), 1, 0.0)


@pytest.mark.parametrize("line", [1, 2])
def test_the_cycle_condition_vanishes_on_a_cycle(line):
    saddle = next(c for c in qi.cycles(CASE_III, 5) if c.kind == "saddle")
    crossing = next(q for q, p in zip(saddle.q, saddle.p, strict=True)
                    if abs(qi.symmetry_line(CASE_III, line, q)[1] - p) < 1e-9)  # fmt: skip
    condition, trace = cycle_condition(CASE_III, line, 5, crossing, None)
    assert (condition, trace) == pytest.approx((0, saddle.trace), abs=1e-9)
