"""The judge on signals whose tunes are known, and a few seeds of the surveys."""

import numpy as np
import pytest

import judge
import quasinv as qi
import survey
import survey_claims
import survey_coupled
import survey_maps

TURN = np.arange(judge.TURNS)
NU1, NU2 = 0.281234567, 0.413579246


def line(tune):
    return np.exp(2j * np.pi * tune * TURN)


def judged(first, second, is_mirrored=False):
    h = np.array([first, second])[:, None]
    tunes, doubts = judge.tunes_of(h, np.array([is_mirrored]), np.array([[NU1], [NU2]]))
    return tunes[:, 0], doubts.max()


@pytest.mark.parametrize("forced", [0.3, 0.9, 1.0, 1.1, 30])
@pytest.mark.parametrize("harmonic", [0, 2, -3])
def test_a_driven_mode_has_its_own_tune(forced, harmonic):
    tunes, doubt = judged(line(NU1), 1e-3 * (line(NU2) + forced * line(harmonic * NU1)))
    assert tunes == pytest.approx([NU1, NU2], abs=1e-8)
    assert doubt < judge.REGULAR


def test_a_sideband_that_is_the_strongest_line_is_not_the_tune():
    """The phase swings by 2.4, where the line at the tune itself vanishes."""
    locked = line(NU1) * np.exp(2.4j * np.sin(2 * np.pi * 0.0123 * TURN))
    tunes, doubt = judged(2 * line(NU1), locked, is_mirrored=True)
    assert tunes == pytest.approx([NU1, NU1], abs=1e-8)
    assert doubt < judge.REGULAR


def test_it_cannot_tell_a_libration_from_a_driven_mode():
    locked = line(2 * NU1) * np.exp(0.5j * np.sin(2 * np.pi * 0.0123 * TURN))
    assert judged(2 * line(NU1), locked)[1] == np.inf


def test_a_crescent_has_the_tune_at_which_it_is_drawn():
    _, _, truth = survey_maps.planar(30)
    orbit = truth.advance(np.array([[0.4137], [-0.344]]), truth.constants, judge.TURNS, True)
    h = truth.rows @ orbit[..., 0].T
    tune, doubt = judge.frequency(h)
    # Neighbours in phase are neighbours on the curve.
    along = h[0, np.argsort(tune * TURN % 1)]
    assert np.abs(np.diff(along)).max() < 0.05 * np.abs(h).max()
    assert doubt < judge.REGULAR


def test_noise_and_a_drifting_tune_are_not_regular():
    noise = np.random.default_rng(0).normal(size=(judge.TURNS, 2)) @ [1, 1j]
    assert judged(9 * line(NU1), noise)[1] == np.inf
    assert judged(line(NU1 + 1e-8 * TURN), line(NU2), True)[1] > judge.REGULAR


def test_a_locked_particle_and_a_lost_one():
    _, truth = survey_maps.octupole((0.31, 0.32), 300)
    points = np.array([[0.011, 0, 0.0035, 0], [0.2, 0, 0.1, 0]]).T
    (verdict,) = judge.verdicts([(truth, points)], survival=0)
    assert verdict.tunes[:, 0] == pytest.approx([0.3113211] * 2, abs=1e-7)
    assert (verdict.regular.tolist(), verdict.lost.tolist()) == ([True, False], [False, True])


@pytest.mark.parametrize("draw", [survey_maps.planar, survey_maps.coupled])
def test_both_forms_of_a_drawn_map_agree(draw):
    for seed in range(10):
        _, m, truth = draw(seed)
        z = truth.size / 100 * np.random.default_rng(seed).normal(size=(m.variables, 5))
        images = survey_claims.q_and_p(truth(z))
        assert np.allclose(m(*survey_claims.q_and_p(z)), images, rtol=1e-9, atol=1e-12)
        assert truth.tunes == pytest.approx(m.tunes, abs=1e-8)


def test_false_claims_are_found():
    def claims_on(case):
        claims = survey_claims.Claims(case)
        index = claims.add(np.array([[1e-6, 1e-6, 5], [0, 0, 5]]))
        tunes = case.truth.tunes[:, None] + [0, 2e-4, 0]
        claims.tunes.append(survey_claims.Tunes("", index, tunes, index >= 0, 0 * tunes + 1e-6))
        return claims

    found = survey_claims.survey([survey_maps.planar(1)], claims_on)
    assert [x[1] for x in found.faults] == ["trusted tunes are right", "trusted particles stay"]
    assert found.share_missed("", "error bars cover") == 0.5


def test_a_small_survey_in_the_plane():
    found = survey_claims.survey(map(survey_maps.planar, range(2000, 2005)), survey.claims_on)
    assert found.faults == []
    assert found.share_missed("analyse", "error bars cover") < 0.05


@pytest.mark.parametrize("seed", [7, 15, 193])
def test_a_small_survey_in_two_planes(seed):
    """Next to the coupling resonance; where K folds; and where one mode drives the other."""
    found = survey_claims.survey([survey_coupled.simple_case(seed)], survey_coupled.claims_on)
    assert found.faults == []
    assert found.share_missed("analyse", "error bars cover") < 0.1


def test_an_island_within_an_island_has_the_tune_of_its_chain():
    case, z = survey_maps.planar(10088), np.array([[-1.7377416602847098], [-1.4339576154724862]])
    assert judge.verdicts([(case.truth, z)])[0].tunes == pytest.approx(0.25, abs=1e-5)
    assert qi.tracked_tune(case.map, *z) == pytest.approx(0.25, abs=1e-5)


def test_the_judge_does_not_take_a_locked_line_for_a_driven_one():
    case, z = survey_maps.coupled(10104), np.array([[0.5030467392297361], [0], [-0.6376382], [0]])
    assert np.isinf(judge.verdicts([(case.truth, z)])[0].doubts[0])


def test_an_orbit_about_another_fixed_point_has_no_trusted_tune():
    case, z = survey_maps.planar(11238), np.array([[0.6973727154916902], [0.3866400263862068]])
    assert judge.apart(judge.verdicts([(case.truth, z)])[0].tunes, 0) < 1e-9
    assert not qi.analyse(case.map, cache=False).trusted(*z)
