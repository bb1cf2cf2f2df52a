import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy

import quasinv as qi
from cases import relative_error

FORCES = [
    "exp(p/2) - 1", "log(1 + p)", "sqrt(1 + p) - 1", "sin(p) + cos(p) - 1", "tan(p)", "asin(p)",
    "atan(p)", "sinh(p) + cosh(p) - 1", "tanh(p)", "asinh(p)", "atanh(p)", "p/(2 + p^2)",
    "(1 + p)**(1/3) - 1", "acos(p) - pi/2", "acosh(2 + p) - acosh(2)", "2^p - 1",
]  # fmt: skip


@pytest.mark.parametrize("force", FORCES)
@pytest.mark.slow
def test_a_formula_gives_the_invariant_of_its_sympy_series(force):
    p = sympy.Symbol("p")
    f = sympy.parse_expr(force.replace("^", "**")) + p / 7
    series = sum(f.diff(p, k).subs(p, 0) / sympy.factorial(k) * p**k for k in range(1, 8))
    K = qi.invariant(qi.mcmillan_form(f"{force} + p/7"), 4)
    assert relative_error(K, qi.invariant(qi.mcmillan_form(series.evalf(17)), 4)) < 1e-10
    assert qi.invariant(qi.mcmillan_form(f), 4).constants == pytest.approx(K.constants, rel=1e-13)


@pytest.mark.parametrize(
    ("a", "arithmetic"),
    [
        *[(a, "exact") for a in ("1/2", "0.5", Fraction(1, 2), sympy.Rational(1, 2), np.int64(1))],
        *[(a, "float") for a in (0.5, np.float32(0.5), "sqrt(2)", sympy.sqrt(2))],
        *[(a, "symbolic") for a in (None, "b", sympy.Symbol("b"))],
    ],
)
def test_the_parameters_decide_the_arithmetic(a, arithmetic):
    kind = {"exact": Fraction, "float": float, "symbolic": sympy.Expr}[arithmetic]
    assert isinstance(qi.invariant(qi.henon_quadratic(a), 2).constants[0], kind)


def test_a_fixed_point_off_the_origin_is_expanded_about():
    moved = qi.planar_map("p + 3", "-(q - 1) + (p + 2)/2 + (p + 2)^2 - 2", fixed_point=(1.1, -2.1))
    K, centred = qi.invariant(moved, 6), qi.invariant(qi.henon_quadratic("1/2"), 6)
    assert moved.fixed_point == (1, -2)
    assert K.coefficients == centred.coefficients
    assert K(1.25, -1.875) == centred(0.25, 0.125)


def test_an_irrational_fixed_point_is_found():
    assert qi.mcmillan_form("1/10 + p^2").fixed_point == pytest.approx(
        [1 - 0.9**0.5] * 2, rel=1e-14
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: qi.planar_map("p", "-1.01*q + p/2"), "not area-preserving"),
        (lambda: qi.planar_map("p + q^9", "-q + p/2"), "not area-preserving"),
        (lambda: qi.henon_cubic(2.5), "unstable"),
        (lambda: qi.henon_cubic(-2), "unstable"),
        (lambda: qi.planar_map("q + 1", "p"), "fixed point"),
        (lambda: qi.mcmillan_form("p/2 + sqrt(p^2)"), "analytic"),
        (lambda: qi.mcmillan_form("p/2 +* 3"), "character"),
        (lambda: qi.mcmillan_form("__import__('os').getcwd()"), "Cannot parse"),
        (lambda: qi.henon_cubic(float("nan")), "NaN"),
        (lambda: qi.mcmillan_form("a*p", b=1), "no parameter 'b'"),
        (lambda: "a map", "Expected a map"),
    ],
)
def test_refusals_name_the_cause(make, message):
    with pytest.raises(qi.QuasinvError, match=message):
        qi.invariant(make(), 4)


def test_a_truncated_map_says_which_order_it_supports():
    with pytest.raises(qi.MapError, match="highest order it supports is 7"):
        qi.invariant(qi.example_ring(), 8)
    assert qi.invariant(qi.example_ring(), 8, "plain").order == 8


@pytest.mark.parametrize("m", [qi.henon_cubic(0.3), qi.suris_exponential(), qi.example_ring()])
def test_maps_and_invariants_are_values(m):
    K = qi.invariant(m, 3)
    assert pickle.loads(pickle.dumps(K)) == K
    assert hash(pickle.loads(pickle.dumps(m))) == hash(m)
    with pytest.raises(AttributeError):
        K.order = 5


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_random_text_is_a_map_or_a_refusal(seed):
    rng = random.Random(seed)
    atoms = [
        "p",
        "p",
        "0",
        "1",
        "2",
        "1/2",
        "0.3",
        "1e9",
        "1e-300",
        "pi",
        "a",
        "(p + 1)",
        "float(0.1)",
    ]
    calls = ["exp", "log", "sqrt", "sin", "tan", "asin", "acosh", "atanh", "-", ""]

    def formula(depth):
        if not depth or rng.random() < 0.2:
            return rng.choice(atoms)
        if rng.random() < 0.4:
            return f"{rng.choice(calls)}({formula(depth - 1)})"
        return formula(depth - 1) + rng.choice("+-*/^") + formula(depth - 1)

    made = 0
    for _ in range(120):
        text = f"p/3 + p^2*({formula(3)})"
        if rng.random() < 0.3:
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice("()^,.e_ \0é٣²'") + text[at + 1 :]
        try:
            m = qi.mcmillan_form(text)
            K = qi.invariant(m, 2, cache=False)
            qi.track(m, 0.01, 0.02, 3)
        except qi.QuasinvError:
            continue
        assert K.coefficient(p=2) == pytest.approx(1)
        made += 1
    assert made > 10
