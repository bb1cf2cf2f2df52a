import numpy as np
import pytest

import quasinv as qi
from cases import CASE_II, CASE_III


def saddle_error(K, period):
    saddles = np.array([[c.q, c.p] for c in qi.critical_points(K, 1) if c.kind == "saddle"])
    unstable = [c for c in qi.cycles(K.map, period, 0.6) if c.kind == "saddle"]
    points = np.concatenate([np.column_stack([c.q, c.p]) for c in unstable])
    return np.linalg.norm(points[:, None] - saddles, axis=2).min(axis=1).max()


@pytest.mark.slow
@pytest.mark.parametrize(("m", "amplitude", "period"), [(CASE_II, 0.625, 3), (CASE_III, 0.57, 5)])
def test_saddles_lie_on_the_unstable_cycles(m, amplitude, period):
    assert saddle_error(qi.fit_invariant(m, 14, amplitude), period) < 1e-4
    assert saddle_error(qi.best_invariant(m, amplitude), period) < 1e-4


def test_a_fit_finds_an_exact_invariant():
    m = qi.mcmillan(0.5, 1.5, 0.4)
    x = np.linspace(-0.2, 0.2, 9)
    assert qi.drift(qi.fit_invariant(m, 8, 0.3), x, x).max() < 1e-14
    K = qi.fit_invariant(m, 5, 0.3)  # too low for the square, which is conserved as well
    assert K(x, x[::-1] / 2) == pytest.approx(m.exact_invariant(x, x[::-1] / 2), abs=1e-12)


def test_a_function_is_fitted_in_its_own_units():
    def step(q, p):
        new_q, new_p = CASE_III((q - 0.002) * 100, p * 1e4)
        return new_q / 100 + 0.002, new_p / 1e4

    m = qi.from_function(step, fixed_point=(0.0021, 0))
    K = qi.best_invariant(m, 0.003, max_order=12)
    assert K.method == "fitted"
    assert qi.tune(K, 0.003, 1e-5) == pytest.approx(0.20924451693147814, abs=1e-8)
    with pytest.raises(qi.MapError, match="fit_invariant"):
        qi.invariant(m, 30)


@pytest.mark.parametrize("amplitude", [1e-3, 0.03])
def test_a_fit_that_reaches_rounding_invents_no_separatrix(amplitude):
    assert len(qi.critical_points(qi.fit_invariant(CASE_III, 14, amplitude), amplitude)) == 1


def test_the_series_is_chosen_close_in():
    assert qi.best_invariant(CASE_III, 0.01).method == "averaged"


def test_losses_are_refused():
    with pytest.raises(qi.MapError, match="Lower it to"):
        qi.fit_invariant(qi.mcmillan_form("log(1 + p)"), 4, 2.0)


def test_a_fit_on_the_difference_resonance_is_conserved():
    m = qi.ring([qi.arc((0.31, 0.31)), qi.multipole([0, 0, 0, 5.0])], plane="xy")
    K, start = qi.fit_invariant(m, 7, 0.1), ((0.05, 0.03), (0.0, 0.02))
    assert K(*m(*start)) == pytest.approx(K(*start), rel=1e-5)
