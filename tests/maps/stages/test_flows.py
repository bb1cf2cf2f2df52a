"""Each flow against Hamilton's equations, integrated by SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from chains import element, passed
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.series import expanded
from quasinv.maps.stages.apertures import Ellipse, Polygon, Rectangle
from quasinv.maps.stages.exact import ExactDrift, FaceRotation, SectorBend, Solenoid
from quasinv.maps.stages.kicks import Multipole, Potential, WeakFocusing
from quasinv.maps.stages.linear import Drift, LinearMagnet, Roll, Shift, ThinLens
from quasinv.maps.stages.thick import LEAPFROG, YOSHIDA4, YOSHIDA6, Thick

DELTA, P = 0.03, 1.03
POINTS = np.random.default_rng(0).normal(0, 0.02, (4, 5))


def pz(px, py):
    return np.sqrt(P * P - px * px - py * py)


def paraxial(px, py):
    return (px * px + py * py) / (2 * P)


def bend(h, field):
    return lambda x, px, y, py: -(1 + h * x) * pz(px, py) + field * (x + h * x * x / 2)


FLOWS = [
    (Drift(2.0), lambda x, px, y, py: paraxial(px, py)),
    (ExactDrift(2.0), bend(0, 0)),
    *[
        (SectorBend(length, h, field), bend(h, field))
        for length, h, field in [(1.0, 0.4, 0.41), (1, 0.3, 0), (1, 0, 0.2), (4, 0.8, 0.8)]
    ],
    (SectorBend(30.0, 3e-4, 3e-4), bend(3e-4, 3e-4)),
    (Solenoid(1.5, 0.7, True), lambda x, px, y, py: -pz(px + 0.35 * y, py - 0.35 * x)),
    (Solenoid(1.5, 0.7, False), lambda x, px, y, py: paraxial(px + 0.35 * y, py - 0.35 * x)),
    (
        LinearMagnet(1.2, 0.8, -0.7, 0.01, 0.2),
        lambda x, px, y, py: paraxial(px, py) + 0.4 * x * x - 0.35 * y * y - 0.016 * x,
    ),
    (WeakFocusing(1.2, 0.3), lambda x, px, y, py: 0.045 * x * x - 0.3 * DELTA * x),
    (Multipole(0.5, (0, 0, 6.0)), lambda x, px, y, py: 2 * x**3 - 6 * x * y * y),
    (
        Multipole(0.5, (0.01, 0, 0, 8.0), (0.02, 0.3)),
        lambda x, px, y, py: (
            0.01 * x - 0.02 * y - 0.3 * x * y + 2 * x**4 - 12 * (x * y) ** 2 + 2 * y**4
        ),
    ),
    (
        Potential(0.5, ((3, 0, 2.0), (1, 2, -5.0), (0, 4, 30.0), (0, 1, 0.01))),
        lambda x, px, y, py: 2 * x**3 - 5 * x * y * y + 30 * y**4 + 0.01 * y,
    ),
]


def integrated(hamiltonian, length, point):
    def rates(_, z):
        slopes = hamiltonian(*(z[:, None] + 1e-30j * np.eye(4))).imag / 1e-30
        return slopes[[1, 0, 3, 2]] * [1, -1, 1, -1]

    return solve_ivp(rates, (0, length), point, "DOP853", rtol=1e-13, atol=1e-15).y[:, -1]


@pytest.mark.parametrize(("flow", "hamiltonian"), FLOWS, ids=lambda x: type(x).__name__)
def test_a_flow_solves_its_hamiltonian(flow, hamiltonian, instruction_set):
    right = np.array([integrated(hamiltonian, flow.length, z) for z in POINTS.T[:2]]).T
    assert passed([flow], POINTS[:, :2], DELTA) == pytest.approx(right, abs=2e-13)


@pytest.mark.parametrize("stage", [*[x for x, _ in FLOWS], FaceRotation(0.3)], ids=repr)
def test_series_tangents_and_inverse_are_of_the_same_map(stage):
    table, start = Chain((element("only", stage),), DELTA).table, POINTS[:, 0]
    parts, offset = expanded(table, 1, start, range(4), 6), 0.02 * POINTS[:, 1]
    summed = [sum(c * np.prod(offset**e) for e, c in part.items()) for part in parts]
    (matrix,), (image,) = table.linearise(start[None])
    assert image + summed == pytest.approx(table.track((start + offset)[:, None])[:, 0], abs=1e-14)
    units = list(map(tuple, np.eye(4, dtype=int).tolist()))
    assert matrix == pytest.approx(np.array([[x[e] for e in units] for x in parts]), abs=1e-12)
    assert table.inverse.track(table.track(POINTS)) == pytest.approx(POINTS, abs=1e-13)


@pytest.mark.parametrize(("schedule", "order"), [(LEAPFROG, 2), (YOSHIDA4, 4), (YOSHIDA6, 6)])
def test_the_order_of_an_integrator(schedule, order):
    parts = Drift(1.0), Multipole(1.0, (0, 1.0))
    right = passed([LinearMagnet(1.0, 1.0, -1.0)], POINTS)
    coarse, fine = (
        np.abs(passed([Thick(parts, schedule, n)], POINTS) - right).max() for n in (4, 8)
    )
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)


def test_a_turned_face_meets_the_same_straight_line():
    x, px, y, py = POINTS
    new, along = passed([FaceRotation(0.3)], POINTS, DELTA), pz(px, py)
    ahead = new[0] * np.sin(0.3)
    assert new[0] * np.cos(0.3) == pytest.approx(x + ahead * px / along, abs=1e-16)
    assert new[2] == pytest.approx(y + ahead * py / along, abs=1e-16)
    assert np.arctan2(new[1], pz(new[1], py)) == pytest.approx(np.arctan2(px, along) + 0.3)


def test_thin_linear_stages():
    stages = [Shift(1.0, 2.0), ThinLens(0.1, 0.2, 0.3), Roll(np.pi / 2)]
    assert passed(stages, np.zeros((4, 1)))[:, 0] == pytest.approx([2, 0.7, -1, -0.7])


@pytest.mark.parametrize(
    ("limit", "is_inside"),
    [
        (Rectangle(-1, 0.5, -0.2, 0.7), lambda x, y: (x < 0.5) & (y > -0.2) & (y < 0.7)),
        (Ellipse(0.9, 0.4), lambda x, y: (x / 0.9) ** 2 + (y / 0.4) ** 2 < 1),
        (Polygon((0, 1, 0, -1), (1, -1, 0, -1)), lambda x, y: (y < 1 - 2 * abs(x)) & (y > -abs(x))),
    ],
)
def test_apertures(limit, is_inside, instruction_set):
    points = np.random.default_rng(1).uniform(-1, 1, (4, 501))
    right = np.where(is_inside(points[0], points[2]), points, np.nan)
    assert np.array_equal(passed([limit], points), right, equal_nan=True)
