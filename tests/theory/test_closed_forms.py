"""Against the formulas of arXiv:2505.07224."""

import pytest
import sympy
from hypothesis import given, settings

import quasinv as qi
from cases import small

q, p, a, alpha, beta, C1, C2 = sympy.symbols("q p a alpha beta C_1 C_2")
CS, PI, SIGMA = p**2 - a * p * q + q**2, p * q, p + q
R1, R2, R3, R4, R5, R6 = a - 2, a + 2, a + 1, a, a**2 + a - 1, a - 1


def test_mcmillan_with_free_constants():
    paper = CS + beta * PI * SIGMA + alpha * PI**2 + C1 * CS**2 + 2 * beta * C1 * PI * SIGMA * CS
    paper += C1 * (beta**2 * R2 * PI**3 + (2 * alpha + beta**2) * PI**2 * CS) + C2 * CS**3
    K = qi.invariant(qi.mcmillan(), 4, "plain", constants="free")
    assert sympy.expand(K.to_sympy() - paper) == 0


def test_suris_with_free_constants():
    paper = CS + beta * PI * SIGMA + C1 * CS**2 + (10 - a**2) / 12 * PI**2 + C2 * CS**3
    paper += beta * (R3 * PI + (24 * C1 - 1) * CS) / 12 * PI * SIGMA
    paper += PI**2 * beta**2 * (12 * C1 - 1) * (R2 * PI + CS) / 12
    paper += PI**2 * ((23 - 2 * a**2) * (R4 * PI - CS) + 60 * C1 * (10 - a**2) * CS) / 360
    K = qi.invariant(qi.suris_exponential(), 4, "plain", constants="free")
    assert sympy.expand(K.to_sympy() - paper) == 0


def test_averaged_suris_constants():
    s0, s1, s3, s4 = 10 - a**2, 23 - 2 * a**2, 5 + 2 * a + 3 * a**2, 3 + 2 * a
    s2 = 761 + 561 * a - 385 * a**2 - 315 * a**3 + 29 * a**4 + 24 * a**5
    top = 7 * R1 * R4**2 * R6 * s0 * s1 + 6 * R4 * s2 * beta**2 + 180 * R2 * R3 * s3 * beta**4
    bottom = (
        5 * (R1 * R4 * s0) ** 2 - 24 * R1 * R3 * R4 * s0 * s4 * beta**2 + 72 * R3**2 * s3 * beta**4
    )
    second, third = (qi.invariant(qi.suris_exponential(), n).constants[0] for n in (2, 3))
    assert sympy.cancel(second - 5 * R5 / (48 * R1 * R2)) == 0
    assert sympy.cancel(third - R3 / (30 * R2) * top / bottom) == 0


def test_the_mcmillan_twist():
    paper = -alpha / (R1 * R2) * (3 * R4 + (a + 8) * R3 / R1 * beta**2 / alpha)
    assert sympy.cancel(2 * sympy.pi * qi.twist(qi.mcmillan(), 2)[1] - paper) == 0


@settings(max_examples=8)
@given(small.filter(lambda x: x.denominator > 1))
def test_numbers_put_into_a_closed_form_give_the_exact_result(value):
    closed, exact = (qi.invariant(qi.henon_quadratic(x), 5) for x in (None, value))
    assert {key: c.subs(a, value) for key, c in closed.coefficients.items()} == exact.coefficients
    assert closed.subs(a=value) == exact


def test_the_seed_clears_resonant_denominators():
    K = qi.invariant(qi.henon_quadratic(), 3, "plain")
    assert sympy.denom(sympy.cancel(K.seed * K.to_sympy())).is_number
    assert sympy.rem(K.seed, R3 * R4 * R5) == 0


def test_the_papers_notation():
    K = qi.invariant(qi.mcmillan(), 2)
    names = dict(zip(sympy.symbols("CS Pi Sigma"), (CS, PI, SIGMA), strict=True))
    assert sympy.expand(K.to_sympy("paper").subs(names) - K.to_sympy()) == 0
    assert r"\Pi" in K.to_latex("paper")
    with pytest.raises(qi.InputError, match="closed form"):
        K(0.1, 0.1)
