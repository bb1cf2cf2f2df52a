"""Xsuite lines, each against Xsuite's own twiss and tracking."""

import numpy as np
import pytest
import xfields as xf
import xtrack as xt
from cpymad.madx import Madx

import quasinv as qi
from cases import DATA
from quasinv.interop.codes.xsuite import simple
from xsuite_lines import (
    NAMES,
    agrees,
    beam_beam,
    lens,
    line_of,
    random_magnet,
    ring,
    segment,
    space_charge,
    tracked,
)

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


RF = {"momentum_compaction_factor": 1e-2, "voltage_rf": 1e5, "frequency_rf": 1e7, "phase_rf": 1.0}
CASES = {
    "clean": lambda: [],
    "edge": lambda: [xt.DipoleEdge(k=0.1, e1=0.1)],
    "aperture": lambda: [xt.LimitRect(min_x=-0.1, max_x=0.1, min_y=-0.1, max_y=0.1)],
    "tight aperture": lambda: [xt.LimitEllipse(a=1e-3, b=1e-3)],
    "rf multipole": lambda: [xt.RFMultipole(knl=[1e-4, 0.02], frequency=1e6)],
    "round beam-beam": lambda: [beam_beam()],
    "flat beam-beam": lambda: [beam_beam(4e-3, 2e-3)],
    "long-range beam-beam": lambda: [beam_beam(1e-3, 1e-3, other_beam_shift_x=0.01)],
    "space charge with dispersion": lambda: [xt.Bend(length=1, angle=0.2), space_charge()],
    "hollow lens": lambda: [lens(2e-3)],
    "segment with rf": lambda: [segment(longitudinal_mode="linear_fixed_qs", qs=0.01, bets=10)],
    "misaligned": lambda: [xt.Quadrupole(length=0.2, k1=0.1, shift_x=1e-3, rot_y_rad=1e-3)],
    "fringes": lambda: [
        xt.Bend(length=1, angle=0.1, edge_entry_model="full", edge_entry_angle=0.1)
    ],
}


@pytest.mark.parametrize("case", CASES)
def test_lines_that_users_have(case):
    agrees(ring(*CASES[case]()))


def test_what_the_map_leaves_out_is_in_its_notes():
    line = ring(xt.Bend(length=1, angle=0.2), xt.LimitRect(), space_charge())
    notes = " ".join(qi.from_xsuite(line).notes)
    for words in ("Apertures are left out", "SpaceChargeBiGaussian 'probe'", "time of arrival"):
        assert words in notes


@pytest.mark.parametrize("mode", ["nonlinear", "linear_fixed_rf"])
def test_the_rf_of_a_segment_is_turned_off(mode):
    line = ring(segment(longitudinal_mode=mode, length=1, **RF))
    line.cycle("probe", inplace=True)  # so that a change of momentum would show in the tune
    m = qi.from_xsuite(line, 5, delta=1e-3)
    assert (line["probe"].voltage_rf[0], m.notes[0]) == (1e5, "The RF was turned off.")
    assert m.tune == pytest.approx(ring(segment()).twiss4d(delta0=1e-3).qx % 1, abs=1e-7)


def test_twiss_defaults_change_nothing_and_the_line_is_unchanged():
    line = ring(xt.Multipole(knl=[1e-4]), xt.Drift(length=0.5), xt.Cavity(voltage=1e4))
    plain = qi.from_xsuite(line, 5)
    line.twiss_default.update(reverse=True, delta0=1e-3, method="6d", start="e10", num_turns=2)
    line.config.XTRACK_GLOBAL_XY_LIMIT = 0.5
    before = repr(line.to_dict()), line["e00"]._buffer
    m = qi.from_xsuite(line, 5)
    assert (repr(line.to_dict()), line["e00"]._buffer, line.tracker) == (*before, None)
    assert m(1e-3, 0.0) == plain(1e-3, 0.0)
    assert (m.fixed_point[0], m.tune) == pytest.approx((0.504809e-3, 0.7620196), abs=1e-7)


def from_madx(folder, monkeypatch, sequence, *files, more=""):
    monkeypatch.chdir(folder)
    with Madx(stdout=False) as madx:
        for file in files:
            madx.call(str(file))
        madx.input(f"{more} beam, particle=proton, energy=pmass+0.2; use, sequence={sequence};")
        line = xt.Line.from_madx_sequence(madx.sequence[sequence], deferred_expressions=True)
    line.particle_ref = xt.Particles(mass0=xt.PROTON_MASS_EV, kinetic_energy0=2e8)
    return line


def slice_all(line, mode="thin"):
    strategy = xt.Strategy(xt.Teapot(4, mode=mode))
    line.slice_thick_elements([strategy, xt.Strategy(None, element_type=xt.Drift)])


@pytest.mark.parametrize(("kick", "delta", "sliced"), [(2e-4, 1e-3, 0), (2e-4, 1e-3, 1)])
def test_the_example_ring(tmp_path, monkeypatch, kick, delta, sliced):
    line = from_madx(tmp_path, monkeypatch, "ring", DATA / "ring.madx")
    line["kick"], line["cavity"].voltage = kick, 1e4
    if sliced:
        slice_all(line)
    m = agrees(line, delta)
    assert (line["cavity"].voltage, m.notes[0]) == (1e4, "The RF was turned off.")


def test_replicas_other_species_and_the_vertical_plane():
    line = ring(xt.Replica("e02"))
    line.particle_ref = xt.Particles(p0c=2e9, q0=6, mass0=1.1e10, chi=1.01, charge_ratio=1, delta=0)
    agrees(line)
    for k in range(4):
        line[f"e{k}2"].knl[2] = 0
    assert qi.from_xsuite(line, 3, plane="y").tune == pytest.approx(line.twiss4d().qy % 1, abs=1e-7)


def test_both_planes_of_a_coupled_ring():
    solenoid, rolled = xt.UniformSolenoid(length=0.5, ks=0.3), {"length": 0.2, "rot_s_rad": 0.1}
    magnets = xt.Quadrupole(k1=0.1, **rolled), xt.Bend(angle=0.02, **rolled)
    line = ring(solenoid, *magnets, xt.Multipole(ksl=[1e-4, 0.02]))
    m = qi.from_xsuite(line, 5, plane="xy", delta=1e-3, steps="host")
    optics, names = line.twiss4d(delta0=1e-3, chrom=False), NAMES
    assert m.tunes == pytest.approx((optics.qx % 1, optics.qy % 1), abs=1e-7)
    orbit = np.ravel(m.fixed_point, "F")
    assert orbit == pytest.approx([optics[name][0] for name in names], abs=1e-9)
    start = orbit + np.array([3e-4, 2e-5, -2e-4, 1e-5])
    particle = line.build_particles(**dict(zip(names, start, strict=True)), delta=1e-3)
    line.track(particle)
    ours = np.ravel(m(start[::2], start[1::2]), "F")
    assert ours == pytest.approx([getattr(particle, n)[0] for n in names], abs=1e-11)


@pytest.mark.parametrize("seed", range(4))
def test_random_lines(seed):
    rng = np.random.default_rng(seed)
    picked = rng.choice(["edge", "aperture", "flat beam-beam", "misaligned", "fringes"], 2)
    line = ring(*[element for case in picked for element in CASES[case]()])
    for k in range(4):
        line[f"e{k}0"].knl[1] *= rng.normal(1.1, 0.02)
        line[f"e{k}4"].shift_x = rng.normal(0, 1e-4)
    agrees(line, rng.normal(0, 1e-3))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: space_charge(update_on_track=True), "collective"),
        (lambda: segment(damping_rate_x=1e-3), "damps"),
        (lambda: segment(gauss_noise_ampl_px=1e-9), "random"),
        (lambda: xt.Multipole(knl=[np.nan]), "gives NaN"),
        (lambda: segment(energy_increment=1e3), "momentum"),
        (lambda: xt.LimitRect(min_x=0.01, max_x=0.02), "closed orbit is lost"),
        (lambda: xt.LongitudinalLimitRect(min_pzeta=1e-3), "axis is lost"),
        (lambda: xt.FirstOrderTaylorMap(m1=0.999 * np.eye(6)), "area-preserving"),
    ],
)
def test_refusals_name_the_element(make, cause):
    with pytest.raises(qi.MapError, match=cause) as caught:
        qi.from_xsuite(ring(xt.Bend(length=1, angle=0.2), make()), 5, apertures=True)
    assert "'probe'" in str(caught.value)


def test_radiation_and_time_dependent_knobs():
    line = ring()
    line.configure_radiation(model="mean")
    with pytest.raises(qi.MapError, match="radiation on.*configure_radiation"):
        qi.from_xsuite(line, 3)
    line.configure_radiation(model=None)
    line.enable_time_dependent_vars = True
    with pytest.raises(qi.MapError, match="enable_time_dependent_vars = False"):
        qi.from_xsuite(line, 3)
    line.enable_time_dependent_vars = False
    agrees(line)


@pytest.mark.parametrize("knl", [[1e-5], [0, 1e-4], [0, 0, 0.05], [0, 0, 0, 20]])
def test_the_check_names_an_element_that_is_dropped(monkeypatch, knl):
    monkeypatch.setitem(simple.STAGES, "RFMultipole", lambda _: ())
    line = ring(xt.Marker(), xt.RFMultipole(knl=knl, frequency=0))
    with pytest.raises(qi.MapError, match="does not agree.*RFMultipole 'probe'"):
        qi.from_xsuite(line, 7)
    assert "It was not checked against its host." in qi.from_xsuite(line, 7, check=False).notes


def test_bad_input():
    for options in ({"plane": "z"}, {"delta": -1}, {"coupling": -1}, {"steps": 3}):
        with pytest.raises(qi.InputError):
            qi.from_xsuite(ring(), 3, **options)
    with pytest.raises(qi.InputError, match="takes"):
        qi.from_xsuite(None, 3)
    with pytest.raises(qi.InputError, match="particle_ref"):
        qi.from_xsuite(xt.Line([xt.Drift(length=1)]), 3)
    with pytest.raises(qi.MapError, match="not invariant"):
        qi.from_xsuite(ring(xt.Multipole(ksl=[0, 0.01])), 3)
    with pytest.raises(qi.QuasinvError):
        qi.from_xsuite(ring(xt.Multipole(knl=[0, 5])), 3)
    with pytest.raises(qi.MapError, match="'probe'.*det_xy and det_yx differ"):
        qi.from_xsuite(ring(segment(det_xy=10)), plane="xy")


def test_a_line_that_is_optimised_for_tracking():
    line, plain = ring(), qi.from_xsuite(ring(), 3)
    line.build_tracker()
    line.optimize_for_tracking(verbose=False)
    m = qi.from_xsuite(line, 3)
    assert m.tune == pytest.approx(line.twiss4d().qx % 1, abs=1e-7)
    assert qi.detuning(m) == pytest.approx(qi.detuning(plain), rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_rings_with_random_magnets_agree_out_to_the_aperture(seed):
    rng = np.random.default_rng(seed)
    kinds = rng.choice(["Bend", "RBend", "Quadrupole", "Sextupole", "Octupole", "Multipole"], 4)
    line, delta = (
        ring(*(random_magnet(rng, str(kind), 0.03) for kind in kinds)),
        rng.normal(0, 0.01),
    )
    m = qi.from_xsuite(line, plane="xy", delta=delta, steps="host")
    points = np.ravel(m.fixed_point, "F")[:, None] + rng.normal(size=(4, 9)) * (
        [[0.01], [1e-3]] * 2
    )
    ours = np.stack(m(points[::2], points[1::2]), 1).reshape(4, -1)
    assert ours == pytest.approx(tracked(line, points, delta), abs=1e-11)


def test_a_lens_as_narrow_as_in_a_collider():
    size, beta, count, p0c, tunes = 17e-6, 0.55, 1.2e11, 7e12, np.array([0.31, 0.32])
    bunch = xf.BeamBeamBiGaussian2D(
        other_beam_q0=1.0,
        other_beam_beta0=1.0,
        other_beam_num_particles=count,
        other_beam_Sigma_11=size**2,
        other_beam_Sigma_33=size**2,
    )
    arc = xt.LineSegmentMap(qx=tunes[0], qy=tunes[1], betx=beta, bety=beta)
    shift = count * 1.5346983e-18 * xt.PROTON_MASS_EV / p0c * beta / (4 * np.pi * size**2)
    mu = 2 * np.pi * tunes
    right = np.arccos(np.cos(mu) + 2 * np.pi * shift * np.sin(mu)) / (2 * np.pi)
    for check in (True, False):
        m = qi.from_xsuite(line_of({"arc": arc, "bunch": bunch}, p0c=p0c), plane="xy", check=check)
        assert m.tunes == pytest.approx(right, abs=1e-8)


def test_a_nonlinear_lens_whose_detuning_misleads_twiss():
    arcs = [xt.LineSegmentMap(qx=qx, qy=qy) for qx, qy in ((0.2, 0.15), (0.1, 0.12))]
    magnet = xt.NonLinearLens(knll=3e-5, cnll=0.008)
    line = line_of({"a": arcs[0], "lens": magnet, "b": arcs[1]}, p0c=68.5e6)
    mu, half_kick = 2 * np.pi * np.array([0.3, 0.27]), np.array([1, -1]) * 3e-5 / 0.008**2
    right = np.arccos(np.cos(mu) - half_kick * np.sin(mu)) / (2 * np.pi)
    assert qi.from_xsuite(line, 5, plane="xy").tunes == pytest.approx(right, abs=1e-12)


def test_a_bunch_is_met_at_the_closed_orbits_time_of_arrival():
    line = ring(xt.Bend(length=1, angle=0.2), space_charge())
    line.particle_ref = xt.Particles(p0c=6e8, mass0=xt.PROTON_MASS_EV)  # slow, so that it slips
    line["probe"].length = 0.3
    optics = line.twiss4d(delta0=0.02, chrom=False)
    assert abs(optics.zeta[-1]) > 0.2
    assert qi.from_xsuite(line, plane="xy", delta=0.02).tunes[1] == pytest.approx(
        optics.qy % 1, abs=1e-7
    )


def test_a_class_of_the_users_is_probed_whatever_its_name(monkeypatch):
    line = ring(xt.SimpleThinQuadrupole(knl=[0, 0.02]))
    monkeypatch.setattr(xt.SimpleThinQuadrupole, "__module__", "users_own")
    m = agrees(line, detuning=False)
    assert any("SimpleThinQuadrupole 'probe'" in note for note in m.notes)
