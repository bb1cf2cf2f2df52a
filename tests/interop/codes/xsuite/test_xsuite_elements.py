"""Each element's stages alone, against xtrack's tracking of it to rounding."""

import numpy as np
import pytest
import xtrack as xt

from quasinv.interop.codes.probe import Unknown
from quasinv.interop.codes.xsuite import magnets
from quasinv.interop.codes.xsuite.adapter import translated
from quasinv.maps.chain.chain import Chain
from xsuite_lines import (
    beam_beam,
    beam_beam_3d,
    lens,
    line_of,
    random_magnet,
    segment,
    space_charge,
    tracked,
)

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")

POINTS = np.random.default_rng(0).uniform(-1, 1, (4, 8)) * [[0.012], [4e-3], [0.012], [4e-3]]
ION = {"q0": 6, "mass0": 1.1e10, "chi": 1.01, "charge_ratio": 1, "delta": 0}


def chain_of(line, delta, apertures=False):
    elements = translated(line, delta, "xy")[1]
    assert not any(isinstance(stage, Unknown) for e in elements for stage in e.stages)
    return Chain(tuple(elements), delta, apertures=apertures)


def each_follows(line, delta):
    """Every element is given the same points, so that a line of any strengths will do."""
    for k, element in enumerate(chain_of(line, delta).elements):
        ours = Chain((element,), delta).turn(POINTS)
        theirs = tracked(line, POINTS, delta, ele_start=k, num_elements=1)
        allowed = 1e-8 if element.approximate else 2e-13
        assert np.abs(ours - theirs).max() < allowed, line.get(element.name).to_dict()


@pytest.mark.parametrize("kind", magnets.CLASSES)
def test_random_magnets(kind, seed=0):
    rng = np.random.default_rng([seed, *kind.encode()])
    drawn = {f"m{k}": random_magnet(rng, kind, 0.3 if k % 4 else 1) for k in range(24)}
    each_follows(apart(drawn, **ION), 0.02)


def apart(elements, **species):
    """A particle from the axis must get through, so each element is followed by a way back."""
    back = xt.FirstOrderTaylorMap(m1=np.diag([0.0, 0, 0, 0, 0, 1]))
    spaced = {}
    for name, element in elements.items():
        spaced |= {name: element, name + "_back": back.copy()}
    return line_of(spaced, **species)


@pytest.mark.parametrize("mode", ["thin", "thick"])
@pytest.mark.parametrize(
    "kind", ["Bend", "RBend", "Quadrupole", "Sextupole", "Octupole", "Multipole", "UniformSolenoid"]
)
def test_slices_of_random_magnets(kind, mode, seed=0):
    rng = np.random.default_rng([seed, *(kind + mode).encode()])
    drawn = {f"m{k}": random_magnet(rng, kind, 0.3) for k in range(6)}
    if mode == "thin" and "Bend" in kind:  # xtrack loses all particles in such a slice
        for bend in drawn.values():
            bend.rot_x_rad = bend.rot_y_rad = bend.rot_s_rad_no_frame = 0
    line = apart(drawn)
    slicing = xt.Teapot(3, mode="thick" if "Solenoid" in kind else mode)
    line.slice_thick_elements(
        [xt.Strategy(None), xt.Strategy(slicing, element_type=getattr(xt, kind))]
    )
    assert any("Slice" in type(line.get(name)).__name__ for name in line.element_names)
    each_follows(line, -0.02)


MISPLACED = {"shift_x": 1e-3, "shift_y": -2e-3, "rot_s_rad": 0.3}
FACE = {"k": 0.2, "e1": 0.15, "e1_fd": 0.02, "fint": 0.5, "hgap": 0.04}
FIELD = {"kn": [0.1, 0.5, 3.0], "ks": [0.02, 0.1, 1.0]}
ERROR = {"dx": 1e-3, "dy": 2e-3, "ds": 3e-3, "theta": 0.01, "phi": 0.02, "psi": 0.03, "tilt": 0.2}
OTHERS = {
    "edges": lambda: [
        xt.DipoleEdge(**FACE, model=model, side=side)
        for model in ("linear", "full", "suppressed")
        for side in ("entry", "exit")
    ],
    "magnet edges": lambda: [
        xt.MagnetEdge(
            **FIELD, model=model, is_exit=side, face_angle=0.1, fringe_integral=0.4, half_gap=0.03
        )
        for model in ("linear", "full", "dipole-only")
        for side in (False, True)
    ],
    "multipole edges": lambda: [xt.MultipoleEdge(**FIELD, order=2, is_exit=k) for k in (0, 1)],
    "wedges": lambda: [
        xt.Wedge(angle=0.1, k=0.2, k1=0.5, quad_wedge_then_dip_wedge=first) for first in (0, 1)
    ],
    "frames": lambda: [
        xt.XRotation(angle=1.0),
        xt.YRotation(angle=2.0),
        xt.SRotation(angle=100.0),
        xt.XYShift(dx=1e-3, dy=2e-3),
        xt.Translation(shift_x=1e-3, shift_y=2e-3),
        xt.Rotation(rot_x_rad=0.01, rot_y_rad=0.02, rot_s_rad=0.3),
        xt.Rotation(rot_x_rad=0.01, rot_y_rad=0.02, rot_s_rad=0.3, seq="sxy"),
    ],
    "misalignments": lambda: [
        xt.Misalignment(**ERROR, anchor=0.3, length=1, angle=angle, is_exit=side)
        for angle in (0.0, 0.2)
        for side in (False, True)
    ],
    "drifts": lambda: [
        xt.Drift(length=2),
        xt.Drift(length=2, model="exact"),
        xt.DriftExact(length=2),
        xt.Device(length=2, model="exact", rot_y_rad=0.01),
        xt.Cavity(length=1, voltage=1e5, frequency=1e7, phase=1.0, **MISPLACED),
        xt.Cavity(length=1, model="drift-kick-drift-exact"),
        xt.CrabCavity(length=1),
    ],
    "thin": lambda: [
        xt.SimpleThinBend(knl=[0.02], hxl=0.021, length=0.5),
        xt.SimpleThinQuadrupole(knl=[0, 0.2]),
        xt.Multipole(knl=[0.02, 0.1], hxl=0.02),
        xt.Multipole(knl=[0.02, 0.1], hxl=0.02, length=0.4),
        xt.Multipole(hxl=0.02, length=0.4, isthick=True),
        xt.Quadrupole(length=0, knl=[0, 0.1, 2]),
        xt.RFMultipole(knl=[1e-4, 0.02], ksl=[0, 0, 1], phase_n=[0.3, 1], frequency=1e6),
    ],
    "solenoids": lambda: [
        xt.UniformSolenoid(length=1, ks=0.4, x0=1e-3, y0=2e-3),
        xt.Solenoid(length=1, ks=0.4),
        xt.Solenoid(
            length=1,
            ks=0.4,
            knl=[1e-3, 0.1, 2],
            num_multipole_kicks=3,
            mult_rot_x_rad=0.01,
            mult_rot_y_rad=0.02,
            mult_shift_x=1e-3,
        ),
    ],
    "maps": lambda: [
        segment(det_xy=20, det_yx=20, det_yy=-30, dqx=2, dqy=-1),
        segment(betx=[3, 4], alfx=[1, -2], alfy=0.5, dx=[1, 2], dpy=[0.1, 0], x_ref=[1e-3, 2e-3]),
        xt.FirstOrderTaylorMap(m0=[1e-3, 0, 0, 1e-4, 0, 0], m1=np.eye(6) + 0.1 * np.eye(6, k=5)),
    ],
    "beam-beam": lambda: [
        beam_beam(),
        beam_beam(4e-3, 2e-3, other_beam_shift_x=0.01, post_subtract_px=1e-6, scale_strength=0.5),
        beam_beam(2e-3, 4e-3, ref_shift_y=1e-3),
    ],
    "lenses": lambda: [
        lens(0.0),
        lens(4e-3, residual_kick_x=1e-6, **MISPLACED),
        lens(4e-3, coefficients_polynomial=[0.01, 0.02, -0.2]),
        xt.Wire(L_phy=1, L_int=2, current=200, xma=0.02, yma=0.01, post_subtract_px=1e-6),
        xt.NonLinearLens(knll=1e-6, cnll=0.02),
    ],
}


@pytest.mark.parametrize("group", OTHERS)
def test_other_elements(group):
    each_follows(apart({f"e{k}": e for k, e in enumerate(OTHERS[group]())}, **ION), 0.02)


@pytest.mark.parametrize("q", [1.0, 0.7])
def test_frozen_space_charge(q):
    line = line_of({"bunch": space_charge(q, 0.3, mean_x=1e-3)}, **ION)
    kicks = tracked(line, POINTS, 0.01) - POINTS
    assert np.abs(kicks).max() > 1e-5
    assert chain_of(line, 0.01).turn(POINTS) - POINTS == pytest.approx(kicks, abs=1e-16)


def test_a_crossing_of_sliced_bunches():
    more = {"12": 1e-6, "22": 4e-6, "44": 2e-6, "13": 1e-6, "14": 2e-7}
    shifts = {"other_beam_shift_x": 1e-3, "ref_shift_py": 1e-4, "ref_shift_zeta": 0.2}
    crossing = beam_beam_3d((0.5, 0.0, -0.6), 2e-3, 0.4, more, **shifts)
    line = line_of({"crossing": crossing})
    chain, moves = chain_of(line, 0.0), tracked(line, POINTS) - POINTS
    assert "time of arrival" in chain.elements[0].approximate
    # The boost is of first order, which leaves terms of the crossing angle times a slope.
    assert np.abs(chain.turn(POINTS) - POINTS - moves).max() < 2e-5 * np.abs(moves).max()


BOX = {"min_x": -0.01, "max_x": 0.008, "min_y": -0.007, "max_y": 0.009}
WALLS = {
    "rectangle": lambda: xt.LimitRect(**BOX, **MISPLACED),
    "ellipse": lambda: xt.LimitEllipse(a=0.01, b=0.006, **MISPLACED),
    "both": lambda: xt.LimitRectEllipse(max_x=0.008, max_y=0.005, a=0.01, b=0.006),
    "racetrack": lambda: xt.LimitRacetrack(**BOX, a=0.006, b=0.004),
    "polygon": lambda: xt.LimitPolygon(
        x_vertices=[-0.01, 0.01, 0.003, 0.01, -0.01], y_vertices=[-0.01, -0.01, 0, 0.01, 0.008]
    ),
}


@pytest.mark.parametrize("wall", WALLS)
def test_apertures_stop_the_same_particles(wall):
    line = line_of({"wall": WALLS[wall]()})
    points = np.random.default_rng(1).uniform(-0.012, 0.012, (4, 2000))
    lost = np.isnan(tracked(line, points, apertures=True)[0])
    assert 0.2 < lost.mean() < 0.8
    assert (np.isnan(chain_of(line, 0.0, apertures=True).turn(points)[0]) == lost).all()
    assert chain_of(line, 0.0).turn(points) == pytest.approx(points, abs=1e-16)
