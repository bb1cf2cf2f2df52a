"""The fundamental tunes, against plain NumPy tracking and closed forms."""

import numpy as np
import pytest

import quasinv as qi
from quasinv.analysis.trial import Trial
from quasinv.tracking.spectrum import refined, strongest_lines, wrapped

BETA, K3L = 10.0, 300.0


def octupole(tunes):
    return qi.ring([qi.arc(tunes, beta=BETA), qi.multipole([0, 0, 0, K3L])], plane="xy")


def mean_advance(tunes, start, turns=8192):
    """Of h = x - i beta px, and the same in y."""
    h, orbit = np.array(start, complex), []
    for _ in range(turns + 1):
        orbit.append(h)
        h = h * np.exp(2j * np.pi * np.array(tunes))
        kick = K3L / 6 * (h[0].real + 1j * h[1].real) ** 3
        h = h + 1j * BETA * np.array([kick.real, -kick.imag])
    orbit, t = np.array(orbit), (np.arange(turns) + 0.5) / turns
    advances = np.angle(orbit[1:] / orbit[:-1]) / (2 * np.pi) % 1
    return np.average(advances, axis=0, weights=np.exp(-1 / t / (1 - t)))


def test_equal_linear_tunes():
    right = mean_advance((0.31, 0.31), (0.011, 0.0035))
    found = qi.tracked_tune(octupole((0.31, 0.31)), (0.011, 0.0035), 0, 8192)
    assert found == pytest.approx(right, abs=1e-9)


def test_a_locked_particle_has_its_tune_and_no_sideband():
    m, (x, y) = octupole((0.31, 0.32)), (0.011, 0.0035)
    right = mean_advance((0.31, 0.32), (x, y))
    assert right[0] == pytest.approx(right[1], abs=1e-6)
    assert qi.tracked_tune(m, (x, y), 0, 8192) == pytest.approx(right, abs=1e-9)
    assert qi.frequency_map(m, [x], [y], 8192).tunes.ravel() == pytest.approx(right, abs=1e-5)


def test_a_locked_particle_is_not_chaotic():
    m, (x, y) = octupole((0.31, 0.32)), (0.012, 0.003)
    assert qi.fma(m, (x, y), 0, 16384) < -12
    assert qi.frequency_map(m, [x], [y], 16384).diffusion.item() < -12


def test_a_particle_stays_on_an_unstable_axis():
    m = qi.ring([qi.arc((0.31, 0.155), beta=1), qi.multipole([0, 0, 2])], plane="xy")
    flat = qi.ring([qi.arc(0.31, beta=1), qi.multipole([0, 0, 2])])
    assert abs(qi.track(m, (0.05, 1e-9), 0, 600, record=True).orbit_q[1]).max() > 1e-6
    right = qi.tracked_tune(flat, 0.05, 0)
    assert qi.tracked_tune(m, (0.05, 0), 0) == pytest.approx((right, right / 2), abs=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_a_crescent_has_the_tune_of_the_curve_that_was_bent(seed):
    """McMillan's map after p -> p + b q**2, with a value of b for each particle."""
    rng = np.random.default_rng(seed)
    a, q, b = rng.uniform(-1.5, 1.5), rng.uniform(0.2, 0.8, 16), rng.uniform(3, 20, 16)
    u = "(p - b*q^2)"
    bent = qi.planar_map(u, f"a*{u}/({u}^2 + 1) - q + b*{u}^2", a=a, b=9)
    right = qi.tracked_tune(qi.mcmillan(a, 1, 0), q, 0, 2**15)
    found = qi.tracked_tune(bent, q, b * q**2, 2**15, parameters={"b": b})
    assert found == pytest.approx(right, abs=1e-8)


def test_a_driven_mode_with_parameters_has_its_own_tune():
    """At a small amplitude that is the linear one, though the driven line is the strongest."""
    ring = [qi.arc((0.23, 0.31), beta=1), qi.multipole([0, 0, "k"])]
    m = qi.ring(ring, plane="xy", k=1)
    found = qi.tracked_tune(
        m, (np.linspace(-3e-9, 3e-9, 12), 1e-4), 0, parameters={"k": np.linspace(1, 3, 12)}
    )
    assert np.transpose(found) == pytest.approx(np.tile((0.23, 0.31), (12, 1)), abs=1e-7)


def test_lines_are_found_in_order_and_refined_to_rounding():
    rng, turns = np.random.default_rng(0), np.arange(3000)
    tunes, sizes = rng.random((20, 1)) + np.array([0, 0.2, 0.55]), np.array([1, 0.8, 0.01])
    signals = sizes @ np.exp(2j * np.pi * (tunes[:, :, None] * turns + rng.random((20, 3, 1))))
    lines = strongest_lines(signals)
    assert lines.sizes[:, :3] == pytest.approx(np.tile(sizes, (20, 1)), 1e-3)
    for k in range(3):
        assert (
            abs(wrapped(refined(signals, lines.frequencies[:, k])[0] - tunes[:, k])).max() < 1e-13
        )


def test_a_trial_knows_its_error_and_who_is_lost():
    m = qi.ring([qi.arc((0.168, 0.201), beta=1), qi.multipole([0, 0, 2])], plane="xy")
    points = np.random.default_rng(1).random((4, 200)) * [[0.5], [0], [0.5], [0]]
    trial = Trial(m, points)
    lost, chaotic = trial.fates(np.ones(200, bool))
    assert lost.tolist() == (qi.track(m, points[::2], 0, 10_240).lost_at >= 0).tolist()
    regular = ~lost & ~chaotic & (trial.doubt < 1e-8)
    assert min(lost.sum(), chaotic.sum(), regular.sum()) > 10
    right = qi.tracked_tune(m, points[::2, regular], 0, 40_000)
    errors = abs(trial.tunes[:, regular] - right).max(axis=0)
    # A beat that is far slower than the trial shows only in part.
    assert np.mean(errors < 2 * trial.doubt[regular] + 1e-12) > 0.9
    assert errors.max() < 1e-6
