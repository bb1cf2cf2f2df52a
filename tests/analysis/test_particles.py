"""Each particle's own trust, tune and error bar. The right values are from plain NumPy tracking."""

import numpy as np
import pytest

import quasinv as qi
import survey_maps
from quasinv.analysis.geometry import level_sets_of
from quasinv.analysis.particles import Particles
from quasinv.analysis.tori.normalised import pair_of
from quasinv.analysis.tori.table import WORTH
from quasinv.analysis.tori.tori import tori_through

pytestmark = pytest.mark.filterwarnings("ignore::quasinv.errors.QuasinvWarning")


def henon_kick(x, y):
    return np.array([x * x - y * y, -2 * x * y])


def advances(tunes, kick, q, turns=10_000):
    """Mean phase advances from p = 0, under a kick and then a rotation; NaN if lost."""
    t = (np.arange(turns) + 0.5) / turns
    weights, turn = np.exp(-1 / (t * (1 - t))), np.exp(2j * np.pi * np.array(tunes))[:, None]
    h, total = np.array(q, complex), 0
    with np.errstate(all="ignore"):
        for weight in weights / weights.sum():
            kicked = h - 1j * kick(*h.real)
            total, h = total + weight * np.angle(kicked / h), kicked * turn
    return np.array(tunes)[:, None] + total / (2 * np.pi)


def henon_tunes(q):
    """And their doubt. An angle that slips now and then leaves a large one."""
    long, short = (advances((0.28, 0.31), henon_kick, q, turns) for turns in (10_000, 6000))
    return long, np.abs(long - short).max(axis=0)


def quarter_disc(radius, count):
    rng = np.random.default_rng(5)
    z = radius * rng.random(count) ** 0.5 * np.exp(1j * rng.uniform(0.2, 1.3, count))
    return np.array([z.real, z.imag])


@pytest.fixture(scope="module")
def found():
    return qi.Analysis(qi.invariant(qi.henon_4d((0.28, 0.31)), 7, cache=False))


def test_most_of_the_aperture_is_trusted_and_the_bars_are_close(found):
    q = quarter_disc(0.45, 200)
    right, doubt = henon_tunes(q)
    trusted, tunes, bars = (
        np.array(f(q, 0)) for f in (found.trusted, found.tune, found.tune_error)
    )
    stays, judged = np.isfinite(right).all(axis=0), trusted & (doubt < 1e-6)
    errors = np.abs(tunes - right)[:, judged]
    assert judged.sum() > 100
    assert 0.3 < stays.mean() < 0.95
    assert stays[trusted].all()
    assert trusted[stays].mean() > 0.7 > qi.trusted(found.invariant, q, 0)[stays].mean()
    assert errors.max() < 1e-4
    assert np.isfinite(tunes[:, stays]).mean() > 0.95
    assert np.mean(errors <= (bars + doubt)[:, judged]) > 0.99
    assert np.median(errors / bars[:, judged]) > 1 / 5


def test_the_bars_of_ks_own_tunes_follow_their_error(found):
    K, q = found.invariant, quarter_disc(found.trusted_amplitude, 40)
    right, doubt = henon_tunes(q)
    errors = np.abs(qi.tune(K, q, 0) - right)
    bars = np.array(qi.tune_error(K, q, 0))
    assert (errors <= bars + doubt).all()
    assert np.median(errors / bars) > 1 / 5


def test_a_table_gives_the_tunes_of_the_tori(found):
    q = quarter_disc(found.trusted_amplitude, 2 * WORTH)
    many, few = np.array(found.tune(q, 0))[:, :30], np.array(found.tune(q[:, :30], 0))
    assert 0 < np.abs(many - few).max() < 2e-6


def test_a_particle_has_one_fate(found):
    q = ([0.05, 0.2, 2, np.nan], [0.05, 0.15, 2, 0])
    particles = Particles(level_sets_of(found.invariant), q, 0)
    assert particles.trusted.tolist() == [True, True, False, False]
    assert particles.by_tracking.tolist() == [False, True, False, False]
    assert particles.lost.tolist() == [False, False, True, True]
    assert np.isnan(particles.errors).all(axis=0).tolist() == particles.lost.tolist()
    assert found.obstacles(q, 0)[[0, 2]].tolist() == ["", "loss"]


def test_one_plane_is_answered_beyond_k():
    found = qi.Analysis(qi.invariant(qi.henon_cubic(-0.1), 2, cache=False))
    assert not qi.trusted(found.invariant, 0.3, 0.3)
    assert found.trusted([0.01, 0.3, 5], [0.01, 0.3, 5]).tolist() == [True, True, False]
    assert abs(found.tune(0.3, 0.3) - 1 / 4) <= found.tune_error(0.3, 0.3) < 1e-6  # in an island


def test_no_torus_beyond_a_fold_stands_in_for_the_particles_own():
    """Next to a resonance a series folds early, and takes its levels twice."""
    K = qi.invariant(qi.henon_4d((0.252, 0.41)), 4, cache=False)
    z = 1j * quarter_disc(1.0, 300)
    tori = tori_through(pair_of(K), z)
    exists = np.isfinite(tori.actions).all(axis=0)
    assert 10 < exists.sum() < 300
    # A torus is distorted, but not so much that its actions are half its particle's.
    ratios = tori.actions.sum(axis=0) / (np.abs(z) ** 2 / 2).sum(axis=0)
    assert ratios[exists].min() > 0.5


@pytest.mark.slow
def test_analyse_answers_on_equal_tunes_and_names_them():
    m = qi.ring([qi.arc((0.31, 0.31)), qi.multipole([0, 0, 0, 6])], plane="xy")
    found, q = qi.analyse(m), np.array([[0.2, 0.25], [0.1, 0.08]])
    right = advances(
        (0.31, 0.31), lambda x, y: np.array([3 * x * y * y - x**3, 3 * x * x * y - y**3]), q
    )
    assert found.limited_by == "the resonance νx − νy = 0"
    assert found.trusted(q, 0).all()
    assert np.array(found.tune(q, 0)) == pytest.approx(right, abs=1e-4)


@pytest.mark.slow
def test_a_line_far_from_the_tunes_is_not_blamed():
    c, s = (f(2 * np.pi * np.array([0.167, 0.1599])).tolist() for f in (np.cos, np.sin))
    forms = [
        f"float({a!r})*{v} + float({b!r})*(p{v} - 0.1*{v}/(1 + x^2 + y^2))"
        for v, cos, sin in zip("xy", c, s, strict=True)
        for a, b in ((cos, sin), (-sin, cos))
    ]
    assert not qi.analyse(qi.coupled_map(*forms)).limited_by.endswith(" νx = 0")


def test_a_tune_that_only_follows_the_other_mode_is_not_trusted():
    """Here the vertical mode drives the horizontal one so hard that both angles wind alike."""
    m, q = survey_maps.coupled(202).map, (0.18960382956460373, 1.072821956720861)
    found = qi.Analysis(qi.invariant(m, 2, cache=False))
    free_line = pytest.approx(0.3694786, abs=1e-4)  # from the spectrum of a NumPy orbit
    assert not found.trusted(q, 0) or found.tune(q, 0)[0] == free_line
    assert found.trusted((0.3, 0.1), 0)
