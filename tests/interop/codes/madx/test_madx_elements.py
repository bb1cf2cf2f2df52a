"""Randomly drawn sequences against PTC, run by hand on the user's own elements."""

import numpy as np
import pytest

import quasinv as qi
from madx_rings import THIN, error, ptc_turn, ring, turn

# The size of each attribute. Any of them may be left out.
BEND = {"angle": 0.15, "k1": 0.05, "k2": 1, "k3": 9, "k1s": 0.02, "k2s": 1, "tilt": 0.3}
BEND |= {"e1": 0.2, "e2": 0.2, "h1": 0.4, "h2": 0.4, "k0s": 1e-3}
KINDS = {
    "sbend, l=0.8, hgap=0.03, fint=0.5, fintx=0.3": BEND,
    "sbend, l=0.5, kill_exi_fringe, fringe=2, nst=3": BEND,
    "rbend, l=0.6, angle=0.1, k0=0.168": {k: v for k, v in BEND.items() if k not in "angle tilt"},
    "quadrupole, l=0.3": {"k1": 0.1, "k1s": 0.05, "tilt": 0.3},
    "quadrupole, l=0.3, knl={1e-4, 0, 0.2}, fringe=3, frngmax=3": {"k1": 0.1, "k1s": 0.05},
    "sextupole, l=0.2": {"k2": 4, "k2s": 2, "tilt": 0.3},
    "octupole, l=0.2": {"k3": 90, "k3s": 40},
    "solenoid, l=0.5": {"ks": 0.2},
    "solenoid, ks=0.1, ksi=0.04": {},
    "multipole, knl={0.02, 0.01, 0.5}, ksl={0.01, 0, 0, 9}, lrad=0.5": {"tilt": 0.3},
    "kicker, l=0.2": {"hkick": 3e-4, "vkick": 3e-4, "tilt": 0.3},
    "hkicker": {"kick": 3e-4},
    "dipedge, hgap=0.02, fint=0.5": {"h": 0.1, "e1": 0.2, "tilt": 0.3},
    "xrotation": {"angle": 3e-4},
    "yrotation": {"angle": 3e-4},
    "srotation": {"angle": 0.05},
    "translation": {"dx": 1e-3, "dy": 1e-3, "ds": 0.01},
    "changeref, patch_ang={1e-4, 2e-4, 0.01}, patch_trans={1e-3, 2e-4, 0.01}": {},
}
LAYOUTS = [
    {"model": model, "method": method, "exact": exact, "fringe": bool((model + method // 2) % 2)}
    for model in (1, 2, 3)
    for method, exact in ((2, True), (4, False), (6, True), (8, model != 1))
    if (model, method) != (3, 8)
]


def drawn(rng, sizes):
    chosen = {key: size for key, size in sizes.items() if rng.random() < 0.7}
    return "".join(f", {key}={rng.uniform(-size, size)}" for key, size in chosen.items())


def random_ring(madx, rng):
    names = [f"any{len(madx.sequence)}_{k}" for k in range(len(KINDS))]
    for name, (kind, sizes) in zip(names, KINDS.items(), strict=True):
        madx.input(f"{name}: {kind}{drawn(rng, sizes)};")
    ring(madx, f"line=({', '.join(rng.permutation(names))})", THIN, 3)
    for name, kind in zip(names[:13], KINDS, strict=False):
        shifts = dict.fromkeys(("dx", "dy", "ds", "dphi", "dtheta", "dpsi"), 1e-3)
        error(madx, f"range={name}", "ealign" + drawn(rng, shifts))
        if "kicker" not in kind and rng.random() < 0.5:
            dkn, dks = (rng.normal(size=5) * [0, 1e-3, 0.05, 2, 90] for _ in range(2))
            madx.command.efcomp(dkn=dkn.tolist(), dks=dks.tolist())


@pytest.mark.parametrize("seed", range(len(LAYOUTS)))
def test_a_random_sequence(madx, seed):
    rng, layout = np.random.default_rng(seed), LAYOUTS[seed] | {"nst": 2}
    random_ring(madx, rng)
    delta, points = rng.uniform(-0.02, 0.02), rng.uniform(-1, 1, (4, 6)) * ([[0.01], [0.002]] * 2)
    m = qi.from_madx(madx, plane="xy", delta=delta, steps="host", check=False, **layout)
    assert turn(m, points) == pytest.approx(ptc_turn(madx, points, delta, **layout), abs=1e-11)


def test_an_attribute_without_stages_is_probed(madx):
    ring(madx, "quadrupole, l=0.3, k1=0.1, fringe=4, f1=0.1, f2=0.01", THIN, 4)
    layout = {"model": 1, "method": 2, "nst": 1, "exact": False}
    m, points = qi.from_madx(madx, plane="xy", **layout), np.full((4, 1), 1e-3)
    assert "Probed through the host, and found linear: quadrupole" in " ".join(m.notes)
    assert turn(m, points) == pytest.approx(ptc_turn(madx, points, 0.0, **layout), abs=1e-12)


@pytest.mark.parametrize(
    "last",
    [
        "sbend, l=1, angle=0.05, k1=0.02, ktap=1e-3",
        "multipole, knl={0, 0.05}, ktap=0.1",
        "rbend, l=1, k0=1e-5, e1=0.3",
        "rbend, l=1, angle=0.1, tilt=0.4",
        "quadrupole, l=0.3, k1=0.1, e1=0.1",
    ],
)
def test_what_ptc_misreads_is_as_in_twiss(madx, last):
    ring(madx, last, THIN, 4)
    m, theirs = qi.from_madx(madx, plane="xy", check=False), madx.twiss(tolerance=1e-12)
    assert m.tunes == pytest.approx((theirs.summary.q1 % 1, theirs.summary.q2 % 1), abs=1e-7)
    assert m.fixed_point[0][0] == pytest.approx(theirs.x[0], abs=1e-7)


@pytest.mark.parametrize(
    ("aperture", "inside", "outside"),
    [
        ("apertype=circle, aperture={0.01}", (7, 7), (7.2, 7.2)),
        ("apertype=ellipse, aperture={0.02, 0.01}", (14, 7), (14.4, 7.2)),
        ("apertype=rectangle, aperture={0.02, 0.01}, aper_offset={0.005, 0}", (24, 9), (-16, 0)),
        ("apertype=rectellipse, aperture={0.02, 0.005, 0.02, 0.01}", (17, 4.9), (0, 5.1)),
        ("apertype=lhcscreen, aperture={0.02, 0.005, 0.01}", (8, 4.9), (9, 4.9)),
        ("apertype=racetrack, aperture={0.02, 0.01, 0.005, 0.005}", (18.4, 8.4), (18.7, 8.7)),
        ("apertype=octagon, aperture={0.01, 0.01, pi/8, 3*pi/8}", (7, 7), (7.2, 7.2)),
        ("aper_vx={-0.01, 0.01, 0}, aper_vy={-0.01, -0.01, 0.01}", (4, 0), (6, 0)),
    ],
)
def test_apertures(madx, aperture, inside, outside):
    name = f"first{len(madx.sequence)}"
    madx.input(f"{THIN} {name}: marker, {aperture}; r{name}: line=({name}, cell);")
    madx.use(f"r{name}")
    points = np.zeros((4, 2))
    points[::2] = 1e-3 * np.transpose([inside, outside])
    m = qi.from_madx(madx, plane="xy", apertures=True, check=False)
    assert np.isnan(turn(m, points)[0]).tolist() == [False, True]
    assert np.isfinite(turn(qi.from_madx(madx, plane="xy", check=False), points)).all()
    if "aper_vx" not in aperture:
        madx.input("track, onepass, aperture, recloss;")
        for x, _, y, _ in points.T.tolist():
            madx.command.start(x=x, y=y)
        madx.input("run, turns=1, maxaper={1, 1, 1, 1, 1, 1}; endtrack;")
        assert madx.table.trackloss.number.tolist() == [2]
