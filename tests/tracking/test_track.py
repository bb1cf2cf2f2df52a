import numpy as np
import pytest

import quasinv as qi
from cases import CASE_III, TUNES, tracked_points
from quasinv.tracking.jobs import on_cores

RNG = np.random.default_rng(1)
Q, P = RNG.uniform(-0.15, 0.15, (2, 203))
FORCES = {
    "0.5*p + p^2": lambda p: 0.5 * p + p**2,
    "0.01 - p^5 + p/2 + p^3/2 + p^2/2": lambda p: 0.01 - p**5 + (p + p**3 + p**2) / 2,
    "p/(1 + p^2) + (1 + p)^-3/9": lambda p: p / (1 + p**2) + (1 + p) ** -3 / 9,
    "sin(p) + cos(40*p)/900 + tan(p/9)": lambda p: np.sin(p) + np.cos(40 * p) / 900 + np.tan(p / 9),
    "exp(p) - log(3 + p) + sqrt(1 + p)/9": lambda p: np.exp(p) - np.log(3 + p) + np.sqrt(1 + p) / 9,
    "asin(p) + acos(p/2)/9 - atan(9*p)/9": lambda p: (
        np.asin(p) + (np.acos(p / 2) - np.atan(9 * p)) / 9
    ),
    "sinh(p) - cosh(p)/9 + tanh(p/3)": lambda p: np.sinh(p) - np.cosh(p) / 9 + np.tanh(p / 3),
    "asinh(p) + acosh(2 + p)/9 - atanh(p)/3": (
        lambda p: np.asinh(p) + np.acosh(2 + p) / 9 - np.atanh(p) / 3
    ),
    "(1 + p)^1.5 - 2^p + (2 + p)^(1/3)/9": lambda p: (1 + p) ** 1.5 - 2**p + np.cbrt(2 + p) / 9,
}
MAPS = [
    CASE_III,
    qi.suris_trigonometric(0.4, 0.3),
    qi.ring([qi.arc(0.62, 2, 0.4), qi.multipole([0.01, 0, 0.2, 0.3])]),
    qi.from_function(CASE_III),
]


@pytest.mark.parametrize("force", FORCES)
def test_formulas_track_like_numpy(instruction_set, force):
    q, p = Q, P
    for _ in range(7):
        q, p = p, FORCES[force](p) - q
    tracked = qi.track(qi.mcmillan_form(force), Q, P, 7)
    assert np.abs([tracked.q - q, tracked.p - p]).max() < 1e-13


def test_taylor_maps_track_like_numpy(instruction_set):
    m, q, p = qi.example_ring(), Q / 20, P / 200
    tracked = qi.track(m, q, p, 20)
    for _ in range(20):
        q, p = (np.polynomial.polynomial.polyval2d(q, p, grid) for grid in m.internal.grids)
    assert np.abs([tracked.q - q, tracked.p - p]).max() < 1e-15


@pytest.mark.parametrize("aperture", [(3, 5), (1.2, 1.2), (50, 50)])
def test_the_turn_of_loss_is_exact(instruction_set, aperture):
    q = p = np.linspace(0.6, 1.3, 500)
    tracked, lost_at = qi.track(CASE_III, q, p, 701, aperture=aperture), np.full(500, -1)
    free = qi.track(CASE_III, q, p, 701, record=True)
    for turn in range(702):
        inside = (np.abs(free.orbit_q[turn]) <= aperture[0]) & (
            np.abs(free.orbit_p[turn]) <= aperture[1]
        )
        lost_at[~inside & (lost_at < 0)] = turn
    assert np.array_equal(tracked.lost_at, lost_at)
    assert 0 < np.sum(lost_at > 0) < 500
    assert np.array_equal(tracked.q, np.where(lost_at < 0, free.q, np.nan), equal_nan=True)


@pytest.mark.parametrize("function", [qi.tracked_tune, qi.fma, qi.rem, qi.sali, qi.lyapunov])
@pytest.mark.parametrize("m", MAPS[:3])
def test_results_do_not_depend_on_threads_or_neighbours(instruction_set, function, m):
    q, p, order = 5 * Q, 5 * P, RNG.permutation(len(Q))
    whole = function(m, q, p, 300, threads=1)
    assert np.array_equal(
        function(m, q[order], p[order], 300, threads=3), whole[order], equal_nan=True
    )
    assert np.array_equal(function(m, q[77], p[77], 300), whole[77], equal_nan=True)


@pytest.mark.parametrize("m", [*MAPS, qi.example_ring()])
def test_backwards_undoes_forwards(m):
    q, p = m.fixed_point[0] + Q / 20, m.fixed_point[1] + P / 200
    there = qi.track(m, q, p, 30, record=10)
    back = qi.track(m, there.q, there.p, -30, record=10)
    assert back.orbit_q.shape == (4, 203)
    assert (
        np.abs([back.orbit_q[::-1] - there.orbit_q, back.orbit_p[::-1] - there.orbit_p]).max()
        < 1e-13
    )


@pytest.mark.parametrize(
    "m",
    [qi.mcmillan(0.5, 1.5, 0.4), qi.suris_exponential(0.4, 0.3), qi.suris_trigonometric(0.4, 0.3)],
)
def test_exact_invariants_are_conserved(m):
    tracked = qi.track(m, Q, P, 10_000)
    assert np.abs(m.exact_invariant(tracked.q, tracked.p) - m.exact_invariant(Q, P)).max() < 1e-12


@pytest.mark.parametrize("m", TUNES)
def test_tracked_tunes(instruction_set, m):
    x = list(TUNES[m])
    assert qi.tracked_tune(m, x, x, 8192) == pytest.approx(list(TUNES[m].values()), abs=1e-12)
    assert qi.tracked_tune(m, 0, 0) == pytest.approx(m.tune, abs=1e-15)


def test_reference_tunes_and_cycles(reference):
    for (name, case), period in zip(reference["cases"].items(), (4, 3, 5), strict=True):
        _, kind, value = name.split()
        m = getattr(qi, kind)(value[2:])
        for x, tune in case["tracked tune at q=p"].items():
            assert qi.tracked_tune(m, float(x), float(x), 16384) == pytest.approx(tune, abs=1e-12)
        found = np.hstack([[c.q, c.p] for c in qi.cycles(m, period) if c.kind == "saddle"]).T
        for point in case["unstable cycle points (q,p)"]:
            assert np.abs(found - point).max(axis=1).min() < 1e-6


def test_pimms_tunes_are_unfolded(shared):
    q, p, tunes = tracked_points(shared / "rings/pimms")
    m = qi.read_map(shared / "rings/pimms/map.tfs")
    assert qi.tracked_tune(m, q, p) == pytest.approx(tunes, abs=1e-9)


@pytest.mark.parametrize("force", ["a*p + p^2", "a/50 + a*sin(p)"])
def test_a_parameter_may_differ_between_particles(force):
    a, x = np.array([[-1.3], [0.5], [1.1]]), np.array([0.05, 0.07])
    together = qi.tracked_tune(qi.mcmillan_form(force), x, x, parameters={"a": a})
    apart = [qi.tracked_tune(qi.mcmillan_form(force, a=value), x, x) for value in a[:, 0]]
    assert together == pytest.approx(np.array(apart), abs=1e-13)
    assert np.isnan(qi.tracked_tune(qi.henon_cubic(), 0.1, 0.1, parameters={"a": -2.1}))


@pytest.mark.parametrize("m", MAPS[::3])
@pytest.mark.parametrize(
    "function", [qi.tracked_tune, qi.fma, qi.rem, qi.sali, qi.gali, qi.lyapunov]
)
def test_a_lost_particle_gives_nan(m, function):
    found = function(m, [0.1, 3, np.nan, np.inf], 0.1, 50)
    assert np.isnan(found).tolist() == [False, True, True, True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"turns": 1.5}, "whole number"),
        ({"aperture": -1}, "aperture"),
        ({"threads": 0}, "threads"),
        ({"parameters": {"b": 1}}, "no parameter"),
        ({"q": [1, 2], "p": [1, 2, 3]}, "broadcast"),
        ({"q": 1j}, "real"),
        ({"turns": 10**11, "record": True}, "limit"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(qi.InputError, match=message):
        qi.track(CASE_III, **{"q": 0.1, "p": 0.1, "turns": 5} | options)


@pytest.mark.parametrize("tune", [0.34, 0.66, 0.93])
def test_tunes_above_a_half_are_not_folded(tune):
    phase = f"2*pi*({tune} + (q^2 + p^2)/10)"
    m = qi.planar_map(f"cos({phase})*q + sin({phase})*p", f"cos({phase})*p - sin({phase})*q")
    q = np.array([0.1, 0.4])
    assert qi.tracked_tune(m, q, 0, 256) == pytest.approx(tune + q**2 / 10, abs=1e-12)


def test_work_on_all_cores_keeps_its_order_and_ends_with_its_first_error():
    m = qi.henon_quadratic(0.5)
    assert on_cores(lambda q: qi.track(m, 0, q, 1).q, [0.1, 0.2, 0.3]) == [0.1, 0.2, 0.3]
    with pytest.raises(qi.InputError, match="turns"):  # the second would take most of an hour
        on_cores(lambda turns: qi.track(m, 0.1, 0.1, turns), [0.5, 10**12])
