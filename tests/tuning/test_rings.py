"""Tuning of rings, against pyAT and MAD-X."""

import json
import os
import signal
from dataclasses import replace

import numpy as np
import pytest

import quasinv as qi
from quasinv.cli.main import main
from quasinv.maps.map import Ring
from quasinv.tuning import edge, ring_search, strengths
from quasinv.tuning.rings import Rings

at = pytest.importorskip("at")

NAMES = ["A", "B", "C", "D"]
QUICK = {"evaluations": 40, "turns": 64}


def lattice(strength=(3.0, -4.0, 9.0, -7.0), offset=0.0):
    """Four FODO cells, two to a period. An `offset` of the sextupoles makes them feed down."""
    elements = []
    for k in range(4):
        for quadrupole, n in (
            (at.Quadrupole("QF", 0.4, 0.64), 0),
            (at.Quadrupole("QD", 0.4, -0.9), 1),
        ):
            sextupole = at.Sextupole(NAMES[2 * (k % 2) + n], 0.2, strength[2 * (k % 2) + n])
            if offset:
                at.shift_elem(sextupole, offset * (-1) ** (k // 2), 0.0)
            bend = at.Dipole("MB", 2.0, np.pi / 4)
            elements += [quadrupole, sextupole, at.Drift("L", 0.5), bend, at.Drift("L", 0.9)]
    return at.Lattice(elements, energy=2e9, periodicity=1)


def ring_of(host, knobs=NAMES):
    return qi.from_pyat(host, plane="xy", knobs=knobs)


@pytest.fixture(scope="module")
def ring():
    return ring_of(lattice())


def chromaticity(host):
    """Extrapolated from long steps, since pyAT's short one shows rounding off the axis."""
    near, far = ((host.get_tune(dp=x) - host.get_tune(dp=-x)) / (2 * x) for x in (5e-5, 1e-4))
    return (4 * near - far) / 3


def by_pyat(host, points, delta, turns=1):
    particles = np.zeros((6, points.shape[1]), order="F")
    particles[:4], particles[4] = points, delta
    host.track(particles, turns, refpts=None, in_place=True)
    return particles[:4]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_sketch_tracks_as_pyat_does_with_those_knobs(seed):
    """Equal families and one at zero must come apart, and a quadrupole must act too."""
    rng, start = np.random.default_rng(seed), [(3, -4, 3, -4), (3, -4, 0, 2), (1, 2, 3, 4)][seed]
    m = ring_of(host := lattice(start, 1e-3 * (seed == 2)), [*NAMES, "QF"])
    values = {x: value + rng.normal() * (0.003 if x == "QF" else 1) for x, value in m.knobs.items()}
    qi.Tuning(values, m, None, None, 0, False).apply(host)
    rings, points = Rings.of(m, 0.004), rng.normal(size=(4, 6)) * [[3e-3], [3e-4], [3e-3], [3e-4]]
    right = by_pyat(host, points, 0.004)
    for error, tolerance in (0, 1e-12), (1e-3, 2e-5):
        rings.sketch(m.knobs, error)
        (case,) = rings.sketched(values)
        assert case.internal.chain.turn(points) == pytest.approx(right, abs=tolerance)
    assert np.abs(m.subs(delta=0.004).internal.chain.turn(points) - right).max() > 1e-4


def test_the_sampled_area_of_an_ellipse():
    def track(points, _):
        return np.where(np.hypot(points[0] / 0.02, points[2] / 0.007) < 1, points, np.nan)

    areas = []
    for effort in (edge.Effort(64, 12, seed) for seed in range(40)):
        turn = edge.angles(effort)
        rays = np.array([np.cos(turn), 0 * turn, np.sin(turn), 0 * turn])
        areas.append(edge.sampled_area(track, np.zeros(4), rays, effort))
    assert np.mean(areas) == pytest.approx(np.pi * 0.02 * 0.007, rel=0.01)
    assert np.std(areas) < 0.03 * np.mean(areas)


@pytest.mark.slow
@pytest.mark.parametrize("offset", [0, 2e-3])
def test_pyat_finds_the_chromaticity_the_bounds_and_the_apertures_that_are_reported(offset):
    host, bounds = lattice(offset=offset), {"C": (7.0, 12.0)}
    before = chromaticity(host)
    found = qi.optimise(ring_of(host), NAMES, 0.03, bounds=bounds, deltas=(0, 0.005), **QUICK)
    found.apply(host)
    assert found.improved
    assert 7 <= host["C"][0].H <= 12
    assert chromaticity(host) == pytest.approx(before, abs=1e-5)
    for delta, (_, after) in found.by_momentum.items():
        orbit, (x, y) = host.find_orbit4(dp=delta)[0][:4, None], after.boundary.T
        ends = np.array([x - orbit[0], 0 * x, y - orbit[2], 0 * x])
        inside, outside = (by_pyat(host, orbit + k * ends, delta, 64)[0] for k in (0.8, 1.4))
        assert np.isfinite(inside).all()
        assert np.isnan(outside).mean() > 0.8
    assert found.areas[1] == np.mean([after.area for _, after in found.by_momentum.values()])


@pytest.mark.slow
def test_the_least_fluctuation_gives_the_ring_its_symmetry_back(ring):
    found = qi.optimise(ring, NAMES, 0.03, objective="fluctuation", **QUICK)
    assert found.knobs["A"] == pytest.approx(found.knobs["C"], rel=1e-2)
    assert found.knobs["B"] == pytest.approx(found.knobs["D"], rel=1e-2)


@pytest.mark.slow
def test_ctrl_c_on_threads_keeps_the_gain_and_progress_shows(ring, monkeypatch):
    calls, shown = iter(range(10**6)), []

    def area(*arguments):
        if next(calls) == 30:
            os.kill(os.getpid(), signal.SIGINT)
        return edge.ring_area(*arguments)

    monkeypatch.setattr(ring_search, "ring_area", area)
    monkeypatch.setattr("quasinv.progress._Bars.update", lambda _, *step: shown.append(step))
    found = qi.optimise(ring, NAMES, 0.03, evaluations=200, turns=64, progress=True)
    assert (found.interrupted, found.improved, found.evaluations < 60) == (True, True, True)
    assert ("tuning", 10, 100) in shown


@pytest.mark.slow
def test_turns_that_do_not_fit_and_a_momentum_without_motion_are_said(ring):
    with pytest.warns(qi.QuasinvWarning) as caught:
        found = qi.optimise(ring, NAMES, 0.03, seconds=0.5, turns=10**7, deltas=(0, -0.6))
    said = " ".join(str(x.message) for x in caught)
    assert f"are for {found.after.turns} turns" in said
    assert "no stable motion at delta = -0.6" in said
    assert found.areas[1] == found.after.area / 2


def test_a_ring_that_is_known_at_one_momentum_refuses_others(ring):
    with pytest.raises(qi.MapError, match="known only at"):
        qi.optimise(Ring(replace(ring.internal, held_by="a lens")), NAMES, 0.03, deltas=0.01)


@pytest.mark.slow
def test_madx_reads_the_strengths_back(tmp_path):
    knobs = {"ks1": -1 / 3, "K2.sf_1": 1.405e8, "tiny": 1.2345678901234567e-12}
    strengths.write(tmp_path / "k.str", knobs)
    with pytest.importorskip("cpymad.madx").Madx(stdout=False) as madx:
        madx.call(str(tmp_path / "k.str"))
        assert {name: madx.globals[name] for name in knobs} == pytest.approx(knobs, rel=1e-15)


@pytest.mark.parametrize("name", ["a; stop", "a\n", "2a", "a->k2", "PI", "while", "é", "", "KS"])
def test_a_name_never_becomes_code(name, tmp_path):
    knobs = {name: 1.0, "ks": 2.0}
    with pytest.raises(qi.InputError, match="as .json"):
        strengths.write(tmp_path / "k.str", knobs)
    strengths.write(tmp_path / "k.json", knobs)
    assert json.loads((tmp_path / "k.json").read_text()) == knobs
    assert not (tmp_path / "k.str").exists()


@pytest.mark.slow
def test_the_command(ring, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    qi.save(ring, "ring.json")
    line = "optimise ring.json --knobs A,B,C --bound C=7: --deltas -0.002,0 --turns 64"
    flags, more = line.split(), "--evaluations 20 -o k.json --figure k.png --json"
    assert main([*flags, *more.split()]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["knobs"] == json.loads((tmp_path / "k.json").read_text())
    assert facts["knobs"]["C"] >= 7
    assert facts["by_momentum"][1]["areas"] == [
        qi.aperture_outline(ring.subs(**facts[x]), 64).area for x in ("start", "knobs")
    ]
    assert (tmp_path / "k.png").stat().st_size > 10_000
    for more, cure in (["-o", "k.txt"], ".str"), (["-o", "no/k.str"], "folder"):
        assert main([*flags, *more]) == 1
        assert cure in capsys.readouterr().err
