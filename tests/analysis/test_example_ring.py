"""A ring's map file, in metres and with a tune above 1/2, against plain iteration of that map."""

import numpy as np
import pytest

import quasinv as qi

RING = qi.example_ring()


def birkhoff_tunes(q, turns=4096):
    """The weighted mean of the phase advance in Courant-Snyder coordinates."""
    optics, points = qi.twiss(RING), [(q, 0 * q)]
    for _ in range(turns):
        points.append(RING(*points[-1]))
    x, px = np.moveaxis(points, 1, 0)
    z, t = x - 1j * (optics.alpha * x + optics.beta * px), (np.arange(turns) + 0.5) / turns
    advances = np.angle(z[1:] / z[:-1]) / (2 * np.pi) % 1
    return np.average(advances, axis=0, weights=np.exp(-1 / (t * (1 - t))))


def test_tunes_above_a_half_are_not_folded():
    q = np.array([-8e-3, 2e-3, 5e-3, 8e-3])
    expected = birkhoff_tunes(q)
    assert (expected > 0.75).all()
    assert qi.tracked_tune(RING, q, 0, 4096) == pytest.approx(expected, abs=1e-9)
    assert qi.tune(qi.invariant(RING, 7), q, 0) == pytest.approx(expected, abs=1e-8)


def test_the_region_ends_where_the_tracked_tune_locks():
    region = qi.analyse(RING).region
    ends = np.array(region.extent((1, 0)))
    assert region.confirmed
    assert (birkhoff_tunes(0.99 * ends) > 0.75 + 1e-4).all()
    assert (birkhoff_tunes(1.01 * ends) < 0.75 + 1e-6).all()
    assert sum(len(cycle.q) for cycle in region.cycles) == 4
