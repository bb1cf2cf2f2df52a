import numpy as np
import pytest

import quasinv as qi


def test_a_ring_is_its_elements_in_order():
    m = qi.ring([qi.multipole([1e-3, 0.4, 3.0]), qi.straight(2)])
    p = 0.01 - (1e-3 + 0.4 * 0.1 + 3.0 * 0.1**2 / 2)
    assert m(0.1, 0.01) == pytest.approx((0.1 + 2 * p, p), rel=1e-14)
    assert m(*m.fixed_point) == pytest.approx(m.fixed_point, abs=1e-17)


def test_arcs_keep_their_twiss_parameters():
    there, back = qi.arc(0.4, (7, 30), (-1.5, 2)), qi.arc(1.32, (30, 7), (2, -1.5))
    optics = qi.twiss(qi.ring([there, back]))
    assert (optics.tune, optics.beta, optics.alpha) == pytest.approx((0.72, 7, -1.5), rel=1e-13)
    assert optics.gamma == pytest.approx(3.25 / 7)


def test_an_octupole_has_the_textbook_detuning():
    m = qi.ring([qi.arc(0.31, 20, 0.5), qi.multipole([0, 0, 0, "k3l"])], k3l=50.0)
    assert qi.detuning(m) == pytest.approx(50 * 20**2 / (16 * np.pi), rel=1e-12)


def test_a_long_ring_tracks_and_expands():
    m = qi.ring([qi.arc(0.0123, 10), qi.multipole([0, 0, 0.05])] * 300)
    assert qi.tune(qi.invariant(m, 4), 1e-3, 0) == pytest.approx(
        qi.tracked_tune(m, 1e-3, 0), abs=1e-11
    )


@pytest.mark.parametrize(
    "make", [lambda: qi.ring([]), lambda: qi.ring([1]), lambda: qi.multipole(2)]
)
def test_bad_elements_are_refused(make):
    with pytest.raises(qi.InputError, match="list"):
        make()
