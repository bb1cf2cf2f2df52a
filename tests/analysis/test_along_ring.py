"""Driving terms along a ring, against a normal form at each place and against closed forms."""

import json
import pickle

import numpy as np
import pytest

import quasinv as qi
from host_terms import apart
from quasinv.analysis.along_ring import fluctuation
from quasinv.cli.main import main
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.chain.knobs import Knob
from quasinv.maps.kinds.lattice import LatticeModel
from quasinv.maps.map import Ring
from quasinv.maps.stages.exact import ExactDrift, SectorBend
from quasinv.maps.stages.kicks import Multipole
from quasinv.maps.stages.linear import LinearMagnet, Roll


def ring_of(stages, own=(0, 1, 2, 3), cells=1, **more):
    elements = [
        LatticeElement(f"e{k}", "own", 0.0 if isinstance(x, Multipole | Roll) else x.length, (x,))
        for k, x in enumerate(stages)
    ]
    return Ring(LatticeModel(Chain(tuple(elements), cells=cells), own, **more))


def arc(x, y):
    """By these tunes, with beta = 1 in x."""
    return LinearMagnet(2 * np.pi * x, kx=1.0, ky=(y / x) ** 2)


def sextupole(strength):
    return Multipole(1.0, (0.0, 0.0, strength))


def drawn(rng, skew):
    """With an orbit, bends, and fields up to the decapole."""
    stages = []
    for _ in range(4):
        fields = rng.normal(size=(2, 5)) * [1e-3, 0.05, 1, 3, 10] * [[1], [skew]]
        stages += [arc(*rng.uniform(0.25, 0.35, 2)), ExactDrift(0.05), SectorBend(0.1, 0.3, 0.3)]
        stages.append(Multipole(1.0, *map(tuple, fields.tolist())))
    return stages


def assert_is_that_of_each_start(m, degree, places):
    found = qi.driving_terms_along(m, degree, places).terms
    for k, place in enumerate(places):
        there = qi.driving_terms(m.starting_at(place), degree)
        assert there.keys() == found.keys()
        ours = {e: f[k] for e, f in found.items()}
        assert max(apart(ours, there, d) for d in range(3, degree + 1)) < 1e-8


@pytest.mark.parametrize(
    ("seed", "skew", "own", "cells", "delta"),
    [(0, 1, (0, 1, 2, 3), 1, 0), (1, 1, (0, 1, 2, 3), 3, 0.01), (2, 0, (0, 1), 2, -0.01)],
)
def test_it_is_the_normal_form_from_each_place(seed, skew, own, cells, delta):
    stages = drawn(np.random.default_rng(seed), skew) * cells
    m = ring_of(stages, own, cells, takes_fewest=False).subs(delta=delta)
    assert_is_that_of_each_start(m, 6, [len(stages) - 1, "e4", 0, 9, 4])


def test_it_takes_the_steps_that_the_ring_does():
    assert_is_that_of_each_start(qi.demo_ring("xy"), 4, ["s2", 30])


def test_the_modes_change_places_in_a_rolled_stretch():
    stages = [arc(0.2, 0.13), sextupole(1), Roll(1.2), sextupole(2), Roll(-1.2), arc(0.11, 0.1)]
    m = ring_of(stages)
    assert m.starting_at(3).tunes == pytest.approx(m.tunes[::-1])
    assert_is_that_of_each_start(m, 4, [1, 3, 4, 5])


def test_equal_tunes_need_planes_that_are_apart():
    assert_is_that_of_each_start(ring_of([arc(0.1, 0.15), sextupole(1), arc(0.2, 0.15)]), 3, [1, 2])
    level = [arc(0.3, 0.3), sextupole(1), Roll(0.4), sextupole(1), Roll(-0.4)]
    with pytest.raises(qi.MapError, match="Move the tunes apart"):
        qi.driving_terms_along(ring_of(level), 3, [3])


def test_one_sextupole_in_closed_form():
    m = ring_of([arc(0.1, 0.1), sextupole(1.5), arc(0.11, 0.07)], (0, 1))
    found = qi.driving_terms_along(m)
    assert (found.places.tolist(), found.s) == ([0, 2], pytest.approx([0, 0.2 * np.pi]))
    since = np.exp(6j * np.pi * np.array([0.11, 0]))
    expected = -(1.5 / 24) * since / (1 - np.exp(6j * np.pi * 0.21))
    assert found.terms[3, 0, 0, 0] == pytest.approx(expected)
    assert found.fluctuation[3, 0, 0, 0] == pytest.approx(abs(expected[0]))


def test_a_resonance_has_no_f_but_has_the_terms_of_pyat():
    m = ring_of([arc(1 / 3, 0.2), sextupole(1.5)], (0, 1))
    with pytest.raises(qi.ResonanceError):
        qi.driving_terms_along(m)
    terms = qi.driving_terms_along(m, 4, convention="pyat").terms
    assert terms[3, 0, 0, 0] == pytest.approx([1.5 / 24])
    assert terms[4, 0, 0, 0] == pytest.approx([0], abs=1e-14)  # one kick has no cross terms


def test_cells_that_cancel_a_resonance_keep_their_terms():
    cell = [arc(1 / 6, 0.2), sextupole(1.5)]
    found = qi.driving_terms_along(ring_of(cell, (0, 1), cells=2))
    assert np.abs(found.terms[3, 0, 0, 0]) == pytest.approx([1.5 / 48])


def test_the_fluctuation_is_linear_in_a_sextupole_that_starts_from_zero():
    stages = [arc(0.1, 0.15), sextupole(1.0), arc(0.12, 0.13), sextupole(0.0), arc(0.05, 0.1)]
    m = ring_of(stages, knobs=(Knob("k", 0.0, 1.0, ((3, (sextupole(0.0),), (sextupole(1.0),)),)),))
    none, one, three = (fluctuation(m.subs(k=k), 0.01) for k in (0, 1, 3))
    assert three - none == pytest.approx(3 * (one - none), abs=1e-14)
    behind = [qi.driving_terms(m.subs(k=3).starting_at(k)) for k in (2, 4)]
    rms = {e: np.hypot(*[abs(x[e]) for x in behind]) / 2**0.5 for e in behind[0]}
    assert dict(qi.driving_terms_along(m.subs(k=3), 3, [0]).fluctuation) == pytest.approx(rms)
    sizes = np.repeat([0.01 / x.beta**0.5 for x in qi.twiss(m)], 2)
    shares = [3 * f * np.prod(sizes**e) / (sizes @ sizes / 2) for e, f in rms.items()]
    assert np.linalg.norm(three) == pytest.approx(np.linalg.norm(shares))


def test_the_result_cannot_change_and_can_be_sent():
    found = qi.driving_terms_along(qi.demo_ring())
    assert found.fluctuation == pickle.loads(pickle.dumps(found)).fluctuation
    for values in (found.s, found.places, found.terms[3, 0, 0, 0], found.terms, found.fluctuation):
        with pytest.raises((ValueError, TypeError)):
            values[0] = 0


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"degree": 2}, "at least 3"),
        ({"degree": 13}, "limit of 12"),
        ({"places": "s1"}, "must be a list"),
        ({"places": np.array(3)}, "must be a list"),
        ({"places": []}, "at least 1"),
        ({"places": ["nowhere"]}, "no element"),
        ({"places": [0.5]}, "whole number"),
        ({"convention": "elegant"}, "Use one of"),
        ({"degree": 12, "places": [0] * 3000}, "fewer places"),
    ],
)
def test_refusals(options, text):
    with pytest.raises(qi.InputError, match=text):
        qi.driving_terms_along(qi.demo_ring("xy"), **options)


@pytest.mark.parametrize("convention", ["quasinv", "pyat"])
def test_maps_that_have_no_such_terms(convention):
    with pytest.raises(qi.InputError, match="needs a ring"):
        qi.driving_terms_along(qi.henon_quadratic(0.5), convention=convention)
    with pytest.raises(qi.MapError, match="unstable"):
        qi.driving_terms_along(ring_of([LinearMagnet(1.0, 1.0, -1.0)]), convention=convention)
    with pytest.raises(qi.MapError, match="cut off at degree 2"):
        qi.driving_terms_along(ring_of([arc(0.2, 0.3)], degree=2), 4, convention=convention)


def test_the_command(capsys):
    flags = "driving-terms demo --plane xy --delta 0.01 --at s2 --convention ptc --json"
    assert main(flags.split()) == 0
    facts = json.loads(capsys.readouterr().out)
    (term,) = (x for x in facts["terms"] if x["name"] == "f1020")
    there = qi.driving_terms(qi.demo_ring("xy").subs(delta=0.01).starting_at("s2"))
    assert complex(*term["real"], *term["imag"]) == pytest.approx(2 * there[1, 0, 2, 0])
    assert (facts["names"], facts["s"]) == (["s2"], [pytest.approx(8.4)])
    assert main(["driving-terms", "demo"]) == 0
    assert f"{abs(qi.driving_terms(qi.demo_ring())[3, 0, 0, 0]):.4g}" in capsys.readouterr().out
    assert main(["driving-terms", "henon-4d"]) == 1
    assert "needs a ring" in capsys.readouterr().err


@pytest.mark.slow
def test_the_picture(tmp_path):
    from matplotlib.figure import Figure

    found = qi.driving_terms_along(qi.demo_ring("xy"))
    lines = qi.plot.driving_terms_along(found, ax=Figure().subplots()).lines
    (line,) = (x for x in lines if "3000" in x.get_label())
    assert line.get_xdata() == pytest.approx([*found.s, 32])
    assert line.get_ydata()[:-1] == pytest.approx(np.abs(found.terms[3, 0, 0, 0]))
    linear = qi.driving_terms_along(ring_of([arc(0.2, 0.3)]))
    assert not qi.plot.driving_terms_along(linear, ax=Figure().subplots()).lines
    with pytest.raises(qi.InputError, match="end at degree 3"):
        qi.plot.driving_terms_along(found, 4)
    assert main(["driving-terms", "demo", "--terms", "4", "-o", str(tmp_path / "f.png")]) == 0
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")
