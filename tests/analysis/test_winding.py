"""Orbits whose lines crowd. A tune that is trusted must be the judge's."""

import numpy as np
import pytest

import judge
import quasinv as qi
import survey_maps

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::quasinv.errors.QuasinvWarning"),
]

CROWDED = {
    12212: (0.003845095625, -0.00257193598, -0.0003925916895, 0.0002674089109),
    12186: (1.011163862, -0.3990954909, 0.1205735951, -0.09038940789),
    12045: (-0.007296779045, -9.394476902e-05, -0.003162102487, -1.051248309e-05),
    20147: (0.001017000559, 0, 0.0008327562645, 0),
    20362: (-0.3955718225, 0, 0.733738607, 0),
    21356: (-0.000219896704, 5.440909111e-05, -0.004233890488, -0.002864396269),
    21557: (0.0009480626902, -0.0003545049741, -0.0009943063632, -7.626759572e-05),
}


def judged(case, z):
    return judge.verdicts([(case.truth, z[:, None])], 16_384, survival=0)[0].tunes[:, 0]


@pytest.mark.parametrize("seed", CROWDED)
def test_a_line_among_its_equals_is_not_trusted(seed):
    m, z = survey_maps.coupled(seed).map, np.array(CROWDED[seed])
    found = qi.Analysis(qi.invariant(m, 0, cache=False))
    assert qi.fma(m, z[::2], z[1::2], 2**16) < -6
    assert not found.trusted(z[::2], z[1::2])
    assert found.trusted(z[::2] / 1000, z[1::2] / 1000)


def test_a_torus_too_bent_for_its_mesh_has_the_right_tune():
    case, z = (
        survey_maps.coupled(12073),
        np.array([-0.020621547, 0.013700558, -0.1151235, -0.08314]),
    )
    K = qi.fit_invariant(case.map, 9, 0.165593, cache=False)
    assert qi.trusted(K, z[::2], z[1::2])
    assert qi.tune(K, z[::2], z[1::2]) == pytest.approx(judged(case, z), abs=1e-5)


def test_a_driven_line_does_not_win_because_the_free_one_meets_a_high_harmonic():
    case, z = (
        survey_maps.coupled(12053),
        np.array([-8.794e-6, -6.214829e-5, -1.839885e-4, 9.985e-7]),
    )
    assert qi.tracked_tune(case.map, z[::2], z[1::2]) == pytest.approx(judged(case, z), abs=1e-6)
