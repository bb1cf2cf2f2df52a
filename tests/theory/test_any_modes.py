"""What one mode and two share: the request, the value and the samples."""

from fractions import Fraction

import numpy as np
import pytest

import quasinv as qi
from quasinv.theory.coefficients import constant_powers
from quasinv.theory.invariant import presented
from quasinv.theory.problem import Problem, highest_order
from quasinv.theory.samples import trial_sample
from quasinv.theory.solve import derive


def test_the_constants_of_one_two_and_three_modes():
    assert constant_powers(1, 5) == [(2,), (3,)]
    assert constant_powers(2, 3) == [(2, 0), (1, 1), (0, 2)]
    assert len(constant_powers(3, 4)) == 6 + 10


@pytest.mark.parametrize("plane", ["x", "xy"])
@pytest.mark.parametrize(("method", "spare"), [("averaged", 2), ("plain", 1)])
def test_the_highest_order_is_the_last_that_is_not_refused(plane, method, spare):
    m = qi.example_ring(plane)
    order = highest_order(m, method, 99)
    assert order == m.degree - spare
    with pytest.raises(qi.MapError, match=f"highest order it supports is {order}"):
        qi.invariant(m, order + 1, method, cache=False)


def test_an_exact_map_of_the_plane_can_be_solved_in_floats():
    m = qi.henon_quadratic("1/2")
    K = presented(derive(Problem(m, 6, "averaged", in_floats=True)))
    assert K.arithmetic == "float"
    assert K.coefficients == pytest.approx(qi.invariant(m, 6, cache=False).coefficients, rel=1e-14)


@pytest.mark.parametrize(("plane", "aspect"), [("x", Fraction(1)), ("xy", Fraction(1, 3))])
def test_a_linear_map_keeps_each_amplitude_of_a_sample(plane, aspect):
    m = qi.ring([qi.arc(0.31 if plane == "x" else (0.31, 0.22), 2, 0.5)], plane=plane)
    sample = trial_sample(m, 0.01, aspect)
    before, after = (np.hypot(z[::2], z[1::2]) for z in (sample.before, sample.after))
    assert after == pytest.approx(before, abs=1e-13)
    assert np.linalg.norm(before, axis=0).max() == pytest.approx(1, abs=1e-3)
    assert np.abs(sample.points[-2]).max() == pytest.approx(0.01 * aspect, rel=0.05)
