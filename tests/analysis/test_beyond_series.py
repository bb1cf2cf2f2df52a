"""What is tracked beyond where a truncated map holds comes with a warning, and is drawn so."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import quasinv as qi
from cases import DATA
from quasinv.cli.main import main

PLANAR, COUPLED = (qi.read_map(DATA / "ring.tfs", plane=plane, degree=5) for plane in ("x", "xy"))
NEAR = np.linspace(1e-4, 2e-3, 4)


def warns():
    return pytest.warns(qi.QuasinvWarning, match="stops holding")


def labels(ax):
    return ax.get_legend_handles_labels()[1]


@pytest.mark.parametrize(
    "ask",
    [
        lambda: qi.aperture_outline(COUPLED, 32),
        lambda: qi.dynamic_aperture(PLANAR, (1, 0), 32),
        lambda: qi.stable_area(PLANAR, turns=32),
        lambda: qi.frequency_map(COUPLED, 100 * NEAR, NEAR, 32),
        lambda: qi.stability_map(qi.invariant(COUPLED, 2), 100 * NEAR, NEAR),
        lambda: qi.footprint(qi.invariant(COUPLED, 2), 1e-4, radii=2, angles=2).resonances(1),
    ],
)
def test_one_warning_points_at_the_caller(ask):
    with warns() as caught:
        ask()
    assert [x.filename for x in caught] == [__file__]


def test_answers_that_stay_inside_bring_none():
    walled = qi.aperture_outline(COUPLED, 32, aperture=2e-3)
    assert not walled.beyond_series.any() and walled.area > 0
    assert qi.dynamic_aperture(PLANAR, (1, 0), 32, reach=2e-3) == (-np.inf, np.inf)
    ax = qi.plot.frequency_map(qi.frequency_map(COUPLED, NEAR, NEAR, 32), ax=Figure().subplots())
    assert labels(qi.plot.aperture(walled, ax=ax)) == ["tracked aperture"]


def test_pictures_mark_it():
    with warns():
        outline = qi.aperture_outline(COUPLED, 32)
        grid = qi.frequency_map(COUPLED, 100 * NEAR, NEAR, 32)
        portrait = qi.plot.portrait(PLANAR, 0.2, turns=8, points=8, ax=Figure().subplots())
    ax = qi.plot.aperture(outline, ax=qi.plot.frequency_map(grid, ax=Figure().subplots()))
    assert ax.lines[0].get_linestyle() == ":" and "beyond" in repr(outline)
    assert "beyond the map's series" in set(labels(ax)) & set(labels(portrait))


@pytest.mark.filterwarnings("ignore:Tuning gained")
def test_tuning_warns_once():
    with warns() as caught:
        found = qi.optimise(lambda _: PLANAR, [1.0], 0.01, evaluations=2, turns=32)
    assert sum("stops holding" in str(x.message) for x in caught) == 1
    assert "beyond the map's series" in repr(found)


@pytest.mark.filterwarnings("default::quasinv.QuasinvWarning")
def test_a_report_says_so(capsys):
    assert main(f"report {DATA / 'ring.tfs'} --plane xy --order 3 --no-figure".split()) == 0
    out, errors = capsys.readouterr()
    assert "series holds to" in out and "The aperture reaches beyond" in errors
