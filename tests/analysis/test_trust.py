"""K proposes, the map confirms. The right values are from tracking and Newton's method."""

import warnings

import numpy as np
import pytest

import quasinv as qi
from cases import CASE_I, CASE_III

pytestmark = pytest.mark.filterwarnings("ignore:.*beyond trust")


def series(m, order):
    return lambda: qi.invariant(m, order)


def fitted(force):
    return lambda: qi.best_invariant(qi.mcmillan_form(force), 0.4, max_order=12)


FOLDS = {
    "false separatrix near 1/8": (
        series(qi.henon_quadratic(tune=0.1233), 6),
        [(0.06, 0, 0.1221054191), (0.1, 0, 0.119815489), (0.2, 0, 0.1035560102)],
    ),
    "false separatrix near 1/12": (
        series(qi.henon_quadratic(tune=0.0833), 10),
        [(0.0023, 0, 0.0832897088), (0.05, 0, 0.0773933965)],
    ),
    "false chain at 1/2": (
        series(qi.henon_cubic(tune=0.4633), 10),
        [(0.0489, 0, 0.4552475415), (0.1, 0, 0.443237962)],
    ),
    "false tune 1/3": (
        series(qi.mcmillan_form("-0.6822*p - 0.25*p^2 + 0.67*p^3"), 10),
        [(0.14601549, 0.00912969, 0.304346966)],
    ),
    "false separatrix of a fit": (
        fitted("1.8792*p - 0.23*p^3"),
        [(0.39, 0.39, 0.06158677), (0.426, 0.426, 0.0626838175)],
    ),
    "false chain of a fit": (fitted("1.9784*p - 1.07*p^3"), [(0.418, 0.418, 0.06485284)]),
    "on the resonance 1/4": (series(qi.henon_quadratic(tune=0.25), 4), [(0.3, 0, 0.24927226)]),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FOLDS)
def test_a_fold_is_no_separatrix_chain_or_rational_tune(name):
    make, points = FOLDS[name]
    K, (q, p, right) = make(), np.transpose(points)
    with pytest.warns(qi.QuasinvWarning, match="does not confirm"):
        region = qi.stable_region(K)
    assert (region.confirmed, region.bounded_by, region.saddles) == (False, "validity", ())
    assert qi.island_chains(K, 0.5) == []
    tunes, good = qi.tune(K, q, p), qi.trusted(K, q, p)
    assert tunes[good] == pytest.approx(right[good], abs=1e-4)
    assert not np.isin(tunes, [0, 1 / 2, 1 / 3, 1 / 8, 1 / 12]).any()
    found = qi.analyse(K.map)
    assert qi.trusted(found.invariant, q[0], p[0])
    assert found.tune(q[0], p[0]) == pytest.approx(right[0], abs=1e-4)


@pytest.mark.parametrize(
    ("m", "q"),
    [
        (qi.mcmillan_form("1.816*p + 0.1*p^2 + 0.33*p^3"), 0.2166),
        (qi.henon_quadratic(tune=0.31), 2),
    ],
)
def test_a_lost_particle_has_no_tune(m, q):
    K = qi.invariant(m, 6)
    for answer in (qi.tune, qi.action):
        with pytest.warns(qi.QuasinvWarning, match="beyond trust") as caught:
            assert np.isnan(answer(K, [0.01, q, 1.1 * q], 0)).tolist() == [False, True, True]
        assert [warning.filename for warning in caught] == [__file__]
    assert not qi.trusted(K, q, 0)
    assert np.isnan(qi.tune_error(K, q, 0))


def test_the_drift_does_not_vanish_on_a_symmetry_line():
    K = qi.invariant(qi.henon_quadratic(tune=0.31), 6)
    assert qi.drift(K, 2, 0, turns=1) < 1e-14 < 0.1 < qi.drift(K, 2, 0)


def test_trusted_answers_bring_no_warning():
    K = qi.invariant(CASE_I, 14)
    with warnings.catch_warnings(action="error"):
        region = qi.stable_region(K)
        assert qi.tune(K, [0, 0.1, 0.3], [0, 0.1, 0.3])[2] == 0.25  # in an island
    assert (region.confirmed, region.bounded_by) == (True, "separatrix")


def test_saddles_are_points_of_the_maps_own_cycle():
    region = qi.stable_region(qi.invariant(CASE_I, 4))
    assert sorted(s.q for s in region.saddles) == pytest.approx(
        [-(0.1**0.5), 0, 0, 0.1**0.5], abs=1e-12
    )
    assert [cycle.period for cycle in region.cycles] == [4]


def test_critical_points_say_which_the_map_has():
    folded = qi.critical_points(qi.invariant(qi.henon_quadratic(tune=0.1233), 6), 0.1)
    assert [c.confirmed for c in folded] == [True] + [False] * 16
    assert all(c.confirmed for c in qi.critical_points(qi.invariant(CASE_I, 8), 0.5))


@pytest.mark.parametrize(
    ("tune", "q", "right", "first_loss"),
    [(0.25, 0.3, 0.24927226, 0.664), (0.499, 0.05, 0.46952326, 0.208)],
)
def test_analyse_on_and_next_to_a_resonance(tune, q, right, first_loss):
    found = qi.analyse(qi.henon_quadratic(tune=tune))
    assert q < found.region.extent((1, 0))[1] < first_loss
    assert found.tune(q, 0) == pytest.approx(right, abs=1e-4)
    assert len(repr(found)) < 200


def test_analyse_the_standard_map_at_its_last_torus():
    m = qi.planar_map("q + p - K*sin(q)", "p - K*sin(q)", K=0.971635)
    found = qi.analyse(m)
    x = np.linspace(0, 0.9, 9) * found.region.extent((1, 0))[1]
    assert found.trusted_amplitude > 1
    assert found.tune(x, 0) == pytest.approx(qi.tracked_tune(m, x, 0), abs=1e-4)


def test_analyse_where_the_fixed_point_is_unstable_or_the_map_integrable():
    assert qi.analyse(qi.henon_quadratic(-1)).trusted_amplitude < 1e-3
    assert qi.analyse(qi.mcmillan(0.5, 1, 0)).region.confirmed
    assert qi.analyse(qi.mcmillan_form("p/2")).trusted_amplitude == np.inf


def test_analyse_finds_the_chain_of_a_formula_and_of_a_function():
    for m in (CASE_III, qi.from_function(CASE_III)):
        chain = qi.analyse(m).islands[0]
        assert (str(chain.tune), chain.confirmed, chain.trusted) == ("1/5", True, True)


def test_analyse_pimms(shared):
    region = qi.analyse(qi.read_map(shared / "rings/pimms/map.tfs")).region
    assert region.confirmed
    assert region.extent((1, 0)) == pytest.approx((-10.978e-3, 7.666e-3), abs=2e-6)


def test_a_maps_truncation_limits_the_trust():
    from cases import DATA

    whole, cut = (qi.analyse(qi.read_map(DATA / "ring.tfs", degree=d)) for d in (9, 3))
    assert cut.trusted_amplitude < cut.truncation_amplitude < whole.truncation_amplitude
    x = np.linspace(0, 0.99, 12) * cut.region.extent((1, 0))[1]
    errors = np.abs(cut.tune(x, 0) - qi.tracked_tune(whole.map, x, 0))
    assert (errors <= qi.tune_error(cut.invariant, x, 0)).all()
    assert qi.analyse(CASE_III).truncation_amplitude == np.inf


def moved(size, centre):
    force = f"0.45*(p - {centre}) + (p - {centre})^2/{size} + 2*{centre}"
    return qi.planar_map("p", f"-q + {force}", fixed_point=(float(centre), float(centre)))


def figures(m, size):
    found, (q, p) = qi.analyse(m), m.fixed_point
    lengths = [
        qi.trusted_amplitude(qi.invariant(m, 0)),
        qi.trusted_amplitude(qi.invariant(m, 6)),
        found.trusted_amplitude,
        found.islands[0].amplitude,
        *qi.dynamic_aperture(m, (1, 1), 2000),
        *sorted(max(cycle.q) - q for cycle in qi.cycles(m, 5)),
        qi.cycles(m, 1)[1].q[0] - q,
    ]
    lost = qi.track(m, q + 2 * size, p + 2 * size, 100).lost_at
    return [*np.divide(lengths, size), found.tune(q + 0.1 * size, p), lost]


@pytest.mark.slow
@pytest.mark.parametrize(("size", "centre"), [("1e9", "0"), ("1e-9", "0"), ("1", "1e6")])
def test_units_and_the_place_of_the_fixed_point_change_nothing(size, centre):
    usual = figures(moved(1, 0), 1)
    assert usual[4:6] == pytest.approx([-0.38, 0.43], abs=0.02)
    assert figures(moved(size, centre), float(size)) == pytest.approx(usual, rel=0.03)


@pytest.mark.parametrize("size", [1e-9, 1e9])
def test_a_function_in_any_units(size):
    m = qi.from_function(lambda q, p: (p, -q + 0.45 * p + p * p / size))
    usual = qi.analyse(moved(1, 0)).trusted_amplitude
    assert qi.analyse(m).trusted_amplitude / size == pytest.approx(usual, rel=0.05)


def bucket(phase, k=0.1):
    kick = f"p - {k}*(sin(q + {phase}) - sin({phase}))"
    return qi.planar_map(f"q + {kick}", kick)


def test_a_particle_that_leaves_an_rf_bucket_is_lost():
    m = bucket(0.5)
    assert qi.dynamic_aperture(m, (1, 0), 10_000) == pytest.approx((-1.225, 2.141), abs=2e-3)
    assert (qi.track(m, [2, 2.2], 0, 10_000).lost_at >= 0).tolist() == [False, True]
    assert np.isnan([qi.tracked_tune(m, 2.2, 0), qi.tune(qi.invariant(m, 6), 2.2, 0)]).all()


@pytest.mark.parametrize("k", [0.1, 1e-3])
def test_a_stationary_bucket_has_the_pendulums_height(k):
    heights = qi.dynamic_aperture(bucket(0, k), (0, 1), 10_000)
    assert heights == pytest.approx((-2 * k**0.5, 2 * k**0.5), rel=0.01)
