"""Results show as tables in Jupyter."""

import dataclasses
import inspect
import pickle
from html.parser import HTMLParser

import numpy as np
import pytest

import quasinv as qi
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.kinds.lattice import LatticeModel
from quasinv.maps.map import Ring
from quasinv.maps.stages.linear import LinearMagnet
from quasinv.tracking.engine import Beam

# A report shows as its picture. The other two are not results.
NO_TABLE = qi.Report, qi.Cache, qi.Element
HOSTILE = '<script>alert("$x$")</script> & <img src=x>'


class Page(HTMLParser):
    """The tags of a result's HTML, and the texts of its rows."""

    def __init__(self, result):
        super().__init__()
        self.tags, self.rows, self.text, self.in_cell = set(), [], "", False
        self.feed(result._repr_html_())

    def handle_starttag(self, tag, _):
        self.tags.add(tag)
        self.in_cell = tag in ("td", "th")
        if tag == "tr":
            self.rows.append([])
        elif self.in_cell:
            self.rows[-1].append("")

    def handle_data(self, data):
        self.text += data
        if self.in_cell:
            self.rows[-1][-1] += data


def results():
    m, m4, ring = qi.henon_cubic(-0.1), qi.henon_4d((0.281, 0.313)), qi.demo_ring("xy")
    K, pair = qi.invariant(m, 6), qi.invariant(m4, 3)
    spill = qi.ring([qi.arc("0.338 - 4*delta", beta=10), qi.multipole([0, 0, 1.5])])
    arms = qi.separatrices(spill, [0], 0.03)
    beam = qi.footprint(qi.invariant(ring, 3), 2e-6, radii=4, angles=2)
    against = qi.chromatic_tunes(ring, [-0.005, 0.005])
    cycles = qi.cycles(qi.henon_quadratic(0.5), 1, 3.0)
    free = qi.ring([qi.arc(0.281), qi.multipole([0, 0, 1, "k3"])])
    with pytest.warns(qi.QuasinvWarning):  # no gain
        tuned = qi.optimise(free, {"k3": 0}, 0.5, bounds={"k3": (0, 1e-6)}, evaluations=2, turns=16)
    lists = [qi.island_chains(K), qi.critical_points(K), cycles, beam.resonances(4)]
    lists.append(against.resonances())
    return [
        *(m, ring, K, pair, pair[0], beam, against, arms, *arms.extractions, tuned),
        *(*lists, *[x[0] for x in lists]),
        *(qi.analyse(m), qi.analyse(m4), qi.stable_region(K), qi.twiss(m)),
        qi.steinbach(spill, [0]),
        qi.aperture_outline(m4, 16),
        qi.chromatic_aperture(ring, 8, [0], samples=8),
        qi.momentum_acceptance(ring, 4, ["s1"], step=0.01),
        qi.driving_terms_along(ring),
        qi.frequency_map(m4, [0.01, 5], [0.01], 32),
        qi.stability_map(pair, [0.01, 5], [0.01]),
        qi.track(m, [0.1, 50], 0, 8),
        qi.manifolds(next(x for x in cycles if x.kind == "saddle"), 0.1),
        qi.scan(qi.henon_cubic(), "constants", {"a": [0.3, 2.5]}, order=2, workers=1),
    ]


@pytest.mark.slow
def test_every_public_class_of_results_has_a_table_which_tracks_nothing(monkeypatch):
    made, tracked = results(), []
    public = [getattr(qi, name) for name in qi.__all__]
    kinds = [x for x in public if inspect.isclass(x) and not issubclass(x, (Exception, *NO_TABLE))]
    assert [x for x in kinds if not any(isinstance(found, x) for found in made)] == []
    start = Beam._start
    monkeypatch.setattr(Beam, "_start", lambda *given: tracked.append(given[1]) or start(*given))
    for found in made:
        assert repr(found)  # Jupyter asks for both
        assert sum(map(len, Page(found).rows)) >= 4, type(found)
        assert tracked == [], type(found)
    stability = next(x for x in made if isinstance(x, qi.StabilityMap))
    assert stability.regular.sum() == 1 and tracked
    assert ["points", "2 points, 1 regular"] in Page(stability).rows


def test_a_table_has_the_numbers_under_their_names():
    rows = Page(qi.twiss(qi.ring([qi.arc(0.31, beta=10, alpha=0.5)]))).rows
    assert rows[:4] == [["tune", "0.31"], ["beta", "10"], ["alpha", "0.5"], ["gamma", "0.125"]]
    rows = Page(qi.invariant(qi.henon_cubic("-1/10"), 2)).rows
    assert [x.strip() for x in rows[1]] == ["C_1", "-3.50877192982456", "-200/57"]


def test_a_scan_has_a_row_for_each_point_and_a_long_one_is_cut():
    a, b = np.arange(100.0), np.array([0.5, 0.25])
    errors = np.full((100, 2), "", object)
    found = qi.Scan("sums", {"a": a, "b": b}, {"sum": a[:, None] + b}, errors)
    head, *rows = Page(found).rows
    assert head == ["axis:a", "axis:b", "sum"]
    assert rows.pop(12) == ["… 182 more rows"]
    assert [rows[1], rows[-1]] == [["0", "0.25", "0.25"], ["99", "0.25", "99.25"]]
    wide = dataclasses.replace(found, values={"many": np.zeros((100, 2, 50, 50))})
    assert len(wide._repr_html_()) < 10_000


def test_a_users_text_stays_text():
    cell = LatticeElement(HOSTILE, "own", 1.0, (LinearMagnet(1.0, kx=3.0, ky=2.0),))
    ring = Ring(LatticeModel(Chain((cell,)), (0, 1), HOSTILE))
    named = {HOSTILE: np.zeros(1)}
    for found in (
        ring,
        qi.invariant(ring, 1),
        qi.momentum_acceptance(ring, 2, step=0.1),
        qi.Scan(HOSTILE, named, named, np.array([HOSTILE], object)),
        qi.Tuning({HOSTILE: 1.0}, ring, None, None, 0, True),
    ):
        page = Page(found)
        assert page.tags <= {"details", "summary", "table", "thead", "tbody", "tr", "th", "td"}
        assert HOSTILE in page.text


def test_a_map_without_a_tune_gives_the_reason():
    for m in qi.henon_cubic(2.5), qi.henon_cubic():
        with pytest.raises(qi.QuasinvError) as refusal:
            m.tunes  # noqa: B018
        assert Page(m).rows[0] == ["tunes", str(refusal.value)]


def test_a_list_of_results_is_still_a_list():
    found = qi.critical_points(qi.invariant(qi.henon_quadratic(0.5), 1))
    assert [row[0] for row in Page(found).rows] == ["kind", *[x.kind for x in found]]
    assert pickle.loads(pickle.dumps(found)) == found == list(found)
    found.append("a note")
    assert found._repr_html_() is None
