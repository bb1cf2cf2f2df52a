import itertools
import math
from fractions import Fraction
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

import quasinv as qi
import twin
from cases import exact_maps, relative_error
from quasinv.theory.planar import exact
from quasinv.theory.planar.primes import _primes


def keyed(coefficients):
    return {tuple(map(int, key.split(","))): Fraction(c) for key, c in coefficients.items()}


def test_reference_invariants(reference):
    for entry in reference["invariants"]:
        for result in entry["results"]:
            m = qi.planar_map(entry["q'"], entry["p'"])
            K = qi.invariant(m, result["order"], result["method"])
            assert K.coefficients == keyed(result["coefficients"])
            assert K.constants == tuple(map(Fraction, result["constants"]))


@given(exact_maps(), st.integers(0, 8), st.sampled_from(["averaged", "plain"]))
def test_the_engine_equals_the_twin(drawn, order, method):
    m, new_q, new_p = drawn
    K = qi.invariant(m, order, method, cache=False)
    assert (K.coefficients, K.constants) == twin.invariant(new_q, new_p, order, method)


def test_a_prime_that_divides_a_denominator_is_left_out():
    unlucky = [prime for terms in (7, 40) for prime in itertools.islice(_primes(terms), 0, 40, 3)]
    for a in (Fraction(1, math.prod(unlucky)), Fraction(math.prod(unlucky[:2]), 2**60)):
        K = qi.invariant(qi.henon_quadratic(a), 4)
        expected = twin.invariant(twin.p, twin.rational(a) * twin.p + twin.p**2 - twin.q, 4)
        assert (K.coefficients, K.constants) == expected


@pytest.mark.parametrize(("power", "order"), [(2, 17), (3, 16)])
def test_the_engine_equals_the_twin_at_high_order(instruction_set, power, order):
    K = qi.invariant(qi.mcmillan_form(f"-3/7*p + p^{power}"), order)
    force = twin.rational("-3/7") * twin.p + twin.p**power
    assert (K.coefficients, K.constants) == twin.invariant(twin.p, force - twin.q, order)


@given(exact_maps(), st.integers(0, 6), st.sampled_from(["averaged", "plain", "square-matrix"]))
def test_the_residual_starts_above_the_invariant(drawn, order, method):
    m, new_q, new_p = drawn
    K = qi.invariant(m, order, method, cache=False)
    assert twin.cut(twin.residual(K.coefficients, new_q, new_p), order + 2) == 0


@pytest.mark.parametrize("a", ["1/2", "-13/10", 1, 0, -1])
@pytest.mark.parametrize("order", range(2, 13))
def test_the_mcmillan_map_gives_its_exact_invariant(a, order):
    K = qi.invariant(qi.mcmillan(a, "5/3", "2/5"), order, cache=False)
    beta = Fraction(2, 5)
    exact = {(2, 0): 1, (1, 1): -Fraction(a), (0, 2): 1, (2, 1): beta, (1, 2): beta}
    assert K.coefficients == {k: c for k, c in exact.items() if c} | {(2, 2): Fraction(5, 3)}
    assert not any(K.constants)
    assert not K.is_resonant


def scaled_constants(m, order):
    constants = enumerate(qi.invariant(m, order).constants[:4], start=1)
    return [float(c * math.factorial(2 * k + 2) / 2) for k, c in constants]


def test_reference_suris_constants(reference):
    table = reference["suris_exponential a=3/7 beta=2/5, constants times (2k+2)!/2"]
    for order, expected in table.items():
        found = scaled_constants(qi.suris_exponential("3/7", "2/5"), int(order))
        assert found == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("make", "sign"), [(qi.suris_exponential, 1), (qi.suris_trigonometric, -1)]
)
def test_the_suris_constants_converge(make, sign):
    found = [scaled_constants(make("3/7", "2/5"), order) for order in (8, 16, 24)]
    errors = [max(abs(c - sign**k) for k, c in enumerate(row[:3], start=1)) for row in found]
    assert errors[2] < errors[1] / 5 < errors[0] / 25
    assert errors[2] < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("a", [1 / 2, 19 / 10, 1 / 1000, -999 / 1000])
@pytest.mark.parametrize("order", [6, 10, 14, 20])
def test_floats_are_right_where_doubles_are_not(a, order):
    exact = qi.invariant(qi.henon_quadratic(Fraction(a)), order, cache=False)
    assert relative_error(qi.invariant(qi.henon_quadratic(a), order, cache=False), exact) < 1e-12


def test_an_odd_map_has_equal_even_and_odd_orders():
    even, odd = (qi.invariant(qi.henon_cubic("-6/5"), order) for order in (6, 7))
    assert even.coefficients == odd.coefficients


def test_reference_resonant_invariants(reference):
    for entry in reference["resonant invariants, up to a factor"]:
        name, value = entry["map"].split()[:2]
        found = qi.invariant(getattr(qi, name)(value[2:]), entry["order"]).coefficients
        expected = keyed(entry["coefficients"])
        first = next(iter(expected))
        assert {key: c / found[first] for key, c in found.items()} == expected


@given(exact_maps(), st.integers(2, 9))
def test_one_solve_and_its_powers_equal_the_twin(drawn, order):
    m, new_q, new_p = drawn
    with mock.patch.object(exact, "_POWERS_FROM", 0):
        K = qi.invariant(m, order, cache=False)
    assert (K.coefficients, K.constants) == twin.invariant(new_q, new_p, order)


def test_powers_at_an_order_that_takes_them_by_itself():
    K = qi.invariant(qi.henon_quadratic("2/7"), 21)
    expected = twin.invariant(
        twin.p, twin.p * twin.rational(Fraction(2, 7)) + twin.p**2 - twin.q, 21
    )
    assert (K.coefficients, K.constants) == expected
