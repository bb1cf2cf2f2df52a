import numpy as np
import pytest
from matplotlib import pyplot

import quasinv as qi
from cases import CASE_I, CASE_III


@pytest.fixture
def ax():
    figure, ax = pyplot.subplots()
    yield ax
    figure.canvas.draw()
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    pyplot.close(figure)


@pytest.mark.parametrize("indicator", ["rem", "fma", "sali"])
@pytest.mark.filterwarnings("ignore:.*beyond trust")
def test_a_portrait_keeps_its_window_under_overlays(ax, indicator):
    K, found = qi.invariant(CASE_III, 7), qi.cycles(CASE_III, 5)
    assert (
        qi.plot.portrait(CASE_III, ((-1, 1), (-1, 2)), indicator, turns=64, points=(8, 6), ax=ax)
        is ax
    )
    qi.plot.level_sets(K, ax=ax, color="blue")
    qi.plot.separatrix(K, ax=ax)
    qi.plot.symmetry_lines(CASE_III, ax=ax)
    qi.plot.cycles(found, ax=ax)
    qi.plot.manifolds(qi.manifolds(qi.cycles(CASE_III, 1, 2)[1], 5), ax=ax)
    assert (ax.get_xlim(), ax.get_ylim()) == ((-1, 1), (-1, 2))
    expected = getattr(qi, indicator)(CASE_III, -0.125, 0.25, 64)
    assert ax.images[0].get_array()[2, 3] == pytest.approx(
        np.log10(expected) if indicator == "sali" else expected
    )
    assert np.array_equal(ax.lines[0].get_xydata(), qi.stable_region(K).boundary)
    assert len(ax.figure.axes) == 2


def test_tunes_beside_tracking_with_units(ax):
    qi.plot.tunes([qi.invariant(qi.example_ring(), n) for n in (4, 7)], (0, 0.005), points=9, ax=ax)
    assert ax.lines[2].get_ydata() == pytest.approx(ax.lines[0].get_ydata(), abs=1e-8)
    assert "[mm]" in ax.get_xlabel()


def test_legends_leave_small_panels_their_width():
    figure, panels = pyplot.subplots(1, 2, figsize=(8, 3), layout="constrained")
    invariants = [qi.invariant(CASE_I, n, "averaged") for n in (2, 4)]
    for panel in panels:
        qi.plot.tunes(invariants, (0, 0.1), points=5, ax=panel)
    figure.canvas.draw()
    for panel in panels:
        legend = panel.get_legend().get_window_extent()
        assert panel.get_position().width > 0.35
        assert 0 < legend.x0 < legend.x1 < figure.bbox.width
    pyplot.close(figure)


def test_a_footprint(ax):
    qi.plot.footprint(qi.invariant(CASE_I, 8), 0.2, points=5, ax=ax)
    assert ax.images[0].get_array()[2, 2] == CASE_I.tune


@pytest.mark.parametrize("line", [1, 2])
def test_a_diagram_with_fixed_points_and_an_envelope(ax, line):
    m = qi.henon_quadratic()
    qi.plot.diagram(m, (-2, 1.9), (0.05, 1), line, turns=32, points=(6, 4), ax=ax)
    qi.plot.diagram_cycles(m, [1], line, ax=ax)
    a, q = ax.lines[1].get_xydata().T
    assert q == pytest.approx(2 - a, abs=1e-4)  # the saddle, dashed
    scan = qi.scan(m, "region", {"a": [0.4, 0.5]}, order=4, line=line)
    assert qi.plot.envelope(scan, ax=ax).lines[-1].get_ydata()[-1] == scan["upper"][-1]


def test_constants_over_one_and_two_parameters(ax):
    one = qi.scan(qi.henon_cubic(), "constants", {"a": [0.3, 0.4]}, order=2)
    two = qi.scan(
        qi.suris_exponential(), "constants", {"a": [0.3, 0.4], "beta": [1, 2, 3]}, order=2
    )
    assert (
        qi.plot.scanned(one, "C_1", factor=12, ax=ax).lines[0].get_ydata()[0] == 12 * one["C_1"][0]
    )
    assert qi.plot.scanned(two, "C_1", ax=ax).collections[0].get_array().shape == (3, 2)


def test_objects_print_well():
    K = qi.invariant(CASE_I, 2)
    assert "-200/57" in str(K)
    assert "<table>" in K._repr_html_()
    assert repr(K.map) == "<Map henon-cubic (a = -1/10)>"
    assert "4 saddles" in repr(qi.stable_region(qi.invariant(CASE_I, 4)))


def test_normalised_axes_show_circles_in_millimetres(ax):
    m = qi.ring([qi.arc(0.31, beta=9, alpha=2), qi.multipole([0, 0, 1e-9])])
    qi.plot.orbits(m, 0.003, -0.002 / 3, 50, ax=qi.plot.normalised_axes(m, ax))
    assert np.hypot(*ax.lines[0].get_data()) == pytest.approx(0.001)
    assert ax.xaxis.get_major_formatter()(0.001) == "1"


def test_untrusted_levels_are_dotted(ax):
    K = qi.invariant(CASE_III, 6)
    solid, dotted = qi.plot.level_sets(K, 0.8, ax=ax).collections
    q, p = np.vstack([path.vertices for path in solid.get_paths()]).T
    assert qi.trusted(K, 0.99 * q, 0.99 * p).all()
    assert dotted.get_linestyle()[0][1]


def test_a_tune_diagram_sets_untrusted_points_apart(ax):
    found = qi.footprint(qi.invariant(qi.henon_4d((0.168, 0.201)), 5), 5e-3)
    lines = {line.get_label(): line for line in qi.plot.footprint(found, ax=ax).lines}
    doubtful = ~found.trusted & np.isfinite(found.tunes[0])
    assert np.array(lines["not trusted"].get_data()) == pytest.approx(found.tunes[:, doubtful])
    tracked = found.trusted & found.by_tracking
    assert np.array(lines["tracked"].get_data()) == pytest.approx(found.tunes[:, tracked])
    assert r"6$\nu_x$ = 1" in [text.get_text() for text in ax.texts]


def test_a_stability_map_names_its_lines_where_they_are(ax):
    m = qi.henon_4d((0.168, 0.201))
    found = qi.stability_map(qi.invariant(m, 5), np.linspace(0, 0.6, 24), np.linspace(0, 0.3, 12))
    names = {x.get_text(): x.get_position() for x in qi.plot.stability_map(found, ax=ax).texts}
    assert qi.tracked_tune(m, names[r"6$\nu_x$ = 1"], 0)[0] == pytest.approx(1 / 6, abs=5e-4)
    colours = ax.collections[0]
    shades = np.histogram(colours.norm(colours.get_array()).compressed().clip(0, 1), 5)[0]
    assert shades.max() < shades.sum() / 2
    assert np.array_equal(colours.get_array().mask, np.isnan(found.tunes[0]))
