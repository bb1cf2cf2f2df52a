"""The series of a function that has a narrow kick, or noise in its top degrees."""

import numpy as np
import pytest

import quasinv as qi
from quasinv.errors import NotSymplecticError
from quasinv.maps.local import area, differences

PHASES = 2 * np.pi * np.array([0.31, 0.22])


def rotated(q, p, phase):
    return q * np.cos(phase) + p * np.sin(phase), p * np.cos(phase) - q * np.sin(phase)


def with_lens(sigma, slope, sextupole):
    def step(q, p):
        (x, px), (y, py) = map(rotated, q, p, PHASES)
        depth = (x * x + y * y) / (2 * sigma**2)
        lens = slope * np.where(depth > 0, -np.expm1(-depth) / depth, 1.0)
        kicks = lens * x - sextupole * (x * x - y * y), lens * y + 2 * sextupole * x * y
        return (x, y), (px + kicks[0], py + kicks[1])

    return step


@pytest.mark.parametrize("sigma", [1e-8, 17e-6, 1e-3])
@pytest.mark.parametrize("slope", [1e-4, 0.05])
def test_a_narrow_kick_beside_a_sextupole(sigma, slope):
    m = qi.from_function(with_lens(sigma, slope, 1e-3), plane="xy", degree=5)
    phases = np.arccos(np.cos(PHASES) + slope / 2 * np.sin(PHASES))
    assert m.tunes == pytest.approx(phases / (2 * np.pi), abs=1e-10)
    # To first order in the lens's cubic term, which is an octupole.
    betas = np.sin(PHASES) / np.sin(phases)
    expected = 3 * slope * betas[0] ** 2 / (32 * np.pi * sigma**2)
    assert qi.detuning(m)[0, 0] == pytest.approx(expected, rel=1e-5)


def test_differences_find_a_narrow_kick_through_noise():
    def step(q, p):
        return q, p + (17e-6 * 0.05 * np.tanh(q / 17e-6)).astype(np.float32) * (
            1 + 1e-4 * np.sin(1e19 * q)
        )

    assert differences.jacobian(step, np.zeros(2), 0.0)[1, 0] == pytest.approx(0.05, rel=1e-2)


@pytest.mark.parametrize("seed", range(3))
def test_the_stated_errors_cover_the_noise_of_a_plain_cell(seed):
    strengths = np.random.default_rng(seed).uniform(1, 10, 2) * [1, -1]

    def step(q, p):
        for strength in np.repeat(strengths, 10) / 100:
            (x, px), (y, py) = map(rotated, q, p, PHASES / 20)
            q, p = (x, y), (px - strength * (x * x - y * y), py + 2 * strength * x * y)
        return q, p

    m = qi.from_function(step, plane="xy")
    assert m.tunes == pytest.approx(PHASES / (2 * np.pi), abs=1e-13)
    assert m.degree == 11
    errors = np.array(m.internal.sampled.errors)
    assert (np.array(area.defects(m.internal.jet(11))) < 100 * errors).all()


def test_a_linear_function_is_known_through_any_degree():
    assert qi.from_function(lambda q, p: rotated(q, p, 1.0), degree=9).degree == 9


def test_differences_skip_steps_that_a_hidden_offset_swallows():
    rng = np.random.default_rng(0)
    for exponents in rng.uniform([-5, -12, -6, -5], [0, -6, -2, 0], (100, 4)):

        def step(q, p, numbers=10**exponents):
            offset, kick, width, slope = numbers
            return q + 0.3 * p, p + kick + slope * width * np.tanh((q - offset + offset) / width)

        expected = np.array([[1, 0.3], [10 ** exponents[3], 1]])
        assert differences.jacobian(step, np.zeros(2), 0.0) == pytest.approx(expected, abs=1e-9)


def barely_stable_cell(flaw):
    """A FODO cell whose vertical tune is 0.008, so that its ellipse is thin and slanted."""

    def step(q, p):
        (x, y), (px, py) = q, p
        for quadrupole, sextupole in (0.7, 0.5), (-0.41213, -0.5):
            for share in (0, 1, 0, 0):
                x, y = x + 0.5 * px, y + 0.5 * py
                px = px - share * quadrupole * x - sextupole * (x * x - y * y) / 4
                py = py + share * quadrupole * y + sextupole * x * y / 2 + flaw * py**3
        return (x, y), (px, py)

    return qi.from_function(step, plane="xy")


def test_a_slanted_ellipse_is_no_reason_to_refuse_and_hides_no_flaw():
    assert barely_stable_cell(0.0).internal.jet(9).degree == 9
    with pytest.raises(NotSymplecticError, match="degree 3"):
        barely_stable_cell(0.1).internal.jet(9)
