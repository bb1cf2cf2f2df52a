"""Conversions, series and analyses: a hit equals a miss, and any change of input is a miss."""

import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

import quasinv as qi
from chains import element, fodo, ring
from quasinv import api
from quasinv.cli.main import main
from quasinv.interop.codes import agreement
from quasinv.maps.chain import series
from quasinv.maps.chain.knobs import Knob
from quasinv.maps.map import Ring
from quasinv.maps.stages.apertures import Ellipse
from quasinv.store import costs, kept, version, work

slow = pytest.mark.slow


class SearchedError(Exception):
    pass


def refuse(*_, **__):
    raise SearchedError


def kinds(cache):
    return sorted(x.kind for x in cache.internal.database.kept_work())


def answers(found):
    m, reach = found.map, found.trusted_amplitude
    centre = np.reshape(m.internal.centre, (-1, 2, 1))
    q, p = centre[:, 0] + min(reach, 1) * np.array([0.05, 0.1, 0.2]), centre[:, 1]
    q, p = (q[0], p[0]) if m.variables == 2 else (q, p)
    K = found.invariant
    numbers = found.tune(q, p), qi.action(K, q, p), found.trusted(q, p), m(q, p)
    end = found.limited_by if m.variables > 2 else found.region.boundary.tolist()
    about = repr(found), reach, end, m.notes, K, K.constants, K.internal.resonance
    return *about, [np.array(x).tobytes() for x in numbers]


@pytest.fixture
def cache(tmp_path):
    return qi.Cache(tmp_path / "mine.sqlite")


@slow
@pytest.mark.parametrize(
    "make",
    [
        lambda cache: ring(fodo(3, cells=2), cache=cache, degree=5, delta=1e-3),
        lambda cache: ring(fodo(4, errors=0), cache=cache, plane="x"),
        lambda _: qi.henon_cubic("-1/10"),
        lambda _: qi.henon_quadratic(0),
        lambda _: qi.mcmillan(0.5, 0, 1),
    ],
)
def test_a_second_analysis_is_read_and_answers_alike(cache, monkeypatch, make):
    first = answers(qi.analyse(make(cache), cache=cache))
    for owner, name in (api, "best_trusted"), (agreement, "confirmed"), (series, "expanded"):
        monkeypatch.setattr(owner, name, refuse)
    monkeypatch.setattr("quasinv.analysis.core._first_shell", refuse)
    again = qi.Cache(cache.path)
    assert answers(qi.analyse(make(again), cache=again)) == first


@slow
def test_any_change_of_a_ring_is_another_analysis(cache, monkeypatch):
    def made():
        return Ring(replace(ring(cell, plane="x", check=False).internal, knobs=(knob,)))

    cell, stronger = fodo(cells=1, errors=0), fodo(cells=1, errors=0, sextupoles=5)
    knob = Knob("k", 4.0, 1.0, ((1, cell[1].stages, stronger[1].stages),))
    qi.analyse(m := made(), cache=cache)
    assert cache.lookup(m, 6) is not None
    monkeypatch.setattr(api, "best_trusted", refuse)
    qi.analyse(made(), cache=cache)
    chain = m.internal.chain
    changed = [
        m.subs(k=4 + 1e-9),
        m.subs(delta=1e-9),
        m.starting_at(3),
        qi.Map(replace(m.internal, chain=replace(chain, apertures=not chain.apertures))),
        qi.Map(replace(m.internal, degree=7)),
        ring(cell, check=False),
    ]
    for other in changed:
        with pytest.raises(SearchedError):
            qi.analyse(other, cache=cache)


@pytest.mark.parametrize(("owner", "name"), [(work, "code_version"), (work.kernels, "in_use")])
def test_other_code_or_other_kernels_have_other_keys(monkeypatch, owner, name):
    before = work.key_of("analysis")
    monkeypatch.setattr(owner, name, lambda: "other")
    assert work.key_of("analysis") != before


@slow
def test_any_change_of_a_lattice_is_another_conversion(cache, monkeypatch):
    def limited(width):
        return [*fodo(cells=2), element("pipe", Ellipse(width, width))]

    ring(limited(0.05), cache=cache, cells=2)
    monkeypatch.setattr(agreement, "confirmed", refuse)
    ring(limited(0.05), cache=cache, cells=2)
    with pytest.raises(SearchedError):
        ring(limited(0.04), cache=cache, cells=2)
    for change in {"delta": 1e-9}, {"cells": 3}, {"apertures": False}, {"steps": "host"}:
        with pytest.raises(SearchedError):
            ring(limited(0.05), cache=cache, **{"cells": 2} | change)


@slow
def test_a_host_that_changes_unseen_is_still_caught(cache):
    ring(fodo(), cache=cache)
    with pytest.raises(qi.MapError, match="does not agree"):
        ring(fodo(), fodo(sextupoles=4.4), cache=cache)


@slow
def test_a_ring_series_serves_lower_orders(cache, monkeypatch):
    monkeypatch.setattr(costs, "_SERIES_TERMS", 0)
    wanted = qi.invariant(qi.demo_ring("xy"), 2, cache=False)
    qi.invariant(qi.demo_ring("xy"), 3, cache=cache)
    m = qi.demo_ring("xy")
    monkeypatch.setattr(series, "expanded", refuse)
    assert qi.invariant(m, 2, cache=cache) == wanted


@slow
@pytest.mark.parametrize("harm", ["checksum", "form"])
def test_a_damaged_analysis_is_made_again(cache, monkeypatch, recwarn, harm):
    first = qi.analyse(m := qi.mcmillan(0.5, 0, 1), cache=cache)
    if harm == "form":
        cache.internal.database.keep(cache.internal.database.kept_work()[0].digest, "", "{}")
    else:
        with closing(sqlite3.connect(cache.path)) as database, database:
            database.execute("UPDATE results SET value = replace(value, '1', '2')")
    assert qi.analyse(m, cache=cache).invariant == first.invariant
    assert len(recwarn) == (harm == "checksum")
    monkeypatch.setattr(api, "best_trusted", refuse)
    assert qi.analyse(m, cache=cache).invariant == first.invariant


def test_the_default_cache_is_left_out_where_solving_is_quicker():
    for a in 0.5, "1/2":
        qi.invariant(qi.henon_quadratic(a), 10)
    assert not qi.Cache().path.exists()
    qi.invariant(qi.henon_quadratic(0.5), 10, cache=qi.Cache().path)
    qi.invariant(qi.henon_quadratic("1/2"), 20)
    assert [entry.key.order for entry in qi.Cache().entries()] == [10, 20]


def test_upkeep_and_the_bound(cache, tmp_path, monkeypatch, capsys):
    database = cache.internal.database
    database.put_results({"abc": "1"}, "a scan")
    database.keep("analysis/older/key", "a ring", "{}")
    for kind in kept.KINDS:
        work.keep(cache, work.key_of(kind), "a ring", {"x": np.arange(3.0)})
    found = cache.verify()
    assert (found.ok, found.results, found.kept) == (True, 1, 4)
    main(["cache", "list", "--json", "--cache", str(cache.path)])
    listed = json.loads(capsys.readouterr().out)
    assert (len(listed["kept"]), listed["scan_points"]) == (4, 1)
    other = qi.Cache(tmp_path / "other.sqlite")
    assert cache.export(tmp_path / "copy") == other.import_(tmp_path / "copy") == 5
    assert work.find(other, [work.key_of("series")], dict)["x"].tolist() == [0, 1, 2]
    assert other.prune(older_than_days=1) == 0
    assert other.prune(scans=True) == other.prune(outdated=True) == 1
    assert other.prune(method="series") == 1
    assert kinds(other) == ["analysis", "conversion"]
    assert other.prune(everything=True) == 2
    monkeypatch.setattr(kept, "MOST_BYTES", 2 * database.kept_work()[-1].size)
    work.keep(cache, work.key_of("series", 2), "a ring", {"x": np.arange(3.0)})
    assert (kinds(cache), database.result_count()) == (["analysis", "series"], 1)


def test_the_version_follows_every_source_file(tmp_path, monkeypatch):
    monkeypatch.setattr(version, "_ROOT", str(tmp_path))
    (tmp_path / "analysis").mkdir()
    seen = set()
    for text in "SAFETY = 2", "SAFETY = 3":
        (tmp_path / "analysis/thresholds.py").write_text(text)
        seen.add(version.code_version.__wrapped__())
    assert len(seen) == 2


@slow
def test_a_hit_imports_no_sqlalchemy(cache):
    qi.invariant(qi.henon_quadratic("1/2"), 4, cache=cache)
    job = (
        "import sys, quasinv as qi\n"
        "assert qi.Cache().lookup(qi.henon_quadratic('1/2'), 4) and 'sqlalchemy' not in sys.modules"
    )
    environment = os.environ | {"QUASINV_CACHE": str(cache.path)}
    subprocess.run([sys.executable, "-c", job], check=True, env=environment)


@slow
def test_madx_is_not_asked_to_track_a_second_time(cache, monkeypatch, tmp_path):
    with pytest.importorskip("cpymad.madx").Madx(stdout=False, cwd=tmp_path) as madx:
        madx.input(
            "k = 0.6; qf: quadrupole, l=0.5, k1:=k; qd: quadrupole, l=0.5, k1=-0.5;"
            "s: sextupole, l=0.2, k2=3; d: drift, l=2; cell: line=(qf, s, d, qd, d);"
            "beam; use, sequence=cell;"
        )
        first = qi.from_madx(madx, cache=cache)
        monkeypatch.setattr("quasinv.interop.codes.madx.private.PrivateMadx.use", refuse)
        second = qi.from_madx(madx, cache=cache)
        assert (second, second.notes, second(1e-3, 0)) == (first, first.notes, first(1e-3, 0))
        madx.input("k = 0.6000001;")
        with pytest.raises(SearchedError):
            qi.from_madx(madx, cache=cache)
