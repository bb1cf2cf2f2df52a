"""Maps as dynamicists write them: angles, 0/0, other names, powers and plain functions."""

import math
import pickle

import numpy as np
import pytest
import sympy
from numpy import pi, sin

import quasinv as qi
from cases import CASE_III

KICK = "p + 0.8*sin(2*pi*q)/(2*pi)"


def standard(wrap_q, wrap_p):
    def step(q, p):
        p = p + 0.8 * sin(2 * pi * q) / (2 * pi)
        return (q + p) % 1 if wrap_q else q + p, p % 1 if wrap_p else p

    return step


CENTRE = {"fixed_point": (0.5, 0)}
LIFT = qi.planar_map(f"q + {KICK}", KICK, **CENTRE)
WRAPPED = {
    "mod": qi.planar_map(f"mod(q + {KICK}, 1)", KICK, **CENTRE),
    "torus": qi.planar_map(f"(q + ({KICK}) % 1) % 1", f"({KICK}) % 1", **CENTRE),
    "shifted": qi.planar_map(f"mod(q + {KICK}, L)", f"mod({KICK} + 1/2, L) - 1/2", L=1, **CENTRE),
    "periods": qi.planar_map(f"q + {KICK}", KICK, periods=(1, 1), **CENTRE),
    "function": qi.from_function(standard(True, False), **CENTRE),
    "function on the torus": qi.from_function(standard(True, True), **CENTRE),
    "function with periods": qi.from_function(standard(False, False), periods=(1, 1), **CENTRE),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", WRAPPED)
def test_the_standard_map_with_angles(name):
    m = WRAPPED[name]
    assert m.periods[0] == 1
    assert (*m.fixed_point, m.tune) == pytest.approx((0.5, 0, 0.1475836), abs=5e-8)
    assert qi.detuning(m) == pytest.approx(qi.detuning(LIFT), rel=1e-8)
    (cycle,) = qi.cycles(m, 2, near=(0.49, 0.49))
    assert (cycle.kind, cycle.trace) == ("centre", pytest.approx(1.36, abs=1e-6))
    K, right = qi.invariant(m, 8), qi.tracked_tune(LIFT, 0.45, -0.02)
    assert qi.tracked_tune(m, [0.45, 3.45], -0.02, 1024) == pytest.approx([right] * 2, abs=1e-10)
    assert qi.tune(K, [0.45, -1.55], -0.02) == pytest.approx([right] * 2, abs=1e-7)
    assert K(0.45, -0.02) == pytest.approx(K(2.45, -0.02))
    # A particle that goes round is not lost to the map, but has left the fixed point.
    assert qi.track(m, 0.5, 0.4, 500).lost_at == -1
    assert np.isnan(qi.tracked_tune(m, 0.5, 0.4, 500))
    assert qi.fma(m, 0.5, 0.5, 512) < -10
    assert qi.rem(m, 0.45, -0.02, 20) < -9
    edge = qi.dynamic_aperture(LIFT, (0, 1), 1000)
    assert qi.dynamic_aperture(m, (0, 1), 1000) == pytest.approx(edge, rel=0.03)


def test_a_fixed_point_on_the_cut():
    function = qi.from_function(lambda q, p: ((q + p - 0.9 * sin(q)) % (2 * pi), p - 0.9 * sin(q)))
    formula = qi.planar_map("mod(q + p - 0.9*sin(q), 2*pi)", "p - 0.9*sin(q)")
    lift = qi.planar_map("q + p - 0.9*sin(q)", "p - 0.9*sin(q)")
    for m in (function, formula):
        assert (np.trace(m.matrix), m.periods) == (pytest.approx(1.1), (2 * pi, None))
        found, right = qi.analyse(m), qi.tracked_tune(lift, -0.7, 0)
        assert found.tune([-0.7, 2 * pi - 0.7], 0) == pytest.approx([right] * 2, abs=1e-6)
    assert sorted(c.kind for c in qi.cycles(formula, 1, 3.2) if abs(c.p[0]) < 1) == [
        "centre",
        "saddle",
    ]
    assert qi.from_json(qi.to_json(WRAPPED["periods"])) == WRAPPED["periods"]


def test_manifolds_on_the_cylinder_are_those_of_the_lift():
    found = [qi.manifolds(qi.cycles(m, 1, near=(0.01, 0))[0], 1.5) for m in (WRAPPED["mod"], LIFT)]
    for wrapped, lifted in zip(found[0].unstable, found[1].unstable, strict=True):
        assert wrapped[:, 0].min() >= 0
        assert (wrapped[-1] - lifted[-1] + 0.5) % 1 - 0.5 == pytest.approx([0, 0], abs=0.02)


@pytest.mark.parametrize(
    ("force", "right"),
    [
        ("0.56*p + 0.1*(1 - exp(-p^2/2))/p", lambda p: 0.56 * p - 0.1 * np.expm1(-p * p / 2) / p),
        ("p*(1 - cos(p))/p^2", lambda p: 2 * sin(p / 2) ** 2 / p),
        ("log(1 + p^2)/p", lambda p: np.log1p(p * p) / p),
        ("sin(p)/p - 1 + p/2", lambda p: sin(p) / p - 1 + p / 2),
        ("erf(p)/2 + erfc(p^2) - 1", np.vectorize(lambda p: math.erf(p) / 2 - math.erf(p * p))),
    ],
)
def test_removable_singularities_and_erf(force, right):
    m, p = qi.mcmillan_form(force), np.array([1e-9, 1e-4, -0.3])
    assert m(0, p)[1] == pytest.approx(right(p), abs=3e-16)
    assert np.array(m(0.1, 0)) == pytest.approx([0, -0.1], abs=1e-16)
    assert np.trace(m.matrix) == pytest.approx((right(1e-5) - right(-1e-5)) / 2e-5, abs=1e-8)
    assert qi.tune(qi.invariant(m, 8), 0.05, 0) == pytest.approx(
        qi.tracked_tune(m, 0.05, 0), abs=1e-8
    )
    assert abs(qi.lyapunov(m, 0.05, 0)) < 0.01


def test_a_round_beam_is_exact_and_a_pole_is_refused():
    m = qi.mcmillan_form("0.56*p + xi*(1 - exp(-p^2/2))/p")
    assert qi.invariant(m.subs(xi="0.1"), 2).coefficient(p=1, q=1) == sympy.Rational(-61, 100)
    assert qi.invariant(m, 2).subs(xi="0.1") == qi.invariant(m.subs(xi="0.1"), 2)
    with pytest.raises(qi.FormulaError, match="divides by zero"):
        qi.invariant(qi.mcmillan_form("p/2 + sin(p)/p^2", fixed_point=(0, 0)), 2)


def test_other_names():
    right = qi.invariant(CASE_III, 4).coefficients
    for m in (
        qi.planar_map("y", "-x + y/2 + y^2"),
        qi.planar_map("px", "-x + y*px + px^2", y="1/2"),
        qi.planar_map("J", "-theta + J/2 + J^2", variables=("theta", "J")),
        qi.mcmillan_form("x/2 + x^2"),
        qi.mcmillan_form("self*p + mod*p^2", self=3, mod=1).subs(self="1/2"),
        qi.mcmillan_form("periods*p + p^2", periods="1/2"),
    ):
        assert qi.invariant(m, 4).coefficients == right
    assert qi.invariant(qi.mcmillan_form("self*p + p^2"), 4).subs(self="1/2").coefficients == right
    assert qi.henon_quadratic().subs(tune=0.31).tune == pytest.approx(0.31)


@pytest.mark.slow
@pytest.mark.parametrize("m", [CASE_III, qi.from_function(CASE_III)])
def test_a_power_looks_inside_an_island(m):
    cycle = next(c for c in qi.cycles(CASE_III, 5) if c.kind == "centre")
    inside = (m**5).around(cycle.q[0] + 1e-3, cycle.p[0])
    assert inside.fixed_point == pytest.approx((cycle.q[0], cycle.p[0]), abs=1e-12)
    assert 2 * np.cos(2 * pi * inside.tune) == pytest.approx(cycle.trace)
    q, p = cycle.q[0] + 0.002, cycle.p[0]
    assert qi.tune(qi.invariant(inside, 6), q, p) == pytest.approx(
        qi.tracked_tune(inside, q, p), abs=1e-6
    )


def test_composition():
    first, second = qi.henon_quadratic("1/2"), qi.henon_cubic("1/3")
    for both in (second @ first, second @ qi.from_function(first), qi.example_ring() @ first):
        outer = second if "cubic" in both.description else qi.example_ring()
        assert both(0.01, 0.002) == pytest.approx(outer(*first(0.01, 0.002)))
    both = second @ first
    assert both.arithmetic == "exact"
    assert qi.from_json(qi.to_json(both)) == both == pickle.loads(pickle.dumps(both))
    assert (qi.henon_quadratic() ** 2).subs(a=0.5).tune == pytest.approx(2 * first.tune)
    with pytest.raises(qi.InputError, match="at least 1"):
        first**0


def test_functions_whose_force_has_period_one():
    m = qi.from_function(lambda q, p: (p, -q + 0.5 * p + 0.4 * sin(2 * pi * p) / (2 * pi)))
    assert m.tune == pytest.approx(0.1757120, abs=5e-8)
    m = qi.from_function(standard(False, False), **CENTRE)
    assert (*m.fixed_point, m.tune) == pytest.approx((0.5, 0, 0.1475836), abs=5e-8)


@pytest.mark.parametrize("seed", range(10))
def test_a_functions_series_has_the_error_that_it_states(seed):
    import survey

    m = survey.draw(3000 + seed)
    sampled = qi.from_function(m)
    assert sampled.degree >= 7
    assert "measured error" in sampled.notes[0]
    assert qi.twist(sampled, 3) == pytest.approx(qi.twist(m, 3), rel=1e-5)


def test_a_function_that_raises_far_out_or_is_not_smooth():
    def bounded(q, p):
        if np.abs(p).max() > 0.4:
            raise ValueError("outside the table")
        return CASE_III(q, p)

    assert qi.detuning(qi.from_function(bounded)) == pytest.approx(qi.detuning(CASE_III))
    rough = qi.from_function(lambda q, p: (p, -q + p / 2 + p * abs(p)))
    assert (rough.degree, rough.tune) == (1, pytest.approx(CASE_III.tune))


@pytest.mark.parametrize("m", [qi.henon_cubic(3), qi.from_function(qi.henon_cubic(3)) ** 2])
def test_advice_names_only_what_exists(m):
    with pytest.raises(qi.MapError, match="unstable") as refusal:
        _ = m.tune
    assert "fixed_point=" not in str(refusal.value)
