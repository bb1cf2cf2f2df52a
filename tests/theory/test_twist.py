import numpy as np
import pytest

import quasinv as qi
from cases import CASE_II, CASE_III, TUNES


def test_reference_twists(reference):
    for name, case in reference["cases"].items():
        _, kind, value = name.split()
        found = qi.twist(getattr(qi, kind)(value[2:]), 3)
        for ours, theirs in zip(found, case["twist"], strict=True):
            printed = len(repr(theirs).partition(".")[2])
            assert ours == pytest.approx(theirs, abs=max(10.0**-printed, 1e-15))


@pytest.mark.parametrize("m", TUNES)
def test_the_series_in_action_gives_the_tracked_tune(m):
    action = qi.action(qi.invariant(m, 14), 0.1, 0.1)
    assert np.polyval(qi.twist(m, 12)[::-1], action) == pytest.approx(TUNES[m][0.1], abs=1e-9)


@pytest.mark.parametrize("tune", [0.31, 0.205, 0.42])
def test_the_first_twist_agrees_with_danf(tune):
    danf, daceypy = pytest.importorskip("danf"), pytest.importorskip("daceypy")
    from danf.elements import compose, rotation, thin_oct, thin_sext

    daceypy.DA.init(5, 2)
    turn = compose(compose(rotation(tune), thin_sext(1.3)), thin_oct(-2.0))
    theirs = danf.NormalForm(turn)
    theirs.compute()
    assert qi.detuning(qi.from_dace(turn)) == pytest.approx(theirs.detuning["dnux_dJx"], rel=1e-10)


def test_square_matrix_equals_plain_at_first_order():
    square, plain = (qi.invariant(CASE_III, 1, method) for method in ("square-matrix", "plain"))
    assert square.coefficients == plain.coefficients


@pytest.mark.parametrize("m", [CASE_II, CASE_III])
def test_square_matrix_has_the_right_twist(m):
    K = qi.invariant(m, 8, "square-matrix")
    shift = K.tune_shift(1e-4, 1e-4)
    assert shift / qi.action(K, 1e-4, 1e-4) == pytest.approx(qi.twist(m, 2)[1], rel=1e-6)
    turn = K.w0(*m(0.02, 0.01)) / K.w0(0.02, 0.01)
    assert np.angle(turn) / (2 * np.pi) == pytest.approx(qi.tracked_tune(m, 0.02, 0.01), abs=1e-11)


def test_square_matrix_does_not_end_for_the_mcmillan_map():
    K = qi.invariant(qi.mcmillan("1/2", "5/3", "2/5"), 8, "square-matrix")
    assert {sum(powers) for powers in K.coefficients} == set(range(2, 11))
