import random
from fractions import Fraction

import pytest
import sympy

import quasinv as qi
import twin
from quasinv.theory.planar import resonant
from quasinv.theory.problem import pose


@pytest.mark.parametrize(("a", "tune"), [(-1, "1/3"), (0, "1/4"), (1, "1/6")])
def test_the_resonant_invariant_is_the_residue_of_the_averaged_one(a, tune):
    K = qi.invariant(qi.henon_quadratic(a), 6)
    assert K.resonance == Fraction(tune)
    near = qi.invariant(qi.henon_quadratic(a + Fraction(1, 10**30)), 6).coefficients
    first, size = next(iter(K.coefficients.items()))
    for key, c in near.items():
        assert float(c / near[first] * size) == pytest.approx(K.coefficients.get(key, 0), abs=1e-20)


def test_the_fifth_order_resonance_in_floats():
    m = qi.henon_quadratic(tune="1/5")
    K = qi.invariant(m, 7)
    force = twin.rational(float(m.matrix[1, 1])) * twin.p + twin.p**2
    residual = twin.cut(twin.residual(K.coefficients, twin.p, force - twin.q), 9)
    assert K.resonance == Fraction(1, 5)
    assert max(map(abs, residual.coeffs())) < twin.rational(1e-13 * max(K.coefficients.values()))
    assert K.coefficient(p=2) == 0


@pytest.mark.parametrize("method", ["plain", "square-matrix"])
def test_a_pole_is_refused(method):
    with pytest.raises(qi.ResonanceError, match="1/3") as caught:
        qi.invariant(qi.henon_quadratic(-1), 3, method)
    assert caught.value.resonance == Fraction(1, 3)


def test_no_refusal_without_a_driving_term():
    assert not qi.invariant(qi.henon_cubic(-1), 2, "plain").is_resonant
    assert qi.invariant(qi.mcmillan(1, "5/3", "2/5"), 6, "plain").coefficient(p=2, q=2) == Fraction(
        5, 3
    )


@pytest.mark.parametrize(("make", "odd"), [(qi.henon_quadratic, False), (qi.henon_cubic, True)])
@pytest.mark.parametrize("order", range(1, 7))
def test_denominators_hold_the_resonances_of_the_order(make, odd, order):
    found = set()
    for c in qi.invariant(make(), order, "plain").coefficients.values():
        found |= {factor for factor, _ in sympy.factor_list(sympy.denom(c))[1]}
    periods = {tune.denominator for tune in qi.resonances(order, odd)}
    # The integer and the half-integer bound the stable range, and need not be poles.
    bounds = {qi.resonance_polynomial(k) for k in (1, 2)}
    assert found | bounds == {qi.resonance_polynomial(k) for k in periods} | bounds


def test_the_papers_resonance_polynomials():
    a = sympy.Symbol("a")
    expected = [a - 2, a + 2, a + 1, a, a**2 + a - 1, a - 1]
    assert [qi.resonance_polynomial(k) for k in range(1, 7)] == expected
    assert list(map(str, qi.resonances(3))) == ["0", "1/5", "1/4", "1/3", "2/5", "1/2"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_recognised_fractions_equal_the_limit_of_closed_forms(seed):
    rng = random.Random(seed)
    b, c = (Fraction(rng.randint(1, 10**k), rng.randint(1, 10**k)) for k in (1 + seed, 1))
    m, order = qi.mcmillan_form(f"{seed % 3 - 1}*p + {b}*p^2 - {c}*p^3"), rng.randint(4, 7)
    K = qi.invariant(m, order)
    assert K.is_resonant
    assert list(K.internal.polynomials[0].values) == resonant._exactly(pose(m, order, "averaged"))
