"""Insertion devices and paraxial faces against closed forms, with no host."""

import numpy as np
import pytest

from quasinv.maps.chain.table import Numbers, Table
from quasinv.maps.stages.curved_drift import CurvedDrift
from quasinv.maps.stages.detuning import Detuning
from quasinv.maps.stages.faces import CurvedBendFace, QuadrupoleFace, SlantedBendFace
from quasinv.maps.stages.kick_map import KickMap
from quasinv.maps.stages.wiggler import Wiggler

POINTS = np.random.default_rng(0).uniform(-0.01, 0.01, (4, 30))


def table(stage, delta=0.0):
    numbers = Numbers()
    return Table.of([numbers.encoded(stage.steps(delta))], numbers.values)


def kick_map(xs, ys, kicks):
    second = tuple(np.ravel(kicks(*np.meshgrid(xs, ys))).tolist())
    return KickMap(0.0, 1, tuple(xs), tuple(ys), (0.0,) * len(second), second)


@pytest.mark.parametrize("xs", [[-0.02, 0.0, 0.02], [-0.02, -0.004, 0.001, 0.003, 0.02]])
def test_a_kick_map_holds_a_bilinear_field_and_ends_at_its_edge(xs):
    def kicks(x, y):
        return 1e-4 + 0.1 * x + 3 * x * y, -0.2 * y + x * y

    made = table(kick_map(xs, [-0.02, 0.02], kicks), 0.25)
    expected = POINTS[1::2] + np.array(kicks(*POINTS[0::2])) / 1.25
    assert made.track(POINTS)[1::2] == pytest.approx(expected, abs=1e-16)
    assert np.isnan(made.track(0.021 * np.eye(4)[:, 0::2])).all()


def test_a_kink_on_the_axis_does_not_couple_the_planes():
    nodes = [-0.01, 0.0, 0.01]
    made = table(kick_map(nodes, nodes, lambda x, y: (x * (1 + 1e3 * y * y), 0 * y)))
    matrix = made.linearise(np.array([[4e-3, 0, 0, 0]]))[0][0]
    assert matrix[1] == pytest.approx([1, 1, 0, 0], abs=1e-14)


def test_a_wiggler_focuses_as_its_mean_square_field():
    wave, rho, length = 2 * np.pi / 0.05, 5.0, 1.0
    made = table(Wiggler(length, 200, (1.0,), ((1 / (rho * wave), 0.0, wave, wave, 0.0),), ()))
    matrix, k = made.linearise(np.zeros((1, 4)))[0][0], 1 / (rho * np.sqrt(2))
    assert matrix[:2, :2].ravel() == pytest.approx([1, length, 0, 1], abs=1e-14)
    assert matrix[3, 2] == pytest.approx(-k * np.sin(k * length), rel=1e-4)


@pytest.mark.parametrize(
    "stage",
    [
        QuadrupoleFace(2.0),
        SlantedBendFace(0.5, 0.1, 0.01, True),
        CurvedBendFace(0.5, 0.1, 0.01, 0.3, 1.0, False),
        CurvedDrift(0.2, 0.5),
        Detuning((3.0, 5.0), (1.0, -0.5), (100.0, -50.0, 80.0), ((1.0,), (2.0, 30.0))),
        Wiggler(
            0.2, 10, (1.0,), ((1e-3, 20.0, 66.0, 63.0, 0.3),), ((1e-3, 66.0, 20.0, 63.0, 0.0),)
        ),
        kick_map([-0.02, 0.0, 0.02], [-0.02, 0.02], lambda x, y: (abs(x) * y, x * y)),
    ],
    ids=lambda stage: type(stage).__name__,
)
def test_a_stage_can_be_undone(stage):
    made = table(stage, 0.01)
    images = made.track(POINTS)
    assert np.abs(images - POINTS).max() > 1e-8
    assert made.inverse.track(images) == pytest.approx(POINTS, abs=1e-14)
