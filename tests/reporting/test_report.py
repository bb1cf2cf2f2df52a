import base64
import math
import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.figure import Figure

import quasinv as qi
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.kinds.lattice import LatticeModel
from quasinv.maps.map import Ring
from quasinv.maps.stages.kicks import Multipole
from quasinv.maps.stages.linear import LinearMagnet
from quasinv.plot import amplitudes, tune_diagram
from quasinv.reporting import effort, page, panels
from quasinv.reporting.attempts import Attempt
from quasinv.reporting.effort import Effort
from quasinv.reporting.momenta import Momenta, rounded
from quasinv.reporting.survey import Beam, Survey, affordable_pair

HOSTILE = "<script>$\\frac{$ & \udce9\x00"


def ring(sextupole=5.0, cells=1, tunes=(0.281, 0.187), name="a ring", **more):
    kx, ky = (2 * np.pi * np.array(tunes)) ** 2
    stages = LinearMagnet(1.0, kx=kx, ky=ky), Multipole(1.0, normal=(0, 0, sextupole))
    chain = Chain((LatticeElement("cell", "own", 1.0, stages),) * cells)
    return Ring(LatticeModel(chain, (0, 1, 2, 3), name, **more))


def survey_of(m, turns=64):
    return Survey(m, lambda _: qi.invariant(m, 3, cache=False), Beam(), turns)


def drawn(survey, momenta, title):
    panel = next(x for x in panels.panels_of(survey, momenta, None) if x.title == title)
    figure, text = page.alone(panel, 9)
    return figure and figure.axes[0], text


class Parsed(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.sources, self.texts = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_turns_fall_with_the_cost_and_keep_a_panel_within_its_time():
    costs = np.sort(10 ** np.random.default_rng(1).uniform(-8, -3, 200))
    turns = np.array([Effort(cost).turns(800) for cost in costs])
    assert (np.diff(turns) <= 0).all()
    assert set(turns) == {64, 128, 256, 512, 1024}
    assert (800 * turns * costs)[turns > 64].max() <= 16
    given = Effort.of(ring(), 100)
    assert (given.turns(10**6), given.thinning(10**6, 100), given.is_heavy) == (100, 1, False)
    assert 0 < Effort.of(ring()).cost < math.inf


def test_momenta_are_rounded_down():
    assert [rounded(x) for x in (0.025, 0.02, 0.0199, 1e-3, 0.0099)] == [
        0.02,
        0.02,
        0.01,
        1e-3,
        5e-3,
    ]


def test_an_attempt_is_made_once_and_keeps_its_refusal():
    calls = []

    def refuse():
        calls.append(1)
        raise qi.MapError("No orbit at delta = 0.5. Lower it.")

    attempt = Attempt("orbit", refuse)
    assert (attempt.found, attempt.refusal) == (None, "No orbit at delta = 0.5.")
    with pytest.raises(qi.MapError, match="Lower it"):
        attempt()
    assert calls == [1]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_the_tune_shifts_of_a_periodic_ring_are_its_cells_times_their_number(seed):
    rng = np.random.default_rng(seed)
    # Clear of nu_x = 2 nu_y, where y grows from nothing and an orbit has no one tune.
    tunes, strength = rng.uniform((0.27, 0.19), (0.30, 0.21)), rng.uniform(2, 9)
    m, cell = ring(strength, 40, tunes), ring(strength, 1, tunes)
    found = survey_of(m).amplitude_tunes()
    amplitudes.tune_shifts(found, ax := Figure().add_subplot())
    x, shift = ax.lines[0].get_xydata().T
    inner = np.isfinite(shift) & (np.abs(x) < 0.7 * np.nanmax(x))
    assert inner.sum() > 5
    tracked = qi.tracked_tune(cell, (x[inner], found.y[0, 0]), (0, 0), 4096)[0]
    assert shift[inner] == pytest.approx(40 * (tracked - cell.tunes[0]), abs=1e-5)
    # The first slope is the detuning, and the action is x^2 / (2 beta).
    k, beta = np.nanargmin(np.abs(x)), qi.twiss(m)[0].beta
    assert shift[k] == pytest.approx(qi.detuning(m)[0, 0] * x[k] ** 2 / (2 * beta), rel=0.1)


@pytest.mark.slow
def test_the_aperture_panel_has_each_momentum_about_its_own_orbit():
    survey = survey_of(m := qi.demo_ring("xy"))
    ax, text = drawn(survey, momenta := Momenta(m, survey, None, None), "Dynamic aperture")
    assert text == "64 turns"
    for line, delta in zip(ax.lines, sorted([0, *momenta.apertures()]), strict=True):
        there = m.subs(delta=delta) if delta else m
        expected = qi.aperture_outline(there, 64).boundary - [qi.twiss(there)[0].q, 0]
        assert line.get_xydata() == pytest.approx(expected)
        assert f"{abs(100 * delta):g}" in line.get_label()
    assert ax.patches[0].get_xy()[:, 0].max() == pytest.approx(survey.trust())


@pytest.mark.slow
def test_a_linear_ring_says_why_it_has_no_pictures():
    survey = survey_of(m := ring(0.0))
    momenta = Momenta(m, survey, None, None)
    for title, reason in [
        ("Dynamic aperture", "No particle is lost in 64 turns"),
        ("Frequency map", "The tunes do not change"),
        ("Tunes against amplitude", "The tunes do not change"),
        ("Driving terms", "none of degree 3"),
    ]:
        ax, text = drawn(survey, momenta, title)
        assert ax is None
        assert reason in text
    assert ("Midplane aperture", "unbounded") in panels.headlines(survey, None)


def test_extraction_is_shown_next_to_a_third_or_with_a_septum():
    def titles(tune, septum=None):
        survey = survey_of(m := ring(tunes=(tune, 0.187)))
        return [x.title for x in panels.panels_of(survey, Momenta(m, survey, None, septum), None)]

    assert len(titles(0.281)) == 9
    assert titles(0.33)[9:] == titles(0.67)[9:] == ["Steinbach diagram"]
    assert titles(0.281, 0.02)[9:] == ["Steinbach diagram", "Extraction"]


@pytest.mark.slow
def test_names_stay_text_and_the_page_stands_without_other_momenta(tmp_path):
    m = ring(name=HOSTILE, notes=("</td><img src=x>",), held_by="a $lens$")
    found = qi.report(m, tmp_path / "page.html", turns=64)
    parsed = Parsed((tmp_path / "page.html").read_text("utf-8"))
    assert "script" not in parsed.tags
    assert {"<script>$\\frac{$ & \ufffd\ufffd", "</td><img src=x>"} <= set(parsed.texts)
    assert sum("a $lens$ is known only at delta = 0." in x for x in parsed.texts) == 3
    assert len(parsed.sources) == 6
    for source in parsed.sources:
        assert b"<svg" in base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"))
    found.save(tmp_path / "page.pdf")
    assert (tmp_path / "page.pdf").read_bytes().startswith(b"%PDF")
    legends = [ax.get_legend() for ax in found.figure.axes if ax.get_legend()]
    assert len(legends) == 5
    for legend in legends:
        box = legend.get_window_extent()
        assert not any(box.overlaps(ax.get_window_extent()) for ax in found.figure.axes)


@pytest.mark.slow
def test_names_of_resonances_lie_on_their_lines():
    found = survey_of(qi.henon_4d((0.168, 0.201)), 128).frequencies()
    tune_diagram.tracked_tunes(found, ax := Figure().add_subplot())
    assert len(ax.texts) > 3
    for text in ax.texts:
        left, n = text.get_text().replace("−", "-").replace(" ", "").split("=")
        terms = re.findall(r"([-+]?)(\d*)\$\\nu_([xy])\$", left)
        place = dict(zip("xy", text.get_position(), strict=True))
        total = sum(int(sign + (count or "1")) * place[plane] for sign, count, plane in terms)
        assert total == pytest.approx(int(n))
    with pytest.raises(qi.MapError, match="No particle"):
        tune_diagram.tracked_tunes(replace(found, diffusion=np.nan * found.diffusion), ax)


@pytest.mark.parametrize(
    ("m", "options", "message"),
    [
        ("demo", {}, "Expected a map"),
        (ring(), {"path": "page.doc"}, "html"),
        (ring(), {"path": "no/such/page.png"}, "no such folder"),
        (ring(), {"turns": 1}, "turns"),
        (ring(), {"spread": 3}, "For 0.1 %"),
        (ring(), {"septum": math.nan}, "septum"),
        (ring(), {"emittances": (1, -1)}, "emittances"),
        (ring(), {"energy": 1e9}, "normalised"),
        (ring(), {"tuning": {}}, "result of optimise"),
        (qi.henon_4d((0.168, 0.201)), {"septum": 0.1}, "rings of two planes"),
        (qi.henon_quadratic(0.5), {"turns": 64}, "two planes"),
    ],
)
def test_bad_input_is_refused(m, options, message):
    with pytest.raises(qi.InputError, match=message):
        qi.report(m, **options)


@pytest.mark.slow
def test_a_heavy_ring_gets_fewer_turns_and_a_footprint_that_needs_no_tracking(monkeypatch):
    monkeypatch.setattr(effort, "_cost", lambda _: 1e-3)
    survey = Survey(m := ring(), lambda x: affordable_pair(m, x), Beam(), None)
    momenta = Momenta(m, survey, None, None)
    assert survey.invariant().order == 3
    assert not survey.footprint().by_tracking.any()
    assert momenta.footprints() == {}
    tracked = survey.aperture(), survey.frequencies(), momenta.aperture()
    assert {x.turns for x in tracked} == {64}
    assert momenta.acceptance().turns > 64  # its one place needs few particles
    assert survey.frequencies().x.shape == (24, 48)
