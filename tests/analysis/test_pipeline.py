"""What holds alike for one mode and for two."""

import numpy as np
import pytest

import quasinv as qi
import survey
import survey_coupled
from quasinv.analysis.geometry import level_sets_of
from quasinv.analysis.particles import Particles

DRAWS = pytest.mark.parametrize("draw", [survey.draw, survey_coupled.draw])


def scattered(K, count, seed):
    """(q, p) in random directions, from inside the trusted amplitude to twice that."""
    z = np.random.default_rng(seed).normal(size=(K.map.variables, count))
    z *= qi.trusted_amplitude(K) * np.linspace(0.1, 2, count) / np.linalg.norm(z, axis=0)
    points = np.array(K.map.internal.frame.outward(*z))
    return points[::2].squeeze(), points[1::2].squeeze()


@DRAWS
@pytest.mark.parametrize("seed", [31, 33])
@pytest.mark.filterwarnings("ignore::quasinv.errors.QuasinvWarning")
@pytest.mark.slow
def test_each_point_gets_its_own_answer_on_both_sides_of_the_core(draw, seed):
    K = qi.invariant(draw(seed), 4, cache=False)
    q, p = scattered(K, 8, seed)
    inside, trusted = Particles(level_sets_of(K), q, p).inside, qi.trusted(K, q, p)
    assert inside[:4].all()
    assert not inside.all()
    assert trusted[inside].all()
    tunes, tracked = np.array(qi.tune(K, q, p)), np.array(qi.tracked_tune(K.map, q, p, 16_384))
    assert tunes[..., trusted] == pytest.approx(tracked[..., trusted], abs=1e-4)
    for answer in (qi.tune, qi.action, qi.tune_error):
        alone = np.transpose([answer(K, q[..., k], p[..., k]) for k in range(8)])
        assert np.array(answer(K, q, p)) == pytest.approx(alone, rel=1e-4, nan_ok=True)


@DRAWS
def test_a_warning_names_the_callers_line(draw):
    K = qi.invariant(draw(31), 4, cache=False)
    q, p = scattered(K, 2, 0)
    with pytest.warns(qi.QuasinvWarning, match="beyond trust") as caught:
        qi.tune(K, 50 * q, p)
        qi.action(K, 50 * q, p)
        qi.Analysis(K).tune(50 * q, p)
    assert [warning.filename for warning in caught] == 3 * [__file__]


@DRAWS
def test_no_points_give_no_answers(draw):
    K = qi.invariant(draw(31), 4, cache=False)
    q, p = (x[..., :0] for x in scattered(K, 2, 0))
    for answer in (qi.tune, qi.action, qi.tune_error, qi.trusted, qi.drift):
        assert np.shape(answer(K, q, p))[-1] == 0


def test_a_result_says_what_its_number_of_planes_lacks():
    one, two = (
        qi.Analysis(qi.invariant(draw(31), 4, cache=False))
        for draw in (survey.draw, survey_coupled.draw)
    )
    with pytest.raises(qi.InputError, match="needs both planes"):
        _ = one.limited_by
    with pytest.raises(qi.InputError, match="of one plane"):
        _ = two.islands


def test_the_triangle_of_a_third_integer_resonance_ends_at_the_first_losses():
    ring = qi.ring([qi.arc(0.335, beta=10), qi.multipole([0, 0, 1.5])])
    region = qi.analyse(ring, cache=False).region
    assert region.confirmed
    assert region.extent() == pytest.approx(qi.dynamic_aperture(ring, (1, 0), 20_000), rel=2e-3)
