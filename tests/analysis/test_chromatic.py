"""Tunes, aperture and footprint against momentum, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest

import quasinv as qi
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.kinds.lattice import LatticeModel
from quasinv.maps.map import Ring
from quasinv.maps.stages.apertures import Rectangle
from quasinv.maps.stages.arcs import PhaseAdvance
from quasinv.maps.stages.dispersion import Dispersion
from quasinv.maps.stages.kicks import Multipole
from quasinv.maps.stages.linear import ThinLens

SEXTUPOLE = Multipole(1.0, (0.0, 0.0, 1.0))


def ring(x, y, *stages, cells=1, own=(0, 1, 2, 3), slopes=(0.0, 0.0, 0.0)):
    """A cell turns by these polynomials in delta, with beta = 1."""
    cell = LatticeElement("cell", "arc", 1.0, (PhaseAdvance(x, y, slopes), *stages))
    return Ring(LatticeModel(Chain((cell,), cells=cells, apertures=True), own))


@pytest.mark.parametrize("seed", range(4))
def test_tunes_and_crossings_of_straight_lines(seed):
    rng, cells = np.random.default_rng(seed), 1 + seed
    tunes, slopes = rng.uniform(0.05, 0.95, 2), rng.uniform(8, 12, 2) * [1, -0.7]
    m = ring(*zip(tunes.tolist(), slopes.tolist(), strict=True), cells=cells)
    found = qi.chromatic_tunes(m, [0.06, -0.05])
    right = np.array(m.tunes)[:, None] + cells * np.outer(slopes, [0.06, -0.05])
    assert found.tunes == pytest.approx(right, abs=1e-9)
    lines = [(1, 0), (0, 1), (2, 0), (1, 1), (1, -1), (0, 2)]
    places = [
        (n - tunes @ line) / (slopes @ line)
        for line in lines
        for n in range(-4, 5)
        if np.gcd.reduce([*line, n]) == 1
    ]
    crossed = found.resonances(2)
    right = sorted(x for x in places if -0.05 < x < 0.06)
    assert [x.delta for x in crossed] == pytest.approx(right, abs=1e-7)
    for x in crossed:
        assert (m.tunes + cells * slopes * x.delta) @ (x.j, x.k) == pytest.approx(x.n, abs=1e-5)


def test_a_line_is_named_by_its_driven_multiple():
    found = qi.chromatic_tunes(ring((0.18,), (0.3, 1.0), SEXTUPOLE), [0.03, 0.04])
    assert [(str(x), x.driven) for x in found.resonances(3)] == [("3νy = 1", False)]
    assert ("6νy = 2", True) in [(str(x), x.driven) for x in found.resonances(6)]
    vertical = qi.chromatic_tunes(ring((0.18,), (0.3, 1.0), own=(2, 3), cells=4), [0, 0.04])
    assert [str(x) for x in vertical.resonances(3)] == ["3νy = 1"]


@pytest.mark.parametrize("lens", [1e-3, 0.1])
def test_a_stop_band_is_found_between_the_momenta(lens):
    """The trace is 2 cos(mu) - lens sin(mu)."""
    found = qi.chromatic_tunes(ring((0.4, 5.0), (0.2,), ThinLens(-lens, 0.0)), [-0.01, 0.03])
    right = (0.1 - np.arctan(lens / 2) / np.pi) / 5
    assert found.stable_range == pytest.approx((-np.inf, right), abs=2e-7)
    assert found.limited_by == ("", "the half-integer stop band of νx")
    mu = 2 * np.pi * 0.55
    beyond = 1 - np.arccos(np.cos(mu) - lens / 2 * np.sin(mu)) / (2 * np.pi)
    assert found.tunes[0, 1] == pytest.approx(beyond)
    assert np.isnan(qi.chromatic_tunes(found.map, [right + 1e-5]).tunes).all()


def test_the_sum_resonance_ends_the_stability():
    m = ring((0.6, 2.0), (0.3,), ThinLens(0.0, 0.0, 0.01))
    found = qi.chromatic_tunes(m, [0.08])
    width = 0.01 / (2 * np.pi)
    assert found.stable_range[1] == pytest.approx((0.1 - width) / 2, abs=1e-5)
    assert "sum resonance" in found.limited_by[1]
    assert found.tunes[:, 0] == pytest.approx([0.76, 0.3], abs=1e-4)


def test_the_closed_orbit_ends_at_a_fold_or_a_wall():
    """It solves x**2 + 2 tan(mu / 2) x = delta."""
    m, half = ring((0.05,), (0.3,), SEXTUPOLE, Dispersion(0, 1.0, 0, 0)), np.tan(0.05 * np.pi)
    found = qi.chromatic_tunes(m, [-0.03, -0.02, 0.02])
    assert found.orbit_range == pytest.approx((-(half**2), np.inf), abs=5e-7)
    right = [np.nan, *np.sqrt(half**2 + np.array([-0.02, 0.02])) - half]
    assert found.orbit[0] == pytest.approx(right, nan_ok=True)
    assert found.limited_by == ("the closed orbit ends", "")
    walled = ring((0.05,), (0.3,), Dispersion(0, 1.0, 0, 0), Rectangle(-0.1, 0.05, -1.0, 1.0))
    found = qi.chromatic_tunes(walled, [0.03])
    assert found.orbit_range[1] == pytest.approx(0.1 * half, abs=5e-7)
    assert "lost at arc 'cell'" in found.limited_by[1]


def test_the_detuning_is_that_of_a_sextupole_at_each_tune():
    found = qi.chromatic_tunes(ring((0.2, 1.0), (0.3,), SEXTUPOLE, cells=3, own=(0, 1)), [0, 0.08])
    mu = 2 * np.pi * np.array([0.2, 0.28])
    right = -3 * (3 / np.tan(mu / 2) + 1 / np.tan(1.5 * mu)) / (16 * np.pi)
    assert found.detuning[0, 0] == pytest.approx(right)


def test_the_aperture_lies_between_the_walls():
    stages = Dispersion(0, 1.0, 0, 0), Rectangle(-0.1, 0.05, -1.0, 1.0)
    found = qi.chromatic_aperture(ring((0.2137,), (0.3,), *stages), 256, [-0.1, 0.02, 0.1])
    orbit = np.array([-0.1, 0.02]) / (2 * np.tan(0.2137 * np.pi))
    room = [*np.minimum(0.05 - orbit, 0.1 + orbit), 0]
    assert found.orbit == pytest.approx([*orbit, np.nan], nan_ok=True)
    assert np.array([-found.lower, found.upper]) == pytest.approx(np.array([room] * 2), rel=2e-3)


@pytest.mark.slow
def test_the_aperture_follows_the_same_orbit_as_the_tunes():
    """Past the integer the demo ring has a second closed orbit."""
    m = qi.demo_ring()
    orbit = qi.chromatic_tunes(m, np.linspace(0.02, 0.04, 101)).orbit[0]
    assert np.abs(np.diff(orbit)).max() < 0.02
    assert qi.chromatic_aperture(m, 16, [0.04], samples=8).orbit[0] == pytest.approx(orbit[-1])


@pytest.mark.slow
def test_the_footprint_at_other_momenta():
    """One of them is on the resonance 3 nu_x = 1."""
    slopes = np.array([[30.0, -10.0], [-10.0, 20.0]])
    weak = Multipole(1.0, (0.0, 0.0, 1e-7))
    m = ring((1 / 3 - 0.02, 2.0), (0.21, -1.0), weak, slopes=(30.0, -10.0, 20.0))
    options = {"radii": 3, "angles": 2, "deltas": [-0.005, 0.01]}
    found = qi.footprint(qi.invariant(m, 4), (1e-6, 2e-6), **options)
    shifts = np.einsum("ab,bij->aij", slopes * [1e-6, 2e-6], found.sigmas**2 / 2)
    assert list(found.off_momentum) == options["deltas"]
    for delta, there in found.off_momentum.items():
        bare = np.array([1 / 3 - 0.02 + 2 * delta, 0.21 - delta])
        assert there.tunes == pytest.approx(bare[:, None, None] + shifts, abs=1e-8)
    ax = qi.plot.chromatic_footprint(found)
    assert {"$\\delta$ = −0.5 %", "$\\delta$ = +1 %"} <= set(ax.get_legend_handles_labels()[1])
    assert ax.get_xlim()[0] < 1 / 3 - 0.03 < 1 / 3 < ax.get_xlim()[1]


@pytest.mark.slow
def test_other_momenta_for_a_fit_of_higher_order_than_the_rings_series():
    m = ring((0.31, 2.0), (0.21, -1.0), Multipole(1.0, (0.0, 0.0, 1e-7)))
    K = qi.fit_invariant(Ring(replace(m.internal, degree=5)), 5, 0.01)
    found = qi.footprint(K, 1e-8, radii=2, angles=2, deltas=[0.01]).off_momentum[0.01]
    assert found.tunes.ravel() == pytest.approx(np.repeat([0.33, 0.2], 4), abs=1e-8)


@pytest.mark.parametrize(
    ("call", "cure"),
    [
        (lambda m: qi.chromatic_tunes(m, [[0.01]]), "list of dp/p"),
        (lambda m: qi.chromatic_tunes(m, []), "list of dp/p"),
        (lambda m: qi.chromatic_tunes(m, [np.nan]), "list of dp/p"),
        (lambda m: qi.chromatic_aperture(m, 8, [-2, 2]), "between -1 and 1"),
        (lambda m: qi.chromatic_tunes(m, np.zeros(10**5)), "limit"),
        (lambda m: qi.chromatic_tunes(m, [0]).resonances(99), "limit"),
        (lambda m: qi.chromatic_tunes(qi.henon_4d()), "needs a ring"),
        (lambda m: qi.chromatic_tunes(Ring(replace(m.internal, held_by="lens"))), "known only"),
        (lambda m: qi.footprint(qi.invariant(qi.henon_4d(), 2), 1e-4, deltas=[0.1]), "a ring"),
        (lambda m: qi.momentum_acceptance(m, rf="no"), "True or False"),
        (qi.plot.chromatic_tunes, "result of qi.chromatic_tunes"),
    ],
)
def test_refusals(call, cure):
    with pytest.raises(qi.QuasinvError, match=cure):
        call(ring((0.2,), (0.3,)))


@pytest.mark.slow
def test_the_orbit_turns_away_from_the_integer_on_any_grid():
    """At 2.5 % the demo ring's orbit passes close to another one, which lies straight ahead."""
    m, z = qi.demo_ring(), np.zeros(2)
    for delta in np.r_[np.linspace(0, 0.024, 7), np.linspace(0.0245, 0.0255, 41), 0.026, 0.027]:
        table = replace(m.internal.chain, delta=delta).host_table
        for _ in range(8):
            (matrix,), (image,) = table.linearise(np.array([[*z, 0, 0]]))
            z = z - np.linalg.solve(matrix[:2, :2] - np.eye(2), image[:2] - z)
    for count in range(3, 30, 2):
        found = qi.chromatic_tunes(m, np.linspace(0, 0.027, count))
        assert found.orbit[:, -1] == pytest.approx(z, abs=1e-8)
        assert found.limited_by == ("", "")
