import numpy as np
import pytest

import quasinv as qi

# A sextupole, and another half a turn later that undoes it when both are equal.
PAIR = qi.ring(
    [
        *(qi.multipole([0, 0, "a"]), qi.arc((0.5, 0.5), beta=10), qi.multipole([0, 0, "b"])),
        *(qi.arc((0.21, 0.17), beta=10), qi.multipole([0, 0, 0.2]), qi.arc((0.57, 0.64), beta=10)),
    ],
    plane="xy",
)
START, QUICK = {"a": 3.0, "b": 1.0}, {"evaluations": 40, "turns": 300}


def total(a, b):
    return a + b - 4


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["drift", "driving-terms", "aperture", "auto"])
def test_each_objective_finds_the_cancellation(objective):
    found = qi.optimise(PAIR, START, 0.03, constraints=total, objective=objective, **QUICK)
    assert found.knobs == pytest.approx({"a": 2, "b": 2}, abs=0.15)
    assert abs(total(**found.knobs)) < 1e-8
    assert found.after.area == qi.aperture_outline(PAIR.subs(**found.knobs), 300).area
    assert found.gain > 10
    assert "a gain of" in repr(found)


def test_bounds_and_a_curved_constraint_hold_at_every_step():
    seen = []

    def make(knobs):
        seen.append(knobs)
        return PAIR.subs(a=knobs[0], b=knobs[1])

    options = {"bounds": [(2.5, 4), (0, None)], "constraints": lambda k: k[0] * k[1] - 3}
    found = qi.optimise(make, [3, 1], 0.03, **options, **QUICK)
    assert found.knobs == pytest.approx([2.5, 1.2], abs=0.02)
    assert np.prod(seen, axis=1) == pytest.approx(3, abs=1e-7)
    assert np.min(seen, axis=0)[0] >= 2.5


def test_one_plane_and_unstable_tunes():
    found = qi.optimise(qi.henon_quadratic(), {"a": 1.97}, 0.3, **QUICK)
    assert abs(found.knobs["a"]) < 2
    assert found.improved


def test_no_gain_is_said():
    with pytest.warns(qi.QuasinvWarning, match="no aperture"):
        found = qi.optimise(lambda k: PAIR.subs(**START), {"k": 1}, 0.03, evaluations=9, turns=50)
    assert (found.gain, found.knobs, "no gain" in repr(found)) == (1, {"k": 1}, True)


def test_an_interruption_keeps_the_best_point():
    calls = iter(range(1000))

    def make(**knobs):
        if next(calls) == 12:
            raise KeyboardInterrupt
        return PAIR.subs(**knobs)

    found = qi.optimise(make, START, 0.03, constraints=total, turns=300)
    assert found.interrupted
    assert found.gain > 2


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"knobs": {"c": 1}}, "no parameter"),
        ({"knobs": {}}, "knobs"),
        ({"bounds": (0, 2)}, "outside its bounds"),
        ({"bounds": {"a": (None, np.nan)}}, "NaN"),
        ({"bounds": {"z": (0, 1)}}, "no knob"),
        ({"constraints": lambda a, b: (a - 3, b - 1)}, "no knob free"),
        ({"constraints": lambda a, b: a - 9, "bounds": (0, 4)}, "No knobs near"),
        ({"amplitude": 1e50}, "units"),
        ({"amplitude": 1e200}, "amplitude must be"),
        ({"deltas": [0.01]}, "needs a ring"),
        ({"objective": "best"}, "one of"),
        ({"make_map": lambda k: PAIR}, "does not take"),
    ],
)
def test_requests_that_cannot_be_met(options, cure):
    with pytest.raises(qi.InputError, match=cure):
        qi.optimise(**{"make_map": PAIR, "knobs": START, "amplitude": 0.03} | options)


def test_an_error_of_the_users_function_does_not_lose_the_search():
    calls = iter(range(1000))

    def make(**knobs):
        if next(calls) == 15:
            raise RuntimeError("twiss failed")
        return PAIR.subs(**knobs)

    with pytest.warns(qi.QuasinvWarning, match="twiss failed"):
        assert qi.optimise(make, START, 0.03, constraints=total, **QUICK).gain > 10


@pytest.mark.parametrize("sign", [1, -1])
def test_a_knob_leaves_the_bound_that_it_starts_on(sign):
    def make(k):
        return qi.ring([qi.arc(0.23, beta=10), qi.multipole([0, 0, 2.0 * sign + k, 50.0])])

    bounds = sorted([-5 * sign, 0])
    found = qi.optimise(make, {"k": 0}, 0.01, bounds=bounds, objective="driving-terms", turns=300)
    assert found.knobs["k"] == pytest.approx(-2 * sign, abs=0.05)
