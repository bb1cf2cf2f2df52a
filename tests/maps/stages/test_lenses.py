"""Lenses against their defining integrals, and against Xsuite's."""

import math

import numpy as np
import pytest
from scipy import constants, integrate

from quasinv.errors import InputError
from quasinv.maps.chain.series import expanded
from quasinv.maps.chain.table import Numbers, Table
from quasinv.maps.stages.lenses import GaussianLens, HollowLens, NonlinearLens, Wire

SIZES = [(1.0, 1.0), (1.0, 1 - 1e-12), (1.0, 0.999), (1.0, 0.5), (0.3, 1.0), (1.0, 1e-3)]


def table(stage):
    numbers = Numbers()
    steps = numbers.encoded(stage.steps(0.0))
    return Table.folded(steps, numbers.values)


def kicks(stage, x, y):
    return table(stage).track(np.array([x, 0 * x, y, 0 * y]))[1::2]


def cloud(least, most, count=200):
    rng = np.random.default_rng(0)
    points = np.geomspace(least, most, count) * np.exp(2j * np.pi * rng.random(count))
    return points.real, points.imag


def gaussian_field(x, y, sigma_x, sigma_y):
    """The integral over q of its potential, by the trapezoid rule in log q. It may be complex."""
    q = np.exp(np.arange(-55, 55, 0.1))[:, None]
    a, b = 2 * sigma_x**2 + q, 2 * sigma_y**2 + q
    common = 0.1 * q * np.exp(-(x**2) / a - y**2 / b) / np.sqrt(a * b)
    return np.array([x * (common / a).sum(axis=0), y * (common / b).sum(axis=0)])


@pytest.mark.parametrize("sizes", SIZES)
def test_gaussian_field_at_all_distances(sizes):
    x, y = cloud(1e-9, 1e3, 400)
    expected = gaussian_field(x, y, *sizes)
    misses = kicks(GaussianLens(1.0, *sizes), x, y) - expected
    assert (np.hypot(*misses) / np.hypot(*expected)).max() < 2e-11


@pytest.mark.parametrize("sizes", SIZES)
@pytest.mark.parametrize("distance", [0.0, 0.3, 2.0, 5.0, 6.5, 10.0])
def test_gaussian_series_through_degree_eleven(sizes, distance):
    """Along a slanted line, against Cauchy's integral on a circle of complex points."""
    sizes = np.array(sizes)
    centre, line, radius = distance * sizes * [0.8, -0.6], sizes * [0.6, 0.8], 1.5
    circle = radius * np.exp(2j * np.pi * np.arange(64) / 64)
    values = gaussian_field(*(centre[:, None] + line[:, None] * circle), *sizes)
    expected = np.fft.fft(values).real[:, 1:12] / 64
    orbit = np.array([centre[0], 0, centre[1], 0])
    found = np.zeros((2, 11))
    series = expanded(table(GaussianLens(1.0, *sizes.tolist())), 1, orbit, range(4), 11)
    for row, part in zip(found, series[1::2], strict=True):
        for (i, k, j, m), value in part.items():
            row[i + k + j + m - 1] += (k + m == 0) * value * np.prod((radius * line) ** [i, j])
    assert np.abs(found - expected).max() < 1e-10 * np.abs(expected).max()


def test_gaussian_lens_is_symplectic_and_undone():
    lens = table(GaussianLens(1.0, 1.0, 0.6))
    for x, y in zip(*cloud(1e-3, 30, 40), strict=True):
        (matrix,), (image,) = lens.linearise(np.array([[x, 0, y, 0]]))
        assert abs(matrix[1, 2] - matrix[3, 0]) < 1e-10
        assert lens.inverse.track(image[:, None]).ravel() == pytest.approx([x, 0, y, 0], abs=1e-14)


def test_nonlinear_lens_has_its_published_multipoles():
    """The potential is -knll Re sum 2^(2n-1) n! (n-1)! / (2n)! ((x + i y) / cnll)^2n."""
    _, px = expanded(table(NonlinearLens(0.3, 2.0)), 1, np.zeros(4), [0, 1], 9)
    for n in range(1, 6):
        term = 2 ** (2 * n - 1) * math.factorial(n) * math.factorial(n - 1) / math.factorial(2 * n)
        assert px[2 * n - 1, 0] == pytest.approx(-0.3 * 2 * n * term / 2.0 ** (2 * n), rel=1e-13)


def test_wire_of_finite_length_follows_biot_and_savart():
    def field(r):
        def piece(s, t):
            return r / (r * r + (s - t) ** 2) ** 1.5 / 2

        return integrate.dblquad(piece, -0.5, 0.5, -1.5, 1.5)[0]

    x = np.array([0.3, 2.0])
    assert kicks(Wire(1.0, 1.0, 3.0), x, 0 * x)[0] == pytest.approx([*map(field, x)], rel=1e-8)
    assert kicks(Wire(2.0), x, x) == pytest.approx(np.array([1 / x, 1 / x]))


def test_solid_tube_is_linear_on_its_axis():
    (matrix,), _ = table(HollowLens(3.0, 0.0, 2.0)).linearise(np.zeros((1, 4)))
    assert matrix[1, 0] == matrix[3, 2] == 0.75


@pytest.mark.parametrize(
    "stage",
    [GaussianLens(1.0, 0.0, 1.0), NonlinearLens(1.0, 0.0), HollowLens(1.0, 2.0, 1.0)],
)
def test_impossible_sizes_are_refused(stage):
    with pytest.raises(InputError, match="Give"):
        stage.steps(0.0)


def test_lenses_agree_with_xsuite():
    xt, xf = pytest.importorskip("xtrack"), pytest.importorskip("xfields")
    x, y = cloud(1e-4, 3e-2)

    def theirs(element, x=x, y=y):
        element.track(particles := xt.Particles(p0c=7e12, x=x, y=y))
        return np.array([particles.px, particles.py])

    def strength(element):
        return theirs(element, x=[1e4], y=[0.0])[0, 0] * 1e4

    beam = xf.BeamBeamBiGaussian2D(
        other_beam_q0=1.0,
        other_beam_beta0=1.0,
        other_beam_num_particles=1e11,
        other_beam_Sigma_11=1e-6,
        other_beam_Sigma_33=4e-6,
    )
    tube = {"current": 5.0, "voltage": 1e4, "elens_length": 3.0}
    tube |= {"inner_radius": 1e-3, "outer_radius": 3e-3}
    plain = xt.Elens(**tube, residual_kick_x=1e-9)
    shaped = xt.Elens(**tube, coefficients_polynomial=[0.2, -0.3, 0.1])
    wire = -constants.mu_0 * 100 * constants.c / (2 * np.pi * 7e12) * 1.5
    for element, stage in [
        (beam, GaussianLens(strength(beam), 1e-3, 2e-3)),
        (xt.NonLinearLens(knll=2e-5, cnll=0.01), NonlinearLens(2e-5, 0.01)),
        (plain, HollowLens(strength(plain), 1e-3, 3e-3, residual=(1e-9, 0.0))),
        (shaped, HollowLens(strength(shaped), 1e-3, 3e-3, profile=(0.1, -300.0, 2e5))),
        (xt.Wire(L_phy=1.5, L_int=2.0, current=100), Wire(wire, 1.5, 2.0)),
    ]:
        expected = theirs(element)
        assert (np.hypot(*(kicks(stage, x, y) - expected)) <= 1e-8 * np.hypot(*expected)).all()
