"""Real rings in their host codes, and tunes from the hosts' own tracking."""

import math
import os
import tempfile
from contextlib import contextmanager
from importlib import resources
from pathlib import Path

import numpy as np

import quasinv as qi

LAYOUT = {"model": 2, "method": 4, "nst": 5}
# A skew quadrupole and a solenoid, in two of PIMMS's drifts.
COUPLING = """skew: multipole, ksl={0, 0.004}; sol: solenoid, l=0.4, ks=0.03;
seqedit, sequence=pimms; install, element=skew, at=19.4; install, element=sol, at=56.3; endedit;"""


@contextmanager
def madx_with(text):
    from cpymad.madx import Madx

    with tempfile.TemporaryDirectory() as folder, Madx(stdout=False, cwd=folder) as madx:
        madx.input(text)
        yield madx


def pimms(shared, more=""):
    """The input that made the PIMMS map file."""
    folder = shared / "rings/pimms"
    return (
        (folder / "PIMM.seq").read_text()
        + (folder / "betatron.str").read_text()
        + f"{more} beam, particle=proton, energy=pmass+0.2; QF1k1=0.3138; use, sequence=pimms;"
    )


def reference_folder():
    return Path(os.environ.get("QUASINV_REFERENCE", Path(__file__).parents[2] / "shared"))


def hmba(cells=32):
    import at

    lattice = at.load_lattice(str(resources.files("machine_data") / "hmba.mat"))
    lattice.disable_6d()
    lattice.periodicity = cells
    return lattice


def hmba_for_madx():
    """One cell, from pyAT's strengths."""
    lines = ["beam, particle=electron, energy=6;"]
    for k, x in enumerate(lattice := hmba(1)):
        b = [*getattr(x, "PolynomB", ()), 0, 0, 0, 0]
        if angle := getattr(x, "BendingAngle", 0):
            kind = f"sbend, {angle=}, k1={b[1]}, e1={x.EntranceAngle}, e2={x.ExitAngle}"
        else:
            kinds = {1: "quadrupole", 2: "sextupole", 3: "octupole"}
            strong = [
                f"{name}, k{n}={b[n] * math.factorial(n)}" for n, name in kinds.items() if b[n]
            ]
            (kind,) = strong or ["drift"]
        lines.append(f"e{k}: {kind}, l={x.Length};")
    names = ", ".join(f"e{k}" for k in range(len(lattice)))
    return "\n".join(lines) + f"cell: line=({names}); use, sequence=cell;"


def xsuite_line(text, sequence):
    """For protons of 200 MeV. A faint cavity lets get_footprint use the ready-made kernel."""
    import xtrack as xt

    with madx_with(text) as madx:
        line = xt.Line.from_madx_sequence(madx.sequence[sequence])
    line.particle_ref = xt.Particles(mass0=xt.PROTON_MASS_EV, kinetic_energy0=2e8)
    optics = line.twiss4d()
    line.discard_tracker()
    phase = np.pi * (optics.slip_factor > 0)
    line.append("rf", xt.Cavity(voltage=1, frequency=1 / optics.t_rev0, phase=phase))
    return line


def xsuite_orbits(line, points, turns):
    """With the cavities off."""
    import xtrack as xt

    line = line.copy()
    for element in line.element_dict.values():
        if isinstance(element, xt.Cavity):
            element.voltage = 0
    names = "x", "px", "y", "py"
    particles = line.build_particles(**dict(zip(names, points, strict=True)))
    line.track(particles, num_turns=turns, turn_by_turn_monitor=True)
    return np.array([getattr(line.record_last_track, name) for name in names]).transpose(2, 0, 1)


def flat(footprint, chosen):
    (x, y), (px, py) = footprint.q, footprint.p
    return np.array([x[chosen], px[chosen], y[chosen], py[chosen]])


def extracted_by_tracking(m, septum, edge):
    """Where particles that start just outside the stable region's `edge` first pass the septum."""
    run = qi.track(m, edge * np.linspace(1.0005, 1.004, 1500), 0, 3000, record=True)
    beyond = np.sign(septum) * (run.orbit_q - septum) >= 0
    first, each = beyond.argmax(axis=0), np.arange(1500)
    return np.array([run.orbit_q[first, each], run.orbit_p[first, each]])[:, beyond.any(axis=0)]


def _open_ptc(madx):
    madx.command.ptc_create_universe()
    madx.command.ptc_create_layout(**LAYOUT, exact=True, time=False)


def ptc_normal_form(madx):
    """The detuning matrix and the third-order driving terms, converted as the manual says."""
    _open_ptc(madx)
    madx.input(
        "select_ptc_normal, anhx=1,0,0; select_ptc_normal, anhx=0,1,0; select_ptc_normal, "
        "anhy=1,0,0; select_ptc_normal, anhy=0,1,0; select_ptc_normal, gnfu=3,0,0; "
        "ptc_normal, closed_orbit, normal, icase=4, no=3; ptc_end;"
    )
    table, terms = madx.table.normal_results, {}
    orders = zip(*[table[f"order{k}"].astype(int).tolist() for k in range(1, 5)], strict=True)
    for name, powers, value in zip(table.name, orders, table.value, strict=True):
        if name in ("gnfc", "gnfs") and sum(powers) == 3:
            part = value * (1j if name == "gnfs" else 1) / math.prod(map(math.factorial, powers))
            terms[powers] = terms.get(powers, 0) + part
    return 2 * table.value[:4].reshape(2, 2), terms


def ptc_orbits(madx, points, turns):
    """[turn, variable, particle], element by element."""
    _open_ptc(madx)
    for x, px, y, py in points.T.tolist():
        madx.command.ptc_start(x=x, px=px, y=y, py=py)
    madx.command.ptc_track(
        icase=4, turns=turns, element_by_element=True, onetable=True, maxaper=[9] * 6
    )
    table, orbits = madx.table.trackone, np.full((turns + 1, *points.shape), np.nan)
    for k, name in enumerate(("x", "px", "y", "py")):
        orbits[table.turn.astype(int), k, table.number.astype(int) - 1] = table[name]
    madx.input("ptc_track_end; ptc_end;")
    return orbits


def pyat_orbits(lattice, points, turns):
    start, cells = np.asfortranarray(np.pad(points, ((0, 2), (0, 0)))), lattice.periodicity
    return lattice.track(start, nturns=turns * cells)[0][:4, :, 0, ::cells].transpose(2, 0, 1)


def spectral_tunes(m, orbits):
    """[mode, particle]: the strongest line near each eigenmode's tune. It uses only m.matrix."""
    values, vectors = np.linalg.eig(m.matrix)
    turns = np.arange(len(orbits))
    window, found = np.sin(np.pi * turns / turns[-1]) ** 8, []
    for tune in m.tunes:
        row = np.linalg.inv(vectors)[np.argmin(np.abs(values - np.exp(2j * np.pi * tune)))]
        signal = np.einsum("v,tvp->pt", row, orbits - orbits.mean(axis=0)) * window
        grid = np.fft.fftfreq(8 * len(turns))
        near = np.abs((grid - tune + 0.5) % 1 - 0.5) < 0.04
        peak = grid[near][np.abs(np.fft.fft(signal, len(grid))[:, near]).argmax(axis=1)]
        for _ in range(5):  # Newton's method on the power
            wave = signal * np.exp(-2j * np.pi * np.outer(peak, turns))
            f, f1, f2 = (wave @ (-2j * np.pi * (turns - turns.mean())) ** k for k in range(3))
            peak = peak - (f.conj() * f1).real / ((f.conj() * f2).real + np.abs(f1) ** 2)
        found.append(peak % 1)
    return np.array(found)


def fan(m, amplitude, shares, degrees, aspect=1):
    """[variable, particle] on normalised ellipsoids, from the horizontal axis to the vertical."""
    radii, angles = (x.ravel() for x in np.meshgrid(shares, np.radians(degrees)))
    x, y = amplitude * radii * [np.cos(angles), aspect * np.sin(angles)]
    return np.array(m.internal.frame.outward(x, 0 * x, y, 0 * y))


def pairs(points):
    return points[::2], points[1::2]


def diagonal_share(K, tolerance):
    """The trusted amplitude over that of the tracked aperture along x = y, at px = py = 0."""
    unit = np.sqrt(K.map.internal.frame.length_squared(1, 0, 1, 0))
    aperture = qi.dynamic_aperture(K.map, (1, 1), 2048, samples=32)[1]
    return qi.trusted_amplitude(K, tolerance) / unit / aperture, aperture
