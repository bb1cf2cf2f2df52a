"""Whole rings, far from the orbit: one turn, where particles are lost, and unknown passes."""

import sys
import types

import at
import numpy as np
import pytest

import quasinv as qi
from benchmarks import hosts_pyat
from pyat_lattices import PASSES, hmba, plain_cell, random_element, ring, tracked, transverse

pytestmark = pytest.mark.filterwarnings("ignore::at.AtWarning")


def cloud(m, rng, size, count=60):
    chain = m.internal.chain
    offsets = np.array(chain.frame.displacement(*rng.uniform(-1, 1, (4, count))))
    return chain.orbit[:, None] + size * rng.random(count) * offsets / np.abs(offsets[0]).max()


def assert_one_turn(lattice, delta, size, rng):
    m = qi.from_pyat(lattice, None, plane="xy", delta=delta, steps="host")
    chain, points = m.internal.chain, cloud(m, rng, size)
    (theirs, where), ours = tracked(transverse(lattice), points, delta), chain.turn(points)
    # Further out, pyAT gives a particle up at 1 m, and rounding grows without bound.
    amplitudes = np.linalg.norm(chain.frame.inward(*points), axis=0)
    inside = np.linalg.norm(chain.frame.inward(*theirs), axis=0) < 2 * amplitudes
    misses = np.sqrt(chain.frame.length_squared(*(ours - theirs)))
    assert inside.sum() > 10
    assert (misses[inside] < 1e-9 * amplitudes[inside] + 1e-13).all()
    return chain.lost_in(points), where


@pytest.mark.parametrize(
    ("name", "delta"),
    [("soleil", -0.02), ("soleil", 0), ("hmba", 0.02), ("dba", 0), ("dba", 0.02)],
)
def test_public_rings(shared, name, delta):
    assert_one_turn(hosts_pyat.RINGS[name](shared), delta, 8e-3, np.random.default_rng(0))


@pytest.mark.parametrize("seed", range(6))
def test_random_lattices(seed):
    rng = np.random.default_rng(seed)
    lattice = ring(*(random_element(rng, x, 0.03) for x in rng.choice(PASSES, 3)))
    ours, theirs = assert_one_turn(lattice, rng.normal(0, 0.01), 0.02, rng)
    assert ours.tolist() == theirs.tolist()


@pytest.mark.parametrize("steps", ["host", "fewest"])
def test_particles_are_lost_where_pyat_loses_them(steps):
    rng, lattice = np.random.default_rng(0), ring(cells=2, periodicity=2)
    for element in lattice:
        element.RApertures = rng.uniform(0.012, 0.02, 4) * [-1, 1, -1, 1]
        element.EApertures = rng.uniform(0.014, 0.03, 2)
        at.shift_elem(element, *rng.normal(0, 1e-4, 2))
    m = qi.from_pyat(lattice, plane="xy", steps=steps)
    points = cloud(m, rng, 0.02, 200)
    theirs = tracked(lattice, points, turns=5)[1]
    assert len(set(theirs)) > 5
    assert qi.track(m, points[0::2], points[1::2], 5).lost_in.tolist() == theirs.tolist()
    opened = qi.from_pyat(lattice, plane="xy", apertures=False)
    assert np.isfinite(opened(points[0::2], points[1::2])).all()


def test_a_longitudinal_aperture_stops_the_orbit():
    lattice = ring(at.LongtAperture("odd", [-0.01, 0.01, -1, 1]))
    with pytest.raises(qi.MapError, match="closed orbit is lost at LongtAperture 'odd'"):
        qi.from_pyat(lattice, delta=0.02)
    m = qi.from_pyat(lattice, delta=0.02, apertures=False)
    assert m.tune == pytest.approx(ring().get_tune(dp=0.02)[0], abs=1e-7)


def test_a_plain_cell_is_analysed():
    m = qi.from_pyat(plain_cell(), plane="xy")
    assert m.tunes == pytest.approx(plain_cell().get_tune(), abs=1e-8)
    assert "tunes 0.301857 and 0.042103" in repr(qi.analyse(m))


@pytest.mark.parametrize("seed", [0, 1, 2, 4])
def test_plain_cells_with_wigglers(seed):
    rng = np.random.default_rng(seed)
    period = rng.uniform(0.03, 0.2)
    wiggler = at.Wiggler("w", period * rng.integers(2, 15), period, rng.uniform(0.2, 2), 2e9)
    lattice = plain_cell(rng.uniform(0.9, 1.1), -rng.uniform(0.7, 0.9), rng.uniform(0, 10), wiggler)
    assert qi.from_pyat(lattice, plane="xy").tunes == pytest.approx(lattice.get_tune(), abs=1e-8)
    assert_one_turn(lattice, 0.01, 0.02, rng)


def test_default_steps_keep_the_tunes_of_hmba():
    lattice = hmba()
    few, every = (qi.from_pyat(lattice, plane="xy", steps=x) for x in ("fewest", "host"))
    assert len(few.internal.chain.table) < len(every.internal.chain.table) / 3
    q, p = np.array([[4e-3, -5e-3], [1e-3, 1.5e-3]]), np.zeros((2, 2))
    ours, theirs = (np.array(qi.tracked_tune(m, q, p, 256)) for m in (few, every))
    assert ours == pytest.approx(theirs, abs=1e-5)


@pytest.mark.parametrize("heeds", [False, True])
def test_a_users_pass_in_a_new_class_is_probed(monkeypatch, heeds):
    def kick(particles, element):
        if element.heeds and hasattr(element, "RApertures"):
            left, right = element.RApertures[:2]
            particles[5, (particles[0] < left) | (particles[0] > right)] = np.inf
        x, y = particles[0], particles[2]
        particles[1] -= 0.01 * x + 0.3 * (x * x - y * y)
        particles[3] += 0.01 * y + 0.6 * x * y

    module = types.ModuleType("pyOwnPass")
    module.trackFunction = kick
    monkeypatch.setitem(sys.modules, "pyOwnPass", module)
    kind = type("Novel", (at.Element,), {})
    box = [-5e-3, 5e-3, -1, 1]
    m = qi.from_pyat(
        ring(kind("own", PassMethod="pyOwnPass", heeds=heeds, RApertures=box)), plane="xy"
    )
    twin = ring(at.ThinMultipole("twin", [0, 0, 0], [0, 0.01, 0.3]))
    if heeds:
        twin[-1].RApertures = box
    points = cloud(m, np.random.default_rng(0), 0.01)
    theirs = tracked(twin, points)[0]
    assert np.isnan(theirs).any() == heeds
    np.testing.assert_allclose(m.internal.chain.turn(points), theirs, rtol=0, atol=1e-8)
    assert any("Novel 'own'" in note for note in m.notes)


def test_a_release_without_crab_cavities(monkeypatch):
    monkeypatch.delattr(at, "CrabCavity", raising=False)
    assert qi.from_pyat(ring()).tune == pytest.approx(ring().get_tune()[0], abs=1e-7)


def test_default_steps_follow_the_drift_of_the_second_order_bend():
    cell = plain_cell(1.06, -0.71, 1.0)
    for bend in cell["b"]:
        bend.PassMethod = "BndMPoleSymplectic4E2Pass"
    lattice = at.Lattice(list(cell), energy=2e9, periodicity=4)
    m, start = qi.from_pyat(lattice, plane="xy"), np.array([[8e-3], [0], [3e-3], [0]])
    ours = start
    for _ in range(256):
        ours = m.internal.chain.turn(ours)
    theirs = tracked(lattice, start, turns=256)[0]
    assert ours == pytest.approx(theirs, abs=1e-6)
