"""Several turns of a Taylor map as one map."""

import numpy as np
import pytest

import quasinv as qi


def test_a_power_of_a_taylor_map_keeps_its_limits():
    m = qi.example_ring("xy")
    start, cube = ((0.01, 0.004), (0, 1e-4)), m**3
    assert np.array(qi.track(cube, *start, 5).q) == pytest.approx(qi.track(m, *start, 15).q)
    assert qi.lyapunov(cube, *start, 20) == pytest.approx(3 * qi.lyapunov(m, *start, 60), rel=1e-3)
    assert cube.degree <= m.degree
    assert qi.detuning(cube) == pytest.approx(3 * qi.detuning(m), rel=1e-8)
