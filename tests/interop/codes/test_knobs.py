"""A ring's momentum, knobs and start, each against its host with those settings."""

import re

import at
import numpy as np
import pytest
import xtrack as xt

import quasinv as qi
from cases import DATA
from quasinv.interop.codes import variables
from rings import madx_with

pytestmark = [pytest.mark.filterwarnings("ignore::at.AtWarning"), pytest.mark.slow]
SEXTUPOLES = {"A": 3.0, "B": -4.0, "C": 0.0, "D": -1.0, "E": 2.0, "F": -2.0}


def lattice(seed=0, errors=0.0):
    rng, gap, elements = np.random.default_rng(seed), at.Drift("gap", 0.4), []
    for k, (name, strength) in enumerate(SEXTUPOLES.items()):
        quadrupole = at.Quadrupole(*(("QD", 0.4, -1.1) if k % 2 else ("QF", 0.4, 1.1)))
        quadrupole.K *= rng.uniform(0.97, 1.03)
        elements += [quadrupole, at.Sextupole(name, 0.2, strength), gap]
        elements += [at.Dipole("bend", 1.5, np.pi / 12), gap]
    elements[3] = elements[3].copy()
    elements[3].PolynomB[1] = errors
    return at.Lattice(elements, energy=2e9, periodicity=4)


def turn(m, points):
    q, p = m(points[::2], points[1::2])
    return np.array([q[0], p[0], q[1], p[1]])


@pytest.mark.parametrize("seed", range(3))
def test_subs_gives_the_ring_that_pyat_has_with_those_knobs(seed):
    host, rng = lattice(seed), np.random.default_rng(seed)
    m = qi.from_pyat(host, plane="xy", knobs=["A", "C", "QF"], steps="host")
    assert (m.knobs["A"], m.knobs["C"], host["C"][0].H) == (3, 0, 0)
    a, c, change, delta = rng.normal(0, [3, 3, 0.01, 0.01])
    changed = qi.from_json(qi.to_json(m)).subs(A=a, C=c, QF=m.knobs["QF"] + change, delta=delta)
    host["A"][0].H, host["C"][0].H = a, c
    for magnet in host["QF"]:
        magnet.K += change
    start = np.vstack([rng.normal(0, 2e-3, (4, 5)), np.full(5, delta), np.zeros(5)])
    right = host.track(np.asfortranarray(start), nturns=4)[0][:4, :, 0, -1]
    assert turn(changed, start[:4]) == pytest.approx(right, abs=1e-14)
    assert changed.tunes == pytest.approx(host.get_tune(dp=delta), abs=1e-7)
    assert (changed.delta, changed.knobs["A"]) == (delta, a)


def test_the_chromaticity_is_the_slope_of_pyats_tunes():
    host, deltas = lattice(), np.linspace(-0.01, 0.01, 9)
    tunes = np.unwrap([host.get_tune(dp=x) for x in deltas], period=1, axis=0)
    right = np.polynomial.polynomial.polyfit(deltas, tunes, 6)[1:4].T
    assert qi.chromaticity(qi.from_pyat(host, plane="xy")) == pytest.approx(right, rel=1e-3)
    assert qi.chromaticity(qi.from_pyat(host), 1)[0] == pytest.approx(right[0, :1], rel=1e-6)


def test_a_ring_starts_at_any_element():
    host = lattice()
    m = qi.from_pyat(host, plane="xy", delta=0.01, knobs=["A"])
    moved, optics = m.starting_at("D"), host.get_optics(refpts=[16], dp=0.01)[2]
    assert moved == m.starting_at(16)
    assert [x.beta for x in qi.twiss(moved)] == pytest.approx(optics.beta[0], rel=1e-7)
    assert moved.fixed_point[0][0] == pytest.approx(optics.closed_orbit[0, 0], abs=1e-11)
    assert moved.subs(A=1.0).tunes == pytest.approx(m.subs(A=1.0).tunes, abs=1e-12)


def test_the_momentum_acceptance_is_pyats():
    host, places, step = lattice(), [0, 8, 17], 0.005
    host.insert(len(host), at.Aperture("pipe", [-0.05, 0.04, -0.02, 0.02]))
    found = qi.momentum_acceptance(qi.from_pyat(host, plane="xy"), 32, places, step=step)
    assert found.s == pytest.approx(host.get_s_pos(places))
    for k, place in enumerate(places):
        for sign, edge in ((-1, found.lower), (1, found.upper)):
            start = np.zeros((6, 20), order="F")
            start[[0, 2]], start[4] = 1e-5, sign * step * np.arange(1, 21)
            ends = host.rotate(place).track(start, nturns=4 * 33)[0][0, :, 0, -1]
            assert edge[k] == pytest.approx(sign * step * np.isnan(ends).argmax(), abs=1e-12)


def test_a_ring_is_scanned_over_momentum_and_knobs():
    m = qi.from_pyat(lattice(), knobs=["A"])
    found = qi.scan(m, "detuning", {"delta": [0, 0.01], "A": [1.0]}, workers=1, cache=False)
    right = [qi.detuning(m.subs(delta=x, A=1.0)) for x in (0, 0.01)]
    assert np.ravel(found["detuning"]) == pytest.approx(right)


def test_tuning_holds_the_chromaticity_and_goes_back_into_pyat():
    host, names = lattice(), list(SEXTUPOLES)
    rings = [qi.from_pyat(lattice(0, x), plane="xy", knobs=names) for x in (0, 0.002)]
    before = host.get_chrom(dp=0.0)
    found = qi.optimise(rings, names, 0.05, deltas=(0, 0.005), evaluations=20, turns=128)
    found.apply(host)
    assert found.gain > 1.2
    assert host.get_chrom(dp=0.0) == pytest.approx(before, abs=1e-5)
    again = qi.aperture_outline(qi.from_pyat(host, plane="xy", steps="host"), 128)
    assert again.area == pytest.approx(found.after.area, rel=0.1)


def madx_text():
    text = (DATA / "ring.madx").read_text()
    text = re.sub(
        r"k2\s*:=\s*ks2", "k2 := ks2^2", re.sub(r"k2\s*:=\s*ks1", "k2 := 2*ks1 + more", text)
    )
    return "base = 0.5; more := base + 1;" + text


def test_the_variables_of_madx_act_through_their_expressions():
    with madx_with(madx_text()) as madx:
        m = qi.from_madx(madx, plane="xy", knobs=["ks1", "more"], nst=3, steps="host")
        assert (m.knobs["more"], madx.globals.defs["more"].replace(" ", "")) == (1.5, "base+1")
        with pytest.raises(qi.MapError, match="s2.*not linear in ks2"):
            qi.from_madx(madx, knobs=["ks1", "ks2"], nst=1)
        variables.apply(madx, {"ks1": -1.0, "more": 3.0})
        right = qi.from_madx(madx, plane="xy", delta=2e-3, nst=3, steps="host")
    points = np.random.default_rng(0).normal(0, 3e-3, (4, 5))
    ours = turn(m.subs(ks1=-1.0, more=3.0, delta=2e-3), points)
    assert ours == pytest.approx(turn(right, points), abs=1e-13)


def test_the_variables_of_xsuite_act_through_their_expressions():
    env = xt.Environment()
    env["kf"], env["base"] = 0.5, 0.0
    env["ks"] = "2 * base"
    parts = [env.new("qf", xt.Quadrupole, length=0.5, k1="kf"), env.new("d", xt.Drift, length=2)]
    parts += [env.new("s", xt.Sextupole, length=0.2, k2="3 * ks")]
    parts += [env.new("qd", xt.Quadrupole, length=0.5, k1="-0.9 * kf"), "d"]
    line = env.new_line(components=parts)
    line.particle_ref = xt.Particles(p0c=1e9)
    m = qi.from_xsuite(line, plane="xy", knobs=["kf", "ks"], steps="host")
    line["base"] = 1.0
    assert line["ks"] == 2  # it has its expression back
    line["kf"] = 0.6
    points = np.random.default_rng(0).normal(0, 3e-3, (4, 5))
    names = "x", "px", "y", "py"
    particles = xt.Particles(p0c=1e9, delta=0.01, **dict(zip(names, points, strict=True)))
    line.track(particles)
    right = np.array([getattr(particles, name) for name in names])
    assert turn(m.subs(kf=0.6, ks=2, delta=0.01), points) == pytest.approx(right, abs=1e-14)


@pytest.mark.parametrize(
    ("call", "cure"),
    [
        (lambda m: m.subs(B=1), "no parameter B"),
        (lambda m: m.subs(delta=-1), "above -1"),
        (lambda m: m.subs(A=np.nan), "finite"),
        (lambda m: m.starting_at("nowhere"), "no element"),
        (lambda m: qi.from_pyat(lattice(), knobs=["gap"]), "no family"),
        (lambda m: qi.from_pyat(lattice(), knobs="A"), "distinct names"),
        (lambda m: qi.chromaticity(qi.henon_4d()), "needs a ring"),
        (lambda m: qi.momentum_acceptance(m, 10, "A"), "list of names"),
        (lambda m: qi.optimise(m, ["B"], 0.01), "names of the ring's knobs"),
    ],
)
def test_refusals(call, cure):
    with pytest.raises(qi.InputError, match=cure):
        call(qi.from_pyat(lattice(), knobs=["A"]))
