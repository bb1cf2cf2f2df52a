"""Tracked tunes where the lines of two modes crowd each other."""

import numpy as np
import pytest

import quasinv as qi
import rings
import survey_coupled


@pytest.mark.parametrize(
    ("seed", "size", "turns"),
    [(162, 3e-3, 5120), (193, 6e-5, 5120), (209, 3e-7, 16_384), (253, 4e-6, 16_384)],
)
def test_the_tracked_tune_of_a_driven_mode_is_its_own(seed, size, turns):
    """At small amplitudes that is the linear tune, however the other mode's harmonics crowd it."""
    m = survey_coupled.draw(seed)
    points = rings.fan(m, size, [1], [0, 0.01, 89.99, 90])
    found = np.transpose(qi.tracked_tune(m, *rings.pairs(points), turns))
    assert found == pytest.approx(np.tile(m.tunes, (4, 1)), abs=1e-5)


@pytest.mark.parametrize(
    ("seed", "start", "turns"),
    [
        (51, [0.00123, 0.00109, 0.0806, -0.09327], 4096),
        (1143, [0, 0, 1.1e-4, 1.57e-4], 65_536),  # driven, and next to a half-integer tune
    ],
)
def test_the_tracked_tune_of_a_mode_that_swings_past_zero(seed, start, turns):
    m, (q, p) = survey_coupled.draw(seed), rings.pairs(np.array(start))
    run = qi.track(m, q[:, None], p[:, None], turns, record=True)
    (x, y), (px, py) = run.orbit_q, run.orbit_p
    lines = rings.spectral_tunes(m, np.stack([x, px, y, py], axis=1))
    assert qi.tracked_tune(m, q, p, turns) == pytest.approx(lines.ravel(), abs=1e-7)


@pytest.mark.parametrize(
    ("seed", "size", "degrees"),
    [(2087, 0.422496, 10), (2093, 0.0023295, 80), (2112, 0.205895, 10), (2134, 0.00272796, 88)],
)
@pytest.mark.filterwarnings("ignore:The tunes are")
@pytest.mark.slow
def test_a_tracked_tune_that_crosses_a_harmonic_of_the_other(seed, size, degrees):
    m = survey_coupled.draw(seed)
    q, p = rings.pairs(rings.fan(m, size, 1 + np.linspace(-5e-5, 5e-5, 41), [degrees]))
    series = np.array(qi.tune(qi.invariant(m, 7, cache=False), q, p))
    assert np.array(qi.tracked_tune(m, q, p)) == pytest.approx(series, abs=1e-5)


@pytest.mark.parametrize("seed", range(2010, 2020))
def test_the_tracked_tunes_of_the_fixed_point_are_the_linear_ones(seed):
    m = survey_coupled.draw(seed)
    assert qi.tracked_tune(m, (0, 0), (0, 0)) == pytest.approx(m.tunes, abs=1e-14)
