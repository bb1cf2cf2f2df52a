"""Footprints, resonances, stability maps, apertures and extraction, against tracking."""

import json

import numpy as np
import pytest

import quasinv as qi
import rings
import survey_coupled
from cases import DATA
from quasinv.cli.main import main

HENON = qi.henon_4d((0.168, 0.201))
EXTRACTING = qi.ring([qi.arc(0.338, beta=10, alpha=0.5), qi.multipole([0, 0, 1.5])])


@pytest.fixture(scope="module")
def K():
    return qi.invariant(HENON, 7, cache=False)


@pytest.mark.filterwarnings("ignore::quasinv.QuasinvWarning")
@pytest.mark.parametrize("seed", range(20, 26))
@pytest.mark.slow
def test_trusted_points_of_random_footprints_are_right(seed):
    m = survey_coupled.draw(seed)
    emittances = [(m.internal.scale.length / 25) ** 2 / x.beta for x in qi.twiss(m)]
    found = qi.footprint(qi.invariant(m, 5), emittances, radii=8, angles=4)
    errors = np.abs((found.tunes - qi.tracked_tune(m, found.q, found.p, 16_384) + 0.5) % 1 - 0.5)
    assert found.trusted[:, 0].all()
    assert errors[:, found.trusted].max() < 1e-6


def test_a_footprint_lies_over_that_of_xsuite():
    line = rings.xsuite_line((DATA / "ring.madx").read_text(), "ring")
    K = qi.invariant(qi.from_xsuite(line, 7, plane="xy"), 5)
    energy = line.particle_ref.energy0[0]
    ours = qi.footprint(K, (1e-7, 4e-7), energy=energy, mass="proton", radii=3, angles=4)
    theirs = line.get_footprint(1e-7, 4e-7, n_r=3, n_theta=4, n_turns=1024)
    assert ours.sigmas == pytest.approx(np.array([theirs.x_norm_2d, theirs.y_norm_2d]))
    assert ours.trusted.all()
    # Xsuite folds the tunes, and has them to one bin of its FFT.
    assert 0.5 - np.abs(ours.tunes - 0.5) == pytest.approx(
        np.array([theirs.qx, theirs.qy]), abs=4e-6
    )


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"emittances": (1e-6, 0)}, "above zero"),
        ({"emittances": 1e-6, "energy": 1e9}, "mass="),
        ({"emittances": 1e-6, "energy": 1e12, "mass": "Pb54"}, "mass 'Pb54' is unknown"),
        ({"emittances": 1e-6, "energy": 2e8, "mass": "proton"}, "total"),
    ],
)
def test_a_beam_that_cannot_be(K, options, cure):
    with pytest.raises(qi.InputError, match=cure):
        qi.footprint(K, **options)


@pytest.mark.slow
@pytest.mark.parametrize(("tune", "period", "emittance"), [(0.168, 6, 1.5e-3), (0.2005, 5, 3e-3)])
def test_a_resonance_is_as_wide_as_its_islands(tune, period, emittance):
    """A flat beam has the planar map's islands, whose half-width is twice their own tune."""
    m, (cos, sin) = qi.henon_4d((tune, 0.13)), np.sin(2 * np.pi * np.array([tune + 0.25, tune]))
    line = qi.footprint(qi.invariant(m, 3), (emittance, 1e-8)).resonances()[0]
    assert (str(line), line.confirmed) == (f"{period}νx = 1", True)
    planar = qi.planar_map("c*q + s*(p + q^2)", "c*(p + q^2) - s*q", c=cos, s=sin)
    centre = next(x for x in qi.cycles(planar, period, 0.3) if x.kind == "centre")
    own = np.arccos(centre.trace / 2) / (2 * np.pi * period)
    assert line.strength == pytest.approx(2 * own / period, rel=0.3)
    assert line.amplitude * emittance**0.5 == pytest.approx(
        np.hypot(centre.q, centre.p).mean(), rel=0.3
    )


@pytest.mark.slow
def test_the_islands_of_the_example_ring():
    (line,) = qi.footprint(qi.invariant(qi.example_ring("xy"), 7), (3e-6, 1e-9)).resonances()
    centre = next(x for x in qi.cycles(qi.example_ring(), 4, 0.05) if x.kind == "centre")
    assert (str(line), line.locks) == ("4νx = 3", True)
    assert line.strength == pytest.approx(np.arccos(centre.trace / 2) / (16 * np.pi), rel=0.3)


def test_a_weak_resonance_is_not_credited_with_the_drift_of_the_invariants():
    """Tracking finds no island of 1e-5 here, though one turn of the torus suggests 6e-5."""
    line, *rest = qi.footprint(qi.invariant(qi.henon_4d((0.28, 0.31)), 7), 1.5e-3).resonances()
    assert (str(line), line.confirmed, line.locks) == ("4νx + 6νy = 3", True, False)
    assert 0 < line.strength < 1e-5
    assert [x.strength for x in rest] == [0, 0]  # odd in y


@pytest.mark.parametrize("tunes", [(0.252, 0.41), (0.168, 0.201)])
def test_what_a_stability_map_calls_regular_stays(tunes):
    """At the first point K is conserved far out along open level sets."""
    m, x, y = qi.henon_4d(tunes), np.linspace(-0.5, 0.5, 41), np.linspace(0.01, 0.4, 20)
    found, tracked = qi.stability_map(qi.invariant(m, 5), x, y), qi.frequency_map(m, x, y)
    assert found.drift.shape == tracked.lost.shape == (20, 41)
    assert found.regular.sum() > 30
    assert not tracked.lost[found.regular].any()
    assert np.median(tracked.diffusion[found.regular]) < -6


def test_a_frequency_map_is_tracking():
    found = qi.frequency_map(HENON, [0.05, 0.1, 2], [0.08], 1024)
    assert found.lost.tolist() == [[False, False, True]]
    start = (0.1, 0.08), 0
    assert found.tunes[:, 0, 1] == pytest.approx(qi.tracked_tune(HENON, *start), abs=1e-6)
    assert found.diffusion[0, 1] == pytest.approx(qi.fma(HENON, *start, 1024), abs=1e-3)


def test_apertures_by_angle_meet_a_pipe():
    m = qi.ring(
        [qi.arc((0.2813, 0.3171), beta=5, beta_y=20), qi.multipole([0, 0, 1e-6])], plane="xy"
    )
    pipe = (0.04, 0.02), (1, 1)
    found = qi.aperture_outline(m, 100, angles=41, samples=96, aperture=pipe)
    cos, sin = np.cos(found.angles), np.sin(found.angles)
    expected = 1 / np.maximum(np.abs(cos) / 0.04, sin / 0.02)
    assert found.radii == pytest.approx(expected, rel=0.01)
    assert found.area == pytest.approx(0.08 * 0.02, rel=0.02)
    ahead = qi.dynamic_aperture(m, (cos[::13], sin[::13]), 100, samples=32, aperture=pipe)[1]
    assert ahead == pytest.approx(expected[::13], rel=0.01)


@pytest.mark.parametrize("septum", [0.03, -0.025])
def test_extraction_against_a_tracked_beam(septum):
    found = qi.extraction(qi.invariant(EXTRACTING, 8), septum)
    q, p = rings.extracted_by_tracking(EXTRACTING, septum, found.region.extent()[1])
    assert found.area == pytest.approx(qi.stable_area(EXTRACTING), rel=0.01)
    assert abs(found.spiral_step) == pytest.approx(np.ptp(q), rel=0.01)
    _, slope, angle = np.polyfit(q - septum, p, 2)
    assert (found.p, found.slope) == pytest.approx((angle, slope), rel=0.01)


def test_extraction_from_pimms(shared):
    m = qi.read_map(shared / "rings/pimms/map.tfs")
    found = qi.extraction(qi.invariant(m, 6), 0.035)
    hits = rings.extracted_by_tracking(m, 0.035, found.region.extent()[1])
    assert (found.area, found.spiral_step) == pytest.approx(
        (qi.stable_area(m), np.ptp(hits[0])), rel=0.01
    )


def test_a_septum_that_extracts_nothing():
    with pytest.raises(qi.InputError, match="cuts the stable region"):
        qi.extraction(qi.invariant(EXTRACTING, 8), 1e-4)
    with pytest.raises(qi.MapError, match="does not reach"):
        qi.extraction(qi.invariant(qi.henon_cubic(-0.1), 14), 2.0)


def test_the_stable_area_follows_the_vertical_amplitude():
    """The triangle's area goes as the square of the distance to the resonance."""
    parts = [qi.arc((0.3365, 0.22), beta=10), qi.multipole([0, 0, 1.5])]
    m, y = qi.ring(parts, plane="xy"), 0.018
    flat, raised = qi.stable_area(m, [0, y])
    assert flat == pytest.approx(qi.stable_area(qi.ring(parts)), rel=1e-3)
    shift = qi.tracked_tune(m, (0, y), 0)[0] - 0.3365
    assert raised / flat == pytest.approx((1 + shift / (0.3365 - 1 / 3)) ** 2, rel=0.05)
    assert abs(raised / flat - 1) > 0.15


def test_scans_of_two_planes():
    grid = {"nu_x": [0.168, 0.17], "nu_y": [0.201]}
    options = {"order": 5, "emittances": (1e-4, 1e-4)}
    found = qi.scan(qi.henon_4d(), "footprint", grid, workers=1, **options)["tunes"][0, 0]
    assert found == pytest.approx(qi.footprint(qi.invariant(HENON, 5), 1e-4).tunes)
    area = qi.scan(qi.henon_4d(), "aperture", grid, workers=1, turns=50)["area"][0, 0]
    assert area == qi.aperture_outline(HENON, 50).area


def test_report_of_two_planes(capsys, tmp_path):
    flags = "--set nu_x=0.168 --set nu_y=0.201 --order 5 --emittances 1e-3,1e-3 --json -o"
    assert main(["report", "henon-4d", *flags.split(), str(tmp_path / "page.png")]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert np.array(facts["detuning"]) == pytest.approx(qi.detuning(HENON))
    assert {"j": 6, "k": 0, "n": 1, "confirmed": True}.items() <= facts["resonances"][0].items()
    assert (tmp_path / "page.png").stat().st_size > 50_000
