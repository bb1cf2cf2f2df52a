"""What is trusted of a pair of invariants, on maps that once misled it."""

import numpy as np
import pytest

import quasinv as qi
import rings
import survey
import survey_coupled

ORBIT = qi.ring(
    [qi.arc((0.23, 0.36), 8, 0.4), qi.multipole([1e-4, 0, 9], [2e-4, 0.003])], plane="xy"
)


@pytest.mark.parametrize("ask", [qi.stable_region, qi.island_chains, qi.critical_points])
def test_planar_questions_are_refused(ask):
    with pytest.raises(qi.InputError, match='plane="x"'):
        ask(qi.invariant(ORBIT, 1))


@pytest.mark.filterwarnings("ignore:The tunes are")
@pytest.mark.slow
@pytest.mark.parametrize("seed", [2077, 2161])
def test_a_slow_beat_does_not_take_all_trust(seed):
    """These lie 4e-4 from nu1 + 3 nu2 = 1, and 1e-4 from nu1 = 2 nu2."""
    m = survey_coupled.draw(seed)
    amplitude = qi.trusted_amplitude(K := qi.invariant(m, 7, cache=False))
    assert amplitude > 0
    q, p = rings.pairs(rings.fan(m, amplitude, [0.95], [20, 45, 70, 90]))
    tracked = np.array(qi.tracked_tune(m, q, p, survey_coupled.LONGER))
    assert np.array(qi.tune(K, q, p)) == pytest.approx(tracked, abs=survey.TOLERANCE)


@pytest.mark.filterwarnings("ignore:The tunes are")
def test_trust_ends_inside_the_separatrix_where_the_invariants_fall_outwards():
    m = survey_coupled.draw(5251)
    amplitude = qi.trusted_amplitude(qi.invariant(m, 9, cache=False))
    z = amplitude * np.exp(2j * np.pi * np.arange(90) / 90)
    q, p = rings.pairs(np.array(m.internal.frame.outward(z.real, z.imag, 0 * z.real, 0 * z.real)))
    assert amplitude > 0.05
    assert (qi.track(m, q, p, 10_000).lost_at < 0).all()
