"""Unknown elements, probed through a host, against that host's tracking at other points."""

import re

import numpy as np
import pytest

from quasinv.errors import MapError, NotSymplecticError, QuasinvWarning
from quasinv.interop.codes.probe import Unknown, resolved
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.stages.kicks import Multipole
from quasinv.maps.stages.lenses import GaussianLens, Wire
from quasinv.maps.stages.linear import Affine, Drift, LinearMagnet, Roll, Shift


def arc(sextupole=20.0, beta=2.0, tunes=(0.31, 0.22), corrector=0.0):
    matrix = np.zeros((4, 4))
    for k, phase in zip((0, 2), 2 * np.pi * np.array(tunes), strict=True):
        c, s = np.cos(phase), np.sin(phase)
        matrix[k : k + 2, k : k + 2] = [[c, beta * s], [-s / beta, c]]
    turn, kick = Affine(tuple(matrix.ravel().tolist())), Multipole(1.0, (0.0, 0.0, sextupole))
    return LatticeElement("arc", "arc", 1.0, (turn, kick, Shift(0, 0, corrector, corrector / 2)))


def known(*stages):
    return LatticeElement("own", "known", 0.0, stages)


def host(*stages):
    return Chain((known(*stages),)).turn


def unknown(track, length=0.0, name="odd"):
    return LatticeElement(name, "Thing", length, (Unknown(track),))


def turn_error(elements, track):
    """The worst of one turn, over the amplitudes that survive 200."""
    chain, first = Chain(elements), Chain(elements[:1])
    offsets = np.random.default_rng(7).normal(size=(4, 400)) * np.geomspace(1e-6, 0.1, 400)
    points = last = chain.orbit[:, None] + offsets
    with np.errstate(all="ignore"):
        for _ in range(200):
            last = track(first.turn(last))
        kept = np.logical_and.accumulate(np.abs(last[0]) < 1)
    assert kept.sum() > 200
    misses = chain.turn(points[:, kept]) - track(first.turn(points[:, kept]))
    return (np.abs(misses).max(axis=0) / np.abs(offsets[:, kept]).max(axis=0)).max()


def stated(notes):
    return float(re.search(r"Thing 'odd' \((\S+) out to", notes[0])[1])


def test_a_linear_element_is_folded():
    track = host(Roll(0.3), LinearMagnet(0.5, 0.4, -0.4), Shift(1e-3, 0, 0, 2e-4))
    elements, notes = resolved([arc(), unknown(track)], 0.0, 1)
    assert all(step.is_linear for step in elements[1].stages[0].steps(0.0))
    assert not elements[1].approximate
    assert "linear: Thing 'odd'" in notes[0]
    assert turn_error(elements, track) < 1e-11


@pytest.mark.parametrize("sextupole", [0.0, 5.0])
def test_damping_is_refused_by_name(sextupole):
    kick = host(Multipole(1.0, (0.0, 0.0, sextupole)))
    with pytest.raises(NotSymplecticError, match="Thing 'odd' is not area-preserving"):
        resolved([arc(), unknown(lambda z: kick(z) * [[1], [0.999], [1], [1]])], 0.0, 1)


def test_a_random_element_is_refused_by_name():
    rng = np.random.default_rng(0)
    with pytest.raises(MapError, match="Thing 'odd' does not move a particle in the same way"):
        resolved([arc(), unknown(lambda z: z + 1e-9 * rng.normal(size=z.shape))], 0.0, 1)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_random_thick_magnets_about_an_orbit(seed):
    rng = np.random.default_rng(seed)
    normal, skew = (tuple((rng.normal(size=4) * [1e-5, 0.02, 3, 30]).tolist()) for _ in range(2))
    track = host(*[Drift(0.05), Multipole(0.3, normal, skew), Drift(0.05)] * 3)
    ring = arc(corrector=1e-4, tunes=(rng.uniform(0.27, 0.3), rng.uniform(0.15, 0.2)))
    elements, notes = resolved([ring, unknown(track, 0.3)], 0.0, 1)
    assert elements[1].approximate
    assert turn_error(elements, track) < 10 * stated(notes) + 1e-10 < 1e-7
    orbit = Chain(elements).orbit[:, None]
    assert track(Chain((ring,)).turn(orbit)) == pytest.approx(orbit, abs=1e-14)


@pytest.mark.parametrize(("separation", "drift"), [(0.0, 0.0), (2e-4, 0.1)])
@pytest.mark.slow
def test_a_narrow_kick_is_kept(separation, drift):
    lens = Shift(-separation, 0), GaussianLens(1e-11, 17e-6, 12e-6), Shift(separation, 0)
    stages = Drift(drift), *lens, Drift(drift)
    elements, _ = resolved([arc(), unknown(host(*stages), 2 * drift)], 0.0, 1)
    assert turn_error(elements, host(*stages)) < 1e-8
    ours, true = Chain(elements), Chain((arc(), known(*stages)))
    matrices = [x.host_table.linearise(x.orbit[None])[0] for x in (ours, true)]
    assert np.abs(matrices[0] - matrices[1]).max() < 1e-9
    assert np.abs(ours.turn(np.array([[1e-5], [0], [0], [0]]))[2:]).max() < 1e-18  # no coupling


def test_the_fit_of_a_truncated_map_is_symplectic_and_can_be_undone():
    def track(z):
        return z + 0.1 * np.array([z[0] ** 2, -2 * z[0] * z[1], 0 * z[0], 0 * z[0]])

    table = Chain(resolved([arc(), unknown(track)], 0.0, 1)[0][1:]).table
    point, form = np.array([[2e-3, -1e-3, 1e-3, 5e-4]]), np.kron(np.eye(2), [[0, 1], [-1, 0]])
    (matrix,), image = table.linearise(point)
    assert matrix.T @ form @ matrix == pytest.approx(form, abs=1e-11)
    assert table.inverse.track(image.T) == pytest.approx(point.T, abs=1e-14)


def test_a_poor_fit_is_named():
    def track(z):
        return z + np.array(
            [0 * z[0], 0.1 * z[2] ** 2, 0 * z[0], 0 * z[0]]
        )  # no potential has this

    with pytest.warns(QuasinvWarning, match="No symplectic fit .* Thing 'odd'"):
        _, notes = resolved([arc(), unknown(track)], 0.0, 1)
    assert "Do not trust" in notes[0]


@pytest.mark.slow
def test_a_singular_field_is_fitted_as_far_as_it_can_be():
    track = host(Shift(-8e-3, 0), Wire(1e-9), Shift(8e-3, 0))
    with pytest.warns(QuasinvWarning, match="'odd' .* loses particles that the host keeps"):
        elements, _ = resolved([arc(), unknown(track)], 0.0, 1)
    points = np.random.default_rng(0).uniform(-5e-4, 5e-4, (4, 50))
    assert Chain(elements[1:]).turn(points) == pytest.approx(track(points), abs=1e-11)


def test_equal_elements_share_a_fit_which_holds_for_one_momentum():
    twins = [unknown(host(Multipole(1.0, (0.0, 0.0, 0.0, 50.0))), name=x) for x in "ab"]
    elements, notes = resolved([arc(), twins[0], arc(tunes=(0.1, 0.1)), twins[1]], 0.01, 1)
    assert elements[1].stages[0] is elements[3].stages[0]
    assert "'a'" in notes[0] and "'b'" in notes[0]
    with pytest.raises(MapError, match=r"at delta = 0\.01, and is not known at 0\."):
        elements[1].stages[0].steps(0.0)


def test_a_wiggler_of_pyat():
    at = pytest.importorskip("at")
    wiggler = at.Wiggler("w", 0.1, 0.1, 1.0, Nstep=1)

    def track(points):
        given = np.asfortranarray(np.vstack([points, 0 * points[:2]]))
        return at.element_track(wiggler, given, energy=2e9)[:4]

    elements, notes = resolved([arc(), unknown(track, 0.1)], 0.0, 1)
    assert turn_error(elements, track) < 10 * stated(notes) < 1e-4
