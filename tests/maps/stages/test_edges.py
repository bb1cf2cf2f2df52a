"""Hard edges, against closed forms and the symplectic condition."""

import numpy as np
import pytest

from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.stages.edges import DipoleFringe, MultipoleFringe, QuadrupoleWedge, Wedge
from quasinv.maps.stages.exact import FaceRotation

FORM = np.kron(np.eye(2), [[0, 1], [-1, 0]])
POINTS = np.random.default_rng(0).uniform(-0.05, 0.05, (4, 6))


def chain(*stages, delta=0.02):
    return Chain((LatticeElement("edge", "Edge", 0.0, stages),), delta)


@pytest.mark.parametrize(
    "stage",
    [
        Wedge(0.3, 0.5),
        QuadrupoleWedge(0.3, 2.0),
        DipoleFringe(0.5),
        DipoleFringe(0.5, 0.05),
        DipoleFringe(-0.5, 0.05, soft=False, refined=True),
        MultipoleFringe((0.0, 3.0)),
        MultipoleFringe((0.3, 3.0, 20.0, 100.0), (0.2, 1.0, 10.0), is_exit=True),
    ],
)
def test_edges_are_symplectic(stage):
    for point in POINTS.T:
        (matrix,), _ = chain(stage).host_table.linearise(point[None])
        assert np.abs(matrix - np.eye(4)).max() > 1e-4
        assert matrix.T @ FORM @ matrix == pytest.approx(FORM, abs=1e-14)


def test_a_turned_face_focuses_as_browns_thin_lens():
    field, angle, gap = 0.4, 0.2, 0.02
    face = chain(FaceRotation(angle), DipoleFringe(field, gap), Wedge(-angle, field), delta=0.0)
    (matrix,), _ = face.host_table.linearise(np.zeros((1, 4)))
    soft = 2 * field * gap * (1 + np.sin(angle) ** 2) / np.cos(angle)
    right = field * np.tan(angle), -field * np.tan(angle - soft)
    assert (matrix[1, 0], matrix[3, 2]) == pytest.approx(right, abs=1e-14)


def test_a_wedge_in_a_weak_field_keeps_its_digits():
    assert chain(Wedge(0.3, 1e-13)).turn(POINTS) == pytest.approx(
        chain(FaceRotation(0.3)).turn(POINTS), abs=1e-14
    )
