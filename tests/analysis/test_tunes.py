import numpy as np
import pytest

import quasinv as qi
import survey
from cases import CASE_I, CASE_III, TUNES, tracked_points


@pytest.mark.parametrize("m", [qi.mcmillan(1.6, -1, 0.4), qi.mcmillan("-1/2", "-5/3", "2/5")])
def test_mcmillan_tunes_up_to_the_separatrix(m):
    K = qi.invariant(m, 2)
    x = np.linspace(*qi.stable_region(K).extent((1, 1)), 41) * 0.99
    assert qi.tune(K, x, x) == pytest.approx(qi.tracked_tune(m, x, x, 100_000), abs=1e-11)


@pytest.mark.filterwarnings("ignore:.*beyond trust")
def test_curves_that_are_not_star_shaped():
    exact = qi.mcmillan(0.5, 1, 0)

    # The same map after p -> p + 9 q**2, which bends its curves into crescents.
    f = "(1/2*(p - 9*q^2)/((p - 9*q^2)^2 + 1) - q)"
    K = qi.invariant(qi.planar_map("p - 9*q^2", f"{f} + 9*(p - 9*q^2)^2"), 4, "plain")
    q, p = qi.level_curve(K, 0.5, 2.25).T
    assert np.ptp(np.sign(np.diff(np.unwrap(np.arctan2(p, q))))) == 2
    assert qi.tune(K, 0.5, 2.25) == pytest.approx(qi.tracked_tune(exact, 0.5, 0.0), abs=1e-11)


@pytest.mark.filterwarnings("ignore:.*beyond trust")
def test_case_i_inside_in_and_outside_the_chain():
    K, x = qi.invariant(CASE_I, 14), list(TUNES[CASE_I])
    assert qi.tune(K, x, x) == pytest.approx(list(TUNES[CASE_I].values()), abs=1e-11)
    assert qi.tune(K, 0.3, 0.3) == 0.25
    assert qi.tune(K, 0.5, 0.5) == pytest.approx(0.23830549281015748, abs=1e-4)
    centres = qi.island_chains(K, 0.6)[0].centres
    assert [qi.tune(K, c.q, c.p) for c in centres] == [0.25] * 4


def test_the_average_beats_one_point():
    K, truth = qi.invariant(CASE_III, 8), TUNES[CASE_III][0.2]
    assert (
        abs(qi.tune(K, 0.2, 0.2) - truth)
        < 1e-7
        < 1e-6
        < abs(qi.tune(K, 0.2, 0.2, averaged=False) - truth)
    )


@pytest.mark.filterwarnings("ignore:.*beyond trust")
def test_open_curves_give_nan_and_grids_keep_their_shape():
    K = qi.invariant(qi.mcmillan(1.6, -1, 0), 2)
    x = np.array([[0, 1e-200, 0.1], [0.5, np.nan, np.inf]])
    for values in (qi.tune(K, x, x), qi.action(K, x, x)):
        assert np.isnan(values).tolist() == [[False] * 3, [True] * 3]
    assert qi.tune(K, 0, 0) == K.map.tune


def test_action_is_the_tracked_area():
    m = qi.mcmillan(0.5, 1.5, 0.4)
    orbit = qi.track(m, 0.7, 0.2, 40_000, record=True)
    z = orbit.orbit_q + 1j * orbit.orbit_p
    z = z[np.argsort(np.angle(z))]
    area = (z.conj() * np.roll(z, -1)).imag.sum() / 2
    assert qi.action(qi.invariant(m, 2), 0.7, 0.2) == pytest.approx(area / (2 * np.pi), rel=1e-6)


@pytest.mark.parametrize("method", ["averaged", "plain", "square-matrix"])
@pytest.mark.filterwarnings("ignore:.*beyond trust")
def test_units_and_a_closed_orbit_change_nothing(method):
    def ring(beta, size):
        return qi.ring(
            [qi.arc(0.79, beta, 1.5), qi.multipole([0.02 * size / beta, 0, 2 / beta / size])]
        )

    unit, metres = (qi.invariant(ring(*x), 6, method) for x in ((1.0, 1.0), (100.0, 1e-3)))
    assert qi.tune(metres, 1e-4, -1e-6) == pytest.approx(qi.tune(unit, 0.1, -0.1), abs=1e-12)
    assert qi.tune(unit, 0.1, -0.1) == pytest.approx(qi.tracked_tune(unit.map, 0.1, -0.1), abs=1e-6)
    assert qi.drift(metres, 1e-4, -1e-6) == pytest.approx(
        1e-3 * qi.drift(unit, 0.1, -0.1), rel=1e-6
    )
    assert qi.stable_region(metres).area == pytest.approx(
        1e-8 * qi.stable_region(unit).area, rel=1e-7
    )


def test_drift_has_the_order_of_the_residual():
    K = qi.invariant(CASE_III, 4)
    x, y = 0.004 * np.cos(np.arange(50)), 0.004 * np.sin(np.arange(50))  # well above rounding
    assert qi.drift(K, 2 * x, 2 * y).max() / qi.drift(K, x, y).max() == pytest.approx(
        2**6, rel=0.02
    )
    assert qi.drift(K, 0, 0) == 0
    assert qi.trusted_amplitude(K, 1e-11) / qi.trusted_amplitude(K, 1e-11 / 32) == pytest.approx(
        2, rel=0.03
    )
    assert qi.trusted_amplitude(qi.invariant(qi.mcmillan(0.5, 1, 0), 2)) == np.inf


def test_pimms(shared):
    K = qi.invariant(qi.read_map(shared / "rings/pimms/map.tfs"), 6)
    q, p, tunes = tracked_points(shared / "rings/pimms")
    assert qi.tune(K, q, p) == pytest.approx(tunes, abs=1e-8)
    assert qi.stable_region(K).extent((1, 0)) == pytest.approx((-10.979e-3, 7.667e-3), abs=5e-6)


def test_evaluation_and_gradient_match_sympy():
    K = qi.invariant(CASE_III, 5)
    expression, at = K.to_sympy(), {"q": 0.3, "p": -0.2}
    assert K(0.3, -0.2) == pytest.approx(float(expression.subs(at)), rel=1e-14)
    slopes = [float(expression.diff(name).subs(at)) for name in "qp"]
    assert K.gradient(0.3, -0.2) == pytest.approx(slopes, rel=1e-14)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*beyond trust")
@pytest.mark.parametrize("seed", range(6))
def test_many_points_at_once_agree_with_each_alone_and_with_tracking(seed):
    m = survey.draw(seed)
    K = qi.invariant(m, 8)
    size = 1.2 * qi.trusted_amplitude(K)
    offsets = np.random.default_rng(seed).uniform(-size, size, (2, 1500))
    q, p = m.internal.frame.outward(*offsets)
    tunes, actions, trusted = qi.tune(K, q, p), qi.action(K, q, p), qi.trusted(K, q, p)
    few = np.flatnonzero(trusted)[:20]
    bars = qi.tune_error(K, q[few], p[few])
    assert len(few) == 20
    assert (np.abs(tunes[few] - qi.tune(K, q[few], p[few])) <= 0.1 * bars).all()
    assert actions[few] == pytest.approx(qi.action(K, q[few], p[few]), rel=1e-11)
    assert tunes[few] == pytest.approx(qi.tracked_tune(m, q[few], p[few], 16_384), abs=1e-4)
