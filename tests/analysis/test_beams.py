"""Footprints and stability maps on and next to resonances, against tracking in plain NumPy."""

import gzip
import json
import pickle

import numpy as np
import pytest

import quasinv as qi
from quasinv.analysis.geometry import level_sets_of
from quasinv.analysis.obstacles import nearby_lines, obstacles
from quasinv.analysis.particles import Particles
from quasinv.analysis.tori.pendulum import half_width_beside

pytestmark = pytest.mark.filterwarnings("ignore::quasinv.QuasinvWarning")


def beam_beam(tunes, strength):
    """A round kick, then a rotation."""
    cos, sin = (f(2 * np.pi * np.array(tunes)).tolist() for f in (np.cos, np.sin))
    return qi.coupled_map(
        *[
            f"float({a!r})*{v} + float({b!r})*(p{v} + {strength}*{v}/(1 + x^2 + y^2))"
            for v, c, s in zip("xy", cos, sin, strict=True)
            for a, b in ((c, s), (-s, c))
        ]
    )


def tunes_by_hand(tunes, kick, q, p, turns=4096):
    """The weighted mean of the phase advance, for a kick and a rotation. NaN if lost."""
    z, t = np.asarray(q) + 1j * np.asarray(p), (np.arange(turns) + 0.5) / turns
    turn = np.exp(-2j * np.pi * np.reshape(tunes, (2, *[1] * (z.ndim - 1))))
    weights, found = np.exp(-1 / (t * (1 - t))), np.zeros(z.shape)
    with np.errstate(all="ignore"):
        for weight in weights / weights.sum():
            before, z = z, turn * (z + 1j * kick(*z.real))
            found += weight * (np.angle(before * z.conj()) / (2 * np.pi) % 1)
    return found


def sextupole(x, y):
    return np.array([x * x - y * y, -2 * x * y])


def octupole(x, y):
    return np.array([3 * x * y * y - x**3, 3 * x * x * y - y**3])


@pytest.mark.slow
def test_a_footprint_past_a_fold():
    tunes = 0.261, 0.2393
    found = qi.footprint(qi.analyse(beam_beam(tunes, -0.15)).invariant, 0.01)

    def kick(x, y):
        return -0.15 * np.array([x, y]) / (1 + x * x + y * y)

    right = tunes_by_hand(tunes, kick, found.q, found.p, 20_000)
    assert np.isfinite(found.tunes).all() and found.trusted.sum() > 80
    misses = np.abs(found.tunes - right).max(axis=0)[found.trusted]
    assert misses.max() < 1e-6
    assert np.mean(misses <= found.errors[found.trusted] + 1e-10) > 0.9


@pytest.mark.slow
def test_no_regular_particle_is_lost():
    tunes, x = (0.335, 0.22), np.linspace(-0.1, 0.1, 61)
    result = qi.analyse(qi.henon_4d(tunes))
    found = qi.stability_map(result.invariant, x, np.linspace(-0.1, 0.1, 41))
    q = np.array([found.x, found.y])
    lost = np.isnan(tunes_by_hand(tunes, sextupole, q, 0, 1000)).any(axis=0)
    assert found.regular.sum() > 100 and lost.sum() > 100
    assert not (lost & (found.regular | found.trusted)).any()
    assert (found.obstacles[lost] == "loss").all()
    assert np.array_equal(found.trusted, result.trusted((found.x, found.y), 0))
    assert np.array_equal(pickle.loads(pickle.dumps(found)).regular, found.regular)


@pytest.mark.parametrize("seed", range(3))
def test_only_a_lost_particle_has_no_tune(seed):
    tunes = np.random.default_rng(seed).uniform(0.1, 0.45, 2).tolist()
    found = qi.footprint(qi.invariant(qi.henon_4d(tunes), 3), 0.03, radii=8, angles=3)
    lost = qi.track(found.invariant.map, found.q, found.p, 10_000).lost_at >= 0
    assert lost.any() and np.isnan(found.tunes[:, lost]).all()
    assert np.array_equal(np.isnan(found.tunes).any(axis=0), found.obstacles == "loss")
    assert (found.obstacles[~found.trusted | found.by_tracking] != "").all()
    right = tunes_by_hand(tunes, sextupole, found.q, found.p)
    assert np.isfinite(right[:, found.obstacles != "loss"]).all()
    # Further out, and next to an axis, the plain phase advance is no tune.
    assert np.abs(found.tunes - right)[:, :2, :2][:, found.trusted[:2, :2]].max() < 1e-6


@pytest.mark.parametrize(
    ("tunes", "line"), [((0.15, 0.25), "4νy = 1"), ((0.31, 0.31), "2νx − 2νy = 0")]
)
@pytest.mark.slow
def test_a_working_point_on_a_resonance(tunes, line):
    m = qi.ring([qi.multipole([0, 0, 0, 6]), qi.arc(tunes)], plane="xy")
    found = qi.footprint(qi.analyse(m).invariant, 5e-4, radii=4, angles=4)
    assert np.isfinite(found.tunes).all() and found.by_tracking[:, -1].all()
    right = tunes_by_hand(tunes, octupole, np.array(found.q)[..., -1], 0, 40_000)
    assert found.tunes[..., -1] == pytest.approx(right, abs=1e-6)
    assert f"resonance {line}" in found.obstacles
    crossed = {str(x): x.strength for x in found.resonances(4)}
    assert np.isfinite(list(crossed.values())).all() and crossed[line] > 0


@pytest.mark.slow
def test_the_sps_as_shipped(shared):
    xt = pytest.importorskip("xtrack")
    with gzip.open(shared / "rings/xsuite/sps.json.gz", "rt") as text:
        saved = json.load(text)
    line = xt.Line.from_dict(saved["line"])
    line.particle_ref = xt.Particles.from_dict(saved["particle"])
    K = qi.analyse(qi.from_xsuite(line, plane="xy", check=False)).invariant
    found = qi.footprint(K, 2e-6, energy=26e9, mass="proton")
    assert found.trusted.all()
    assert np.ptp(found.tunes, axis=(1, 2)) == pytest.approx([5e-4, 5e-4], rel=0.1)
    assert np.isfinite([x.strength for x in found.resonances()]).all()


@pytest.mark.parametrize("emittance", [2e-4, 2e-3])
def test_the_width_of_a_line_through_the_bare_tunes(emittance):
    """H = 3 (Jx^2 - 4 Jx Jy + Jy^2) / 8 + Jy^2 cos(4 angle) / 8 is on the line at Jy = 2 Jx."""
    m = qi.ring([qi.multipole([0, 0, 0, 6]), qi.arc((0.15, 0.25))], plane="xy")
    line = qi.footprint(qi.invariant(m, 1), emittance, radii=4, angles=4).resonances(4)[0]
    action = 2 / 3 * 6**2 * emittance / 2
    assert str(line) == "4νy = 1"
    assert line.strength == pytest.approx(action * (3 / 4 / 8) ** 0.5 / np.pi, rel=0.2)


def test_equal_tunes_inside_a_coupled_insertion():
    """The planes are mixed where the ring is observed, and no mode stands out."""
    cos, sin = np.cos(0.4), np.sin(0.4)
    mixing = np.kron([[cos, sin], [-sin, cos]], np.eye(2)) @ np.diag([3, 1 / 3, 0.5, 2])
    cos, sin = np.cos(2 * np.pi * 0.31), np.sin(2 * np.pi * 0.31)
    rotation = np.kron(np.eye(2), [[cos, sin], [-sin, cos]])
    matrix, names = mixing @ rotation @ np.linalg.inv(mixing), ("x", "(px + x^3)", "y", "py")
    m = qi.coupled_map(
        *[" + ".join(map("float({!r})*{}".format, row, names)) for row in matrix.tolist()]
    )
    into = np.array(m.internal.frame.normalised(*np.eye(4)))
    assert m.tunes == pytest.approx((0.31, 0.31), abs=1e-14)
    assert into @ matrix @ np.linalg.inv(into) == pytest.approx(rotation, abs=1e-13)


def test_a_particle_in_an_island_has_its_name():
    m, (cos, sin) = qi.henon_4d((0.168, 0.13)), np.sin(2 * np.pi * np.array([0.418, 0.168]))
    planar = qi.planar_map("c*q + s*(p + q^2)", "c*(p + q^2) - s*q", c=cos, s=sin)
    centre = next(x for x in qi.cycles(planar, 6, 0.3) if x.kind == "centre")
    q, p = ([centre.q[0] + 1e-3, 0.01, 2], 1e-3), ([centre.p[0], 0, 0], 0)
    found = Particles(level_sets_of(qi.invariant(m, 3)), q, p)
    assert obstacles(found).tolist() == ["resonance 6νx = 1", "", "loss"]
    found = Particles(level_sets_of(qi.invariant(planar, 3)), q[0], p[0])
    assert obstacles(found).tolist() == ["resonance 6ν = 1", "", "loss"]


@pytest.mark.parametrize(
    ("tunes", "name"),
    [
        ((0.1668, 0.1599), "6νx = 1"),
        ((0.31, 0.31), "2νx − 2νy = 0"),  # the kick is odd in each plane
        ((0.3334, 0.2137), "6νx = 2"),
        ((0.2813, 0.3171), "None"),
    ],
)
def test_only_a_near_and_driven_line_is_named(tunes, name):
    (line,) = nearby_lines(beam_beam(tunes, -0.1), np.array(tunes)[:, None])
    assert str(line) == name


@pytest.mark.slow
def test_a_cut_off_series_is_named():
    found = qi.stability_map(qi.invariant(qi.example_ring("xy"), 3), [1e-3, 0.06], [1e-3])
    assert found.obstacles.tolist() == [["", "the map's degree"]]


def test_a_pendulum_tells_its_width_from_outside():
    """Small swings have the frequency sqrt(force) / 2 pi, and the half-width is twice that."""
    force, angle, speed, phases = 1e-5, 0.0, np.array([0.004, 0.008, 0.012]), []
    for _ in range(8192):
        speed = speed - force * np.sin(angle + 1)
        phases.append(np.exp(1j * (angle := angle + speed)))
    assert half_width_beside(np.array(phases).T) == pytest.approx(force**0.5 / np.pi, rel=0.05)
