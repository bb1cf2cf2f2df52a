"""Input that once gave a wrong number or a raw error."""

import os
import tracemalloc

import numpy as np
import pytest

import quasinv as qi
from cases import CASE_III
from quasinv import limits

HENON = qi.henon_4d((0.281, 0.313))


def octupole(a):
    return qi.ring([qi.arc((0.281, 0.313)), qi.multipole([0, 0, 1, a])], plane="xy")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qi.arc((0.31, 0.2), beta=-1), "beta must be .* above zero"),
        (lambda: qi.arc(0.31, beta=(-2, "-3/2")), "beta must be .* above zero"),
        (lambda: qi.arc((0.31, 0.2), beta_y="1 - 1"), "beta_y must be .* above zero"),
        (lambda: qi.ring([qi.arc(0.31, beta="b")], b=-1), "beta, b, must be"),
        (lambda: qi.ring([qi.arc(0.31, beta="2 - b")]).subs(b=3), "beta, .* must be"),
        (lambda: qi.planar_map("p", "-q", periods=(0, None)), "period must be"),
        (lambda: qi.optimise(octupole, {"a": 0.5}, 0.1, bounds={"a": (np.nan, 1)}), "bound is NaN"),
        (lambda: qi.optimise(octupole, {"a": 0.5}, 1e200), "amplitude"),
        (lambda: qi.optimise(octupole, {"a": 0.5}, 1e50), "amplitude .* far beyond"),
        (
            lambda: qi.footprint(qi.invariant(HENON, 1), 1e-6, energy=1e12, mass="Pb54"),
            "mass 'Pb54' is unknown",
        ),
        (lambda: qi.track(CASE_III, 0, 0, -(10**5000)), "turns must be at least"),
        (lambda: qi.track(CASE_III, 10**5000, 0, 1), "q must be real numbers"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(qi.InputError, match=message):
        call()


def test_a_beta_that_is_named_takes_a_positive_value():
    m = qi.ring([qi.arc(0.31, beta="2 - b")]).subs(b=-1)
    assert (m.tune, qi.twiss(m).beta) == pytest.approx((0.31, 3))


def test_too_many_points_are_refused_before_memory_is_taken():
    wide, K = np.zeros(10**5), qi.invariant(HENON, 1)
    particles, points = (np.broadcast_to(0, n + 1) for n in (limits.PARTICLES, limits.POINTS))
    calls = [
        lambda: qi.frequency_map(HENON, wide, wide),
        lambda: qi.stability_map(K, wide, wide),
        lambda: qi.track(CASE_III, wide, wide[:, None], 1),
        lambda: qi.track(qi.henon_cubic(), wide, 0, 1, parameters={"a": wide[:, None]}),
        lambda: qi.dynamic_aperture(CASE_III, (wide, wide[:, None]), 1),
        lambda: qi.aperture_outline(CASE_III, angles=10**4, samples=10**5),
        lambda: qi.track(CASE_III, particles, 0, 1),
        lambda: K((points, 0), 0),
    ]
    tracemalloc.start()
    try:
        for call in calls:
            with pytest.raises(qi.LimitError, match=r"over the limit of \d+"):
                call()
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("reach", [1e3, 1e6, 1e50])
def test_a_reach_far_beyond_the_aperture_still_finds_it(reach):
    ends = np.array(qi.dynamic_aperture(CASE_III, (1, 1), 50, reach=reach))
    assert (qi.track(CASE_III, ends, ends, 50).lost_at < 0).all()
    beyond = np.outer(ends, np.linspace(1, 1.01, 100))
    assert (qi.track(CASE_III, beyond, beyond, 50).lost_at > 0).any(axis=1).all()


def test_a_long_manifold_still_starts_at_its_saddle():
    saddle = qi.cycles(CASE_III, 1)[1]
    first = qi.manifolds(saddle, 1e9).unstable[0][1]
    assert first == pytest.approx([1.5, 1.5], abs=1e-2)


def test_a_file_name_in_latin_1_is_read_written_and_printed(tmp_path):
    def path(ending):
        return tmp_path / os.fsdecode(b"ring\xe9" + ending.encode())

    try:
        path(".txt").touch()
    except OSError:
        pytest.skip("this file system takes only UTF-8")
    qi.save(qi.example_ring(), path(".csv"))
    qi.save(m := qi.read_map(path(".csv")), path(".json"))
    assert qi.load(path(".json")).tune == pytest.approx(qi.example_ring().tune)
    assert "ring\ufffd.csv" in repr(m)
    for call in qi.read_map, qi.load, qi.load_scan, lambda x: qi.save(m, x):
        with pytest.raises(qi.QuasinvError, match="ring\ufffd"):
            call(path(".absent"))
