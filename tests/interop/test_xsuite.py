"""Xsuite lines, each against Xsuite's own twiss and tracking."""

import functools
import inspect

import numpy as np
import pytest
import xfields as xf
import xtrack as xt
from cpymad.madx import Madx

import quasinv as qi
from cases import DATA
from quasinv.interop.codes.xsuite import adapter as xsuite

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


def ring(*more):
    """The last of `more` is called "probe"."""
    elements = {}
    for k in range(4):
        cell = [xt.Multipole(knl=[0, 0.36]), xt.Drift(length=1), xt.Multipole(knl=[0, 0, 0.6])]
        cell += [xt.Drift(length=2), xt.Multipole(knl=[0, -0.34]), xt.Drift(length=3)]
        elements |= {f"e{k}{j}": element for j, element in enumerate(cell)}
    elements |= {"probe" + "_" * (len(more) - 1 - k): e for k, e in enumerate(more)}
    if more and hasattr(more[-1], "fieldmap"):  # which Xsuite cannot move to the others
        elements = {
            name: e if e is more[-1] else e.copy(_buffer=more[-1]._buffer)
            for name, e in elements.items()
        }
    line = xt.Line(elements=elements, element_names=list(elements))
    line.particle_ref = xt.Particles(p0c=2e9, mass0=xt.PROTON_MASS_EV)
    return line


def turn(line, q, p, delta):
    """By Xsuite, started as twiss4d starts it."""
    line.tracker.track_flags.XS_FLAG_KILL_CAVITY_KICK = True
    line.tracker.track_flags.XS_FLAG_IGNORE_LOCAL_APERTURE = True
    particles = line.build_particles(x=q, px=p, delta=delta)
    line.track(particles)
    return np.array([particles.x, particles.px])


def tracked_detuning(line, optics, delta):
    """dQ/dJ from weighted means of the phase advance, extrapolated to no amplitude."""
    alpha, beta, q, p = optics.alfx[0], optics.betx[0], optics.x[0], optics.px[0]
    particles = line.build_particles(x=q + 1e-4 * np.sqrt([1, 2, 3, 4]), px=p, delta=delta)
    line.track(particles, num_turns=512, turn_by_turn_monitor=True)
    x, px = line.record_last_track.x.T - q, line.record_last_track.px.T - p
    z = x - 1j * (alpha * x + beta * px)
    t = (np.arange(len(z) - 1) + 0.5) / (len(z) - 1)
    weights = np.exp(-1 / (t * (1 - t)))
    tunes = np.average(np.angle(z[1:] / z[:-1]) / (2 * np.pi) % 1, axis=0, weights=weights)
    actions = np.average(np.abs(z[1:]) ** 2, axis=0, weights=weights) / (2 * beta)
    return np.polyfit(actions, tunes, 3)[-2]


def agrees(line, delta=0.0, detuning=True):
    m = qi.from_xsuite(line, 7, delta=delta)
    if line.tracker is None:
        line.build_tracker(io_buffer=xt.new_io_buffer())  # which is faster
    optics = line.twiss4d(delta0=delta, chrom=False, reverse=False)
    assert m.tune == pytest.approx(optics.qx % 1, abs=1e-7)
    assert m.fixed_point == pytest.approx((optics.x[0], optics.px[0]), abs=1e-9)
    assert any("Agrees with its host" in note for note in m.notes)
    q, p = np.array(m.fixed_point)[:, None] + [[3e-4, -2e-4], [0, 2e-5]]
    assert np.array(m(q, p)) == pytest.approx(turn(line, q, p, delta), abs=1e-11)
    if detuning:
        assert qi.detuning(m) == pytest.approx(tracked_detuning(line, optics, delta), rel=1e-4)
    return m


def space_charge(**options):
    bunch = xf.LongitudinalProfileQGaussian(number_of_particles=1e11, sigma_z=1.0)
    size = {"sigma_x": 4e-3, "sigma_y": 3e-3}
    return xf.SpaceChargeBiGaussian(length=5, longitudinal_profile=bunch, **size, **options)


def beam_beam(sigma_x=3e-3, sigma_y=3e-3, **options):
    return xf.BeamBeamBiGaussian2D(
        other_beam_q0=1,
        other_beam_beta0=0.9,
        other_beam_num_particles=1e16 * sigma_x * sigma_y,
        other_beam_Sigma_11=sigma_x**2,
        other_beam_Sigma_33=sigma_y**2,
        **options,
    )


def beam_beam_3d():
    sizes = dict.fromkeys(("12", "22", "34", "44"), 0.0) | {"11": 9e-6, "33": 4e-6}
    return xf.BeamBeamBiGaussian3D(
        phi=0,
        alpha=0,
        other_beam_q0=1,
        slices_other_beam_num_particles=[1e11],
        slices_other_beam_zeta_center=[0.0],
        **{f"slices_other_beam_Sigma_{key}": [value] for key, value in sizes.items()},
    )


def lens(inner):
    return xt.Elens(current=5, inner_radius=inner, outer_radius=0.01, elens_length=2, voltage=1e4)


def segment(**options):
    return xt.LineSegmentMap(qx=0.02, qy=0.01, betx=8, bety=5, det_xx=50, **options)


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
    notes = " ".join(qi.from_xsuite(ring(xt.LimitRect(), space_charge(), lens(2e-3)), 5).notes)
    for words in ("Apertures", "zeta = 0", "only within 2 mm of the axis of Elens 'probe'"):
        assert words in notes


@pytest.mark.parametrize("mode", ["nonlinear", "linear_fixed_rf"])
def test_the_rf_of_a_segment_is_turned_off(mode):
    line = ring(segment(longitudinal_mode=mode, length=1, **RF))
    line.cycle("probe", inplace=True)  # so that a change of momentum would show in the tune
    m = qi.from_xsuite(line, 5)
    assert "tune to" in m.notes[-1]
    assert (line["probe"].voltage_rf[0], m.notes[0]) == (1e5, "The RF was turned off.")
    assert m.tune == pytest.approx(ring(segment()).twiss4d().qx % 1, abs=1e-7)


@pytest.mark.parametrize("odd", [xt.Marker, xt.DipoleEdge])
def test_twiss_defaults_change_nothing_and_the_line_is_unchanged(odd):
    line = ring(xt.Multipole(knl=[1e-4]), xt.Drift(length=0.5), xt.Cavity(voltage=1e4), odd())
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


def test_pimms(shared, tmp_path, monkeypatch):
    files = [shared / "rings/pimms" / name for name in ("PIMM.seq", "betatron.str")]
    line = from_madx(tmp_path, monkeypatch, "pimms", *files, more="QF1k1=0.3138;")
    line.append("odd", xt.DipoleEdge())
    m = qi.from_xsuite(line, 9, delta=1e-4)
    assert m.tune == pytest.approx(line.twiss4d(delta0=1e-4).qx % 1, abs=1e-7)


def test_replicas_other_species_and_the_vertical_plane():
    line = ring(xt.Replica("e02"))
    line.particle_ref = xt.Particles(p0c=2e9, q0=6, mass0=1.1e10, chi=1.01, charge_ratio=1, delta=0)
    agrees(line)
    for k in range(4):
        line[f"e{k}2"].knl[2] = 0
    assert qi.from_xsuite(line, 3, plane="y").tune == pytest.approx(line.twiss4d().qy % 1, abs=1e-7)


@pytest.mark.parametrize("odd", [xt.Marker, xt.DipoleEdge])
def test_both_planes_of_a_coupled_ring(odd):
    solenoid, rolled = xt.UniformSolenoid(length=0.5, ks=0.3), {"length": 0.2, "rot_s_rad": 0.1}
    magnets = xt.Quadrupole(k1=0.1, **rolled), xt.Bend(angle=0.02, **rolled)
    line = ring(solenoid, *magnets, xt.Multipole(ksl=[1e-4, 0.02]), odd())
    m = qi.from_xsuite(line, 5, plane="xy", delta=1e-3)
    assert any("from tracking" in note for note in m.notes) == (odd is xt.DipoleEdge)
    optics, names = line.twiss4d(delta0=1e-3, chrom=False), ("x", "px", "y", "py")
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


GRID = {"x_range": (-0.02, 0.02), "y_range": (-0.02, 0.02), "nx": 8, "ny": 8}
VOLUME = {**GRID, "z_range": (-1, 1), "nz": 8}
THIN_LENS = np.eye(6) - 0.02 * np.outer(np.eye(6)[1], np.eye(6)[0])
WINDOW = {"start_at_turn": 0, "stop_at_turn": 2}
BEAM = {**WINDOW, "frev": 1e6, "sampling_frequency": 1e6}
# What makes each class do something. The others are built with their defaults.
OPTIONS = {
    "ACDipole": {"volt": 1e-3, "freq": 0.3, "ramp": [0, 10, 20, 30], "plane": "h"},
    "BFieldExpansion": {
        "length": 0.2,
        "knc": np.array([[0.0], [0.05]]),
        "ksc": np.zeros((1, 1)),
        "ksolc": np.zeros(1),
    },
    "BeamPositionMonitor": BEAM,
    "BeamProfileMonitor": {**BEAM, "n": 4, "range": 0.1},
    "BeamSizeMonitor": BEAM,
    "BeamStatsMonitor": WINDOW,
    "Bend": {"length": 0.3, "angle": 0.05, "k1": 0.02},
    "BorisSpatialIntegrator": {"fieldmap_callable": None, "s_start": 0, "s_end": 1, "n_steps": 2},
    "Cavity": {"length": 0.2, "voltage": 1e5, "frequency": 1e7, "phase": 1.0},
    "CrabCavity": {"length": 0.2, "crab_voltage": 1e4, "frequency": 1e3, "phase": 1.0},
    "Device": {"length": 0.2},
    "DipoleEdge": {"k": 0.1, "e1": 0.1, "model": "full"},
    "Drift": {"length": 0.2},
    "DriftExact": {"length": 0.2},
    "ElectronCooler": {"current": 1, "length": 1, "radius_e_beam": 0.02},
    "ElectronLensInterpolated": {
        **GRID,
        "length": 1,
        "current": 0,
        "voltage": 1e4,
        "rho": np.ones((8, 8)),
    },
    "Exciter": {"samples": [1, -1], "sampling_frequency": 1e6, "frev": 1e6, "knl": [1e-5]},
    "FirstOrderTaylorMap": {"m1": THIN_LENS},
    "LastTurnsMonitor": {"n_last_turns": 2, "num_particles": 1},
    "LimitEllipse": {"a": 0.05, "b": 0.05},
    "LimitPolygon": {"x_vertices": [-0.1, 0.1, 0.1, -0.1], "y_vertices": [-0.1, -0.1, 0.1, 0.1]},
    "Magnet": {"length": 0.2, "k1": 0.1},
    "MagnetEdge": {"model": "full", "kn": [0.1, 0.1]},
    "Misalignment": {"dx": 1e-4},
    "Multipole": {"knl": [1e-4, 0.02, 0.1], "length": 0.2, "isthick": True},
    "MultipoleEdge": {"kn": [0, 0.5], "order": 1},
    "NonLinearLens": {"knll": 1e-6, "cnll": 0.01},
    "Octupole": {"length": 0.2, "k3": 100},
    "ParticlesMonitor": {**WINDOW, "num_particles": 1},
    "Quadrupole": {"length": 0.2, "k1": 0.1},
    "RBend": {"length_straight": 0.3, "angle": 0.05},
    "RFMultipole": {"knl": [1e-4, 0.02], "frequency": 1e6},
    "ReferenceEnergyChange": {"p0c": 2.1e9},
    "ReferenceEnergyIncrease": {"Delta_p0c": 1e5},
    "Rotation": {"rot_y_rad": 1e-4},
    "SecondOrderTaylorMap": {"R": THIN_LENS},
    "Sextupole": {"length": 0.2, "k2": 2},
    "SimpleThinBend": {"knl": [1e-4]},
    "SimpleThinQuadrupole": {"knl": [0, 0.02]},
    "Solenoid": {"length": 0.2},
    "SpaceCharge3D": {**VOLUME, "length": 1, "update_on_track": False},
    "Translation": {"shift_x": 1e-4},
    "UniformSolenoid": {"length": 0.2},
    "VariableSolenoid": {"length": 0.2},
    "Wire": {"L_phy": 1, "L_int": 2, "current": 20, "xma": 0.02},
    "XYShift": {"dx": 1e-4, "dy": 0},
    "YRotation": {"angle": 0.01},
}


def cloud():
    field = xf.TriCubicInterpolatedFieldMap(**VOLUME)
    return xf.ElectronCloud(length=1, fieldmap=field, _buffer=field._buffer)


def recorded_monitor():
    line = ring(xt.Marker())
    line.track(line.build_particles(x=0), multi_element_monitor_at=["probe"])
    return line.record_multi_element_last_track


MAKERS = {
    "BeamBeamBiGaussian2D": beam_beam,
    "BeamBeamBiGaussian3D": beam_beam_3d,
    "ElectronCloud": cloud,
    "MultiElementMonitor": recorded_monitor,
    "Elens": lambda: lens(0.0),
    "LineSegmentMap": segment,
    "SpaceChargeBiGaussian": space_charge,
}
# Every other class must agree with its host.
REFUSED = {
    *("ACDipole", "ElectronCooler", "Exciter", "ReferenceEnergyChange", "ReferenceEnergyIncrease"),
    *("BeamBeamPIC3D", "BeamInteraction", "BorisSpatialIntegrator", "CollectiveMonitor"),
    *("IBSAnalyticalKick", "IBSKineticKick", "ParticlesInjectionSample", "RFT_Element"),
    *("SpaceCharge3D", "SyncTime", "TempRF", "TransverseDamper", "UniformBinSlicer", "WakeTracker"),
}
CLASSES = {
    name: c
    for module in (xt, xf)
    for name, c in vars(module).items()
    if inspect.isclass(c) and hasattr(c, "track")
    if name not in ("BeamElement", "Line", "PipelineMultiTracker")
}


@functools.cache
def checked_slices(parent, mode):
    """The classes in a ring that agrees with its host. Only Xsuite's slicing makes them."""
    probe = CLASSES[parent](**OPTIONS[parent])
    if hasattr(probe, "edge_entry_active"):
        probe.edge_entry_active = probe.edge_exit_active = True
    line, slicing = ring(probe), xt.Uniform(2, mode=mode)
    line.slice_thick_elements([xt.Strategy(None), xt.Strategy(slicing, name="probe")])
    agrees(line, detuning=False)
    return {type(line.element_dict[name]).__name__ for name in line.element_names}


def slices_like(name):
    parent = name.partition("Slice")[2].removesuffix("Entry").removesuffix("Exit")
    thick = name.startswith("Thick") or parent in ("", "UniformSolenoid")
    return checked_slices(parent or name.removesuffix("Slice"), "thick" if thick else "thin")


@pytest.mark.parametrize("name", sorted(CLASSES))
def test_every_element_class(name):
    if name == "DipoleFringe":  # exported, but Xsuite cannot build it
        with pytest.raises(NotImplementedError):
            CLASSES[name]()
    elif name in REFUSED or name.startswith("Random"):
        line = ring(xt.Marker())
        line.element_dict["probe"] = unfit(name)
        with pytest.raises(qi.MapError, match=f"{name} 'probe'"):
            qi.from_xsuite(line, 3)
    elif "Slice" in name:
        assert name in slices_like(name)
    else:
        probe = MAKERS[name]() if name in MAKERS else CLASSES[name](**OPTIONS.get(name, {}))
        agrees(ring(probe), detuning=False)


def unfit(name):
    """A collective element needs a beam, files or other programs, so only its class is used."""
    if name in OPTIONS or name == "TempRF":
        return CLASSES[name](**OPTIONS.get(name, {}))
    bare = object.__new__(CLASSES[name])
    if name in ("CollectiveMonitor", "TransverseDamper", "WakeTracker"):
        bare.iscollective = True  # as their constructors do
    return CLASSES[name]() if name.startswith("Random") else bare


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
        (lambda: xt.RFMultipole(knl=[1e-3], phase_n=[1.5], frequency=4e8), "time of arrival"),
    ],
)
def test_refusals_name_the_element(make, cause):
    with pytest.raises(qi.MapError, match=cause) as caught:
        qi.from_xsuite(ring(xt.Bend(length=1, angle=0.2), make()), 5)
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


@pytest.mark.parametrize("odd", [xt.Marker, xt.DipoleEdge])
@pytest.mark.parametrize("knl", [[1e-5], [0, 1e-4], [0, 0, 0.05], [0, 0, 0, 20]])
def test_the_check_catches_a_dropped_element(monkeypatch, odd, knl):
    right = xsuite._working_copy
    monkeypatch.setattr(xsuite, "_working_copy", lambda line: right(ring(odd())))
    line = ring(odd(), xt.Multipole(knl=knl))
    with pytest.raises(qi.MapError, match="does not agree"):
        qi.from_xsuite(line, 7)
    assert "It was not checked against its host." in qi.from_xsuite(line, 7, check=False).notes


def test_bad_input():
    for options in ({"plane": "z"}, {"delta": -1}, {"coupling": -1}):
        with pytest.raises(qi.InputError):
            qi.from_xsuite(ring(), 3, **options)
    with pytest.raises(qi.InputError, match="takes"):
        qi.from_xsuite(None, 3)
    with pytest.raises(qi.InputError, match="particle_ref"):
        qi.from_xsuite(xt.Line([xt.Drift(length=1)]), 3)
    for odd in (xt.Marker, xt.DipoleEdge):
        with pytest.raises(qi.MapError, match="not invariant"):
            qi.from_xsuite(ring(odd(), xt.Multipole(ksl=[0, 0.01])), 3)
        with pytest.raises(qi.QuasinvError):
            qi.from_xsuite(ring(odd(), xt.Multipole(knl=[0, 5])), 3)


def test_a_line_that_is_optimised_for_tracking():
    line, plain = ring(), qi.from_xsuite(ring(), 3)
    line.build_tracker()
    line.optimize_for_tracking(verbose=False)
    m = qi.from_xsuite(line, 3)
    assert m.tune == pytest.approx(line.twiss4d().qx % 1, abs=1e-7)
    assert qi.detuning(m) == pytest.approx(qi.detuning(plain), rel=1e-6)
