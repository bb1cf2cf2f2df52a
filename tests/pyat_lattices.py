"""Small pyAT lattices, and pyAT's own view of them."""

from importlib import resources

import at
import numpy as np

PASSES = (
    "IdentityPass", "DriftPass", "CorrectorPass", "ThinMPolePass", "StrMPoleSymplectic4Pass",
    "BndMPoleSymplectic4Pass", "BndMPoleSymplectic4E2Pass", "BndStrMPoleSymplectic4Pass",
    "ExactDriftPass", "ExactMultipolePass", "ExactSectorBendPass", "ExactRectangularBendPass",
    "ExactRectBendPass", "QuadLinearPass", "BendLinearPass", "WiggLinearPass",
    "SolenoidLinearPass", "Matrix66Pass", "DeltaQPass", "IdTablePass", "AperturePass",
    "EAperturePass", "GWigSymplecticPass",
)  # fmt: skip
# In pyAT 0.8 the tune shift and a quadrupole's soft edge are not the maps that we follow.
IS_OLD = at.__version_tuple__ < (0, 9)
PASSES = tuple(x for x in PASSES if not (IS_OLD and x == "DeltaQPass"))


def ring(*more, cells=4, **options):
    def cell():
        return [
            *(at.Quadrupole("QF", 0.4, 0.9), at.Drift("D", 1), at.Sextupole("S", 0.2, 1.5)),
            *(at.Drift("D", 2), at.Quadrupole("QD", 0.4, -0.85), at.Drift("D", 3)),
        ]

    elements = [e for _ in range(cells) for e in cell()]
    lattice = at.Lattice(elements, **{"energy": 2e9, "periodicity": 1, **options})
    lattice.extend(more)
    return lattice


def hmba():
    return at.load_lattice(str(resources.files("machine_data") / "hmba.mat"))


def transverse(lattice):
    lattice = lattice.deepcopy()
    lattice.disable_6d(at.LongtMotion)
    return lattice


def tracked(lattice, points, delta=0.0, turns=1):
    """The points [4, n] after whole turns, NaN if lost, and the element that stops each, or -1."""
    particles = np.zeros((6, points.shape[1]), order="F")
    particles[:4], particles[4] = points, delta
    options = {"nturns": turns * lattice.periodicity, "refpts": None, "in_place": True}
    losses = lattice.track(particles, losses=True, **options)[2]["loss_map"]
    where = np.where(losses["islost"], losses["elem"].astype(int), -1)
    return np.where(where < 0, particles[:4], np.nan), where


def _matrix(rng, size):
    """Symplectic and coupled, with a column for the momentum."""
    from scipy.linalg import expm

    hessian, full = rng.normal(0, size, (4, 4)), np.eye(6)
    full[:4, :4] = expm(np.kron(np.eye(2), [[0, 1], [-1, 0]]) @ (hessian + hessian.T))
    full[:4, 4], full[5, :4] = rng.normal(0, size, (2, 4))
    return np.asfortranarray(full)


def _wiggler(rng, strength):
    found = {"Lw": rng.uniform(0.1, 0.2), "Bmax": strength * rng.uniform(0.2, 2)}
    found |= {"Nstep": int(rng.integers(3, 7)), "Nmeth": int(rng.choice([2, 4]))}
    for name, counted, order in ("By", "NHharm", 1), ("Bx", "NVharm", -1):
        found[counted] = count = int(rng.choice([0, 1, 1, 2]))
        kz, wide = np.arange(count) + 1.0, rng.random(count) * rng.integers(2)
        waves = [wide, np.hypot(wide, kz)][::order]
        found[name] = np.asfortranarray([kz, kz**-4, *waves, kz, rng.normal(0, 1, count)])
    return found


def random_element(rng, method, strength=1.0):
    """With the attributes of every pass, so that those which this one ignores are tried too."""
    size = strength * np.array([2e-3, 0.5, 5, 50, 500])
    xs, ys = (np.linspace(-0.03, 0.03, rng.integers(2, 12)) for _ in "xy")
    xs[1:-1] += rng.integers(2) * rng.uniform(-2e-3, 2e-3, len(xs) - 2)
    lenses = np.tile(np.meshgrid(xs, ys), (2, 1, 1)) * rng.normal(0, 0.1 * strength, (4, 1, 1))
    tables = [np.asfortranarray(x) for x in rng.normal(lenses, 1e-4 * strength**4)]
    box = rng.uniform(0.01, 0.03, 4) * [-1, 1, -1, 1]
    needed = {
        "Length": rng.uniform(0.1, 1) * (method != "CorrectorPass" or rng.integers(2)),
        **{name: rng.normal(0, size) for name in ("PolynomA", "PolynomB")},
        "MaxOrder": int(rng.integers(5)),
        "NumIntSteps": int(rng.integers(1, 6)),
        "BendingAngle": strength * rng.uniform(0.02, 0.3) * rng.choice([-1, 1]),
        **{
            name: strength * rng.normal(0, 0.2) for name in ("EntranceAngle", "ExitAngle", "InvRho")
        },
        **{"K": strength * rng.normal() * rng.integers(2), "M66": _matrix(rng, 0.1 * strength)},
        **{"Limits": box, "Axes": box[1::2].copy(), "Nslice": int(rng.integers(1, 5))},
        **{"xtable": xs, "ytable": ys, "xkick": tables[0], "ykick": tables[1]},
        **{"Alpha": rng.normal(0, 1, 2), "Beta": rng.uniform(1, 9, 2), "Chrom_MaxOrder": 1},
        **{"ChromX": rng.normal(0, 2, 3), "ChromY": rng.normal(0, 2, 3)},
        "Detuning": rng.normal(0, 100 * strength, 3),
        **({"KickAngle": rng.normal(0, 1e-3 * strength, 2)} if method == "CorrectorPass" else {}),
    }
    shifts = rng.normal(0, 1e-3 * strength, (2, 6)) * [1, 1, 1, 1, 0, 1]
    optional = [
        {"KickAngle": rng.normal(0, 1e-3 * strength, 2)},
        {"FieldScaling": rng.normal(1, 0.05 * strength)},
        {"T1": shifts[0], "R1": _matrix(rng, 0.02 * strength)},
        {"T2": shifts[1], "R2": _matrix(rng, 0.02 * strength)},
        *({"RApertures": box}, {"EApertures": rng.uniform(0.01, 0.03, 2)}),
        *({f"FringeBend{side}": int(rng.integers(4))} for side in ("Entrance", "Exit")),
        *({f"FringeQuad{side}": int(rng.integers(3))} for side in ("Entrance", "Exit")),
        {name: rng.normal(0, 0.03, 5) for name in ("fringeIntM0", "fringeIntP0")},
        {"FullGap": 0.04, "FringeInt1": rng.random(), "FringeInt2": rng.random()},
        {"gK": 0.02 * rng.random(), "H1": rng.normal(), "H2": rng.normal()},
        {"X0ref": rng.normal(0, 3e-3 * strength), "ByError": rng.normal(0, 0.01)},
        {"KxKz": rng.random(), "Dispersion": rng.normal(0, 0.1, 4)},
        {"xkick1": tables[2], "ykick1": tables[3]},
    ]
    for group in optional:
        needed |= group if rng.random() < 0.7 else {}
    if IS_OLD:
        needed.pop("fringeIntM0", None)
    if method == "ThinMPolePass":
        needed["BendingAngle"] = rng.normal(0, 0.1 * strength, [2, (1, 2)][rng.integers(2)])
    if method == "GWigSymplecticPass":
        needed |= _wiggler(rng, strength)
    element = at.Element("random", PassMethod=method)
    vars(element).update(needed)
    return element


def plain_cell(focusing=1.06, defocusing=-0.71, sextupole=6.0, *more):
    """A FODO cell with strong bends."""
    drift, bend = at.Drift, at.Dipole("b", 1.0, np.pi / 8)
    elements = [
        *(at.Marker("m"), drift("d", 0.5), at.Quadrupole("qf", 0.5, focusing)),
        *(at.Sextupole("sf", 0.1, sextupole), drift("d", 0.3), bend, drift("d", 0.3)),
        *(at.Sextupole("sd", 0.1, -sextupole), at.Quadrupole("qd", 0.5, defocusing)),
        *(drift("d", 0.4), bend, *more),
    ]
    return at.Lattice(elements, energy=2e9, periodicity=1)
