"""Lines and elements for the tests, and Xsuite's own tracking of them."""

import numpy as np
import pytest
import xfields as xf
import xtrack as xt

import quasinv as qi

NAMES = "x", "px", "y", "py"


def line_of(elements, **species):
    line = xt.Line(elements=elements, element_names=list(elements))
    line.particle_ref = xt.Particles(**{"p0c": 2e9, "mass0": xt.PROTON_MASS_EV, **species})
    return line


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
    return line_of(elements)


def tracked(line, points, delta=0.0, apertures=False, **options):
    """The user's own line, as twiss4d tracks it; NaN where lost."""
    if line.tracker is None:
        line.build_tracker(io_buffer=xt.new_io_buffer())  # which is faster
    line.tracker.track_flags.XS_FLAG_KILL_CAVITY_KICK = True
    line.tracker.track_flags.XS_FLAG_IGNORE_LOCAL_APERTURE = not apertures
    own = ("mass0", "q0", "p0c", "chi", "charge_ratio")
    species = {name: np.ravel(getattr(line.particle_ref, name))[0] for name in own}
    particles = xt.Particles(**species, **dict(zip(NAMES, points, strict=True)), delta=delta)
    line.track(particles, **options)
    particles.sort(interleave_lost_particles=True)
    return np.where(particles.state > 0, [getattr(particles, name) for name in NAMES], np.nan)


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
    m = qi.from_xsuite(line, 7, delta=delta, steps="host")
    q, p = np.array(m.fixed_point)[:, None] + [[3e-4, -2e-4], [0, 2e-5]]
    theirs = tracked(line, [q, p, 0 * q, 0 * q], delta)[:2]
    assert np.array(m(q, p)) == pytest.approx(theirs, abs=1e-11)
    optics = line.twiss4d(delta0=delta, chrom=False, reverse=False)
    assert m.tune == pytest.approx(optics.qx % 1, abs=1e-7)
    assert m.fixed_point == pytest.approx((optics.x[0], optics.px[0]), abs=1e-9)
    assert any("Agrees with its host" in note for note in m.notes)
    if detuning:
        assert qi.detuning(m) == pytest.approx(tracked_detuning(line, optics, delta), rel=1e-4)
    return m


def space_charge(q=1.0, z0=0.0, **options):
    bunch = xf.LongitudinalProfileQGaussian(
        number_of_particles=1e11, sigma_z=1.0, z0=z0, q_parameter=q
    )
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


def beam_beam_3d(zetas=(0.0,), phi=0.0, alpha=0.0, more=(), **options):
    sizes = dict.fromkeys(("12", "22", "34", "44"), 0.0) | {"11": 9e-6, "33": 4e-6} | dict(more)
    return xf.BeamBeamBiGaussian3D(
        phi=phi,
        alpha=alpha,
        other_beam_q0=1,
        slices_other_beam_num_particles=[1e11] * len(zetas),
        slices_other_beam_zeta_center=list(zetas),
        **{f"slices_other_beam_Sigma_{key}": [value] * len(zetas) for key, value in sizes.items()},
        **options,
    )


def lens(inner, **options):
    beam = {"current": 5, "elens_length": 2, "voltage": 1e4}
    return xt.Elens(inner_radius=inner, outer_radius=0.01, **beam, **options)


def segment(**options):
    return xt.LineSegmentMap(
        **{"qx": 0.02, "qy": 0.01, "betx": 8, "bety": 5, "det_xx": 50} | options
    )


MODELS = (
    *("adaptive", "bend-kick-bend", "rot-kick-rot", "mat-kick-mat", "drift-kick-drift-exact"),
    *("drift-kick-drift-expanded", "rot-kick-rot-low-order", "rot-kick-rot-high-order"),
    "mat-kick-mat-exact",
)


def random_magnet(rng, kind, strength=1.0):
    """With any model, integrator, edges, field errors and misalignment."""

    def some(scale, size=None):
        return strength * scale * rng.normal(size=size) * (rng.random() < 0.6)

    def errors():
        return some(1e-3, 5) * [1, 10, 100, 1e3, 1e4]

    options = {"length": rng.uniform(0.2, 1), "knl": errors(), "ksl": errors()}
    if "Solenoid" not in kind and kind != "Magnet":
        options |= {"knl_rel": errors(), "ksl_rel": errors()[:3]}
    if kind in ("Bend", "RBend", "Magnet"):
        options |= {"angle": some(0.1), "k1": some(0.3), "k2": some(1)}
        if rng.random() < 0.5:
            options["k0"] = options["angle"] / options["length"] + some(0.01)
        for side in ("edge_entry_", "edge_exit_"):
            options[side + "model"] = str(
                rng.choice(["linear", "full", "dipole-only", "suppressed"])
            )
            options |= {side + "angle": some(0.1), side + "angle_fdown": some(0.01)}
            options |= {side + "fint": rng.choice([0, 0.5]), side + "hgap": 0.03}
    if kind == "RBend":
        options["length_straight"] = options.pop("length")
        options["rbend_model"] = str(rng.choice(["adaptive", "straight-body"]))
        options |= {"rbend_shift": some(1e-3), "rbend_angle_diff": some(0.1) * options["angle"]}
        options["rbend_compensate_sagitta"] = bool(rng.integers(2))
    if order := {"Quadrupole": 1, "Sextupole": 2, "Octupole": 3, "Magnet": 3}.get(kind):
        options |= {f"k{order}": some(5.0**order / 10), f"k{order}s": some(5.0**order / 50)}
        options |= {"main_is_skew": bool(rng.integers(2))} if kind != "Magnet" else {}
    if kind == "Multipole":
        options |= {"isthick": bool(rng.integers(2)), "hxl": some(1e-3), "main_order": 1}
    elif kind == "VariableSolenoid":
        options["ks_profile"] = some(0.3, 2)
    else:
        options |= {f"edge_{side}_active": rng.random() < 0.7 for side in ("entry", "exit")}
    if kind == "UniformSolenoid":
        options["ks"] = some(0.3)
    magnet = getattr(xt, kind)(**options, num_multipole_kicks=int(rng.choice([0, 0, 1, 2, 9])))
    magnet.integrator = str(rng.choice(magnet.get_available_integrators()))
    if "Solenoid" not in kind:
        allowed = getattr(magnet, "get_available_models", lambda: MODELS)()
        magnet.model = str(rng.choice([m for m in MODELS if m in allowed]))
    if rng.random() < 0.6:
        for name in ("shift_x", "shift_y", "shift_s", "rot_x_rad", "rot_y_rad"):
            setattr(magnet, name, some(1e-3))
        magnet.rot_s_rad, magnet.rot_s_rad_no_frame = some(0.3), some(1e-2)
        magnet.rot_shift_anchor = rng.uniform(0, 0.2)
    return magnet
