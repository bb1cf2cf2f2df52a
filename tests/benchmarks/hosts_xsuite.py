"""Xsuite's rings, and Xsuite's own tracking and series of them, for the benchmark of rings."""

import gzip
import json
import tempfile
import time
from contextlib import chdir

import numpy as np
import xfields  # noqa: F401 (which makes its elements known to xtrack)
import xtrack as xt

import quasinv as qi

NAMES = "x", "px", "y", "py"


def _stored(file):
    def load(shared):
        path = shared / "rings/xsuite" / file
        with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as text:
            saved = json.load(text)
        line = xt.Line.from_dict(saved.get("line", saved))
        if "particle" in saved:
            line.particle_ref = xt.Particles.from_dict(saved["particle"])
        return line

    return load


def _pimms(shared):
    from cpymad.madx import Madx

    files = [(shared / "rings/pimms" / name).resolve() for name in ("PIMM.seq", "betatron.str")]
    with tempfile.TemporaryDirectory() as folder, chdir(folder), Madx(stdout=False) as madx:
        for file in files:
            madx.call(str(file))
        madx.input("QF1k1=0.3138; beam, particle=proton, energy=pmass+0.2; use, sequence=pimms;")
        line = xt.Line.from_madx_sequence(madx.sequence.pimms)
    line.particle_ref = xt.Particles(mass0=xt.PROTON_MASS_EV, kinetic_energy0=2e8)
    return line


RINGS = {
    "PS Booster": _stored("psb.json"),
    "SPS": _stored("sps.json.gz"),
    "LHC": _stored("lhc_beam_beam.json.gz"),
    "LEP": _stored("lep.json.gz"),
    "PIMMS (Xsuite)": _pimms,
}


def convert(lattice, cache=False, **options):
    return qi.from_xsuite(lattice, cache=cache, **options)


def _species(line):
    own = "mass0", "q0", "p0c", "chi", "charge_ratio"
    return {name: float(np.ravel(getattr(line.particle_ref, name))[0]) for name in own}


def _moving(lattice):
    """A copy without RF, apertures and markers."""
    known, line = lattice.element_dict, lattice.copy()
    kinds = {name: type(known[name]).__name__ for name in lattice.element_names}
    idle = {name for name, kind in kinds.items() if kind == "Marker" or kind.startswith("Limit")}
    line.element_names = [name for name in line.element_names if name not in idle]
    for name, kind in kinds.items():
        if kind == "Cavity":
            line.element_dict[name].voltage = 0.0
    return line


def _fastest(lattice):
    if not hasattr(lattice, "_fastest"):
        line = _moving(lattice)
        line.build_tracker()
        line.optimize_for_tracking(verbose=False)
        lattice._fastest = line
    return lattice._fastest


def track(lattice, points, turns, delta, record=False):
    """Seconds, and the last points or with `record` all of them; NaN where lost."""
    line = _fastest(lattice)
    particles = xt.Particles(**_species(line), **dict(zip(NAMES, points, strict=True)), delta=delta)
    seen = np.full((4, turns + 1, points.shape[1]), np.nan)
    seen[:, 0] = points
    # Without RF a particle would slip out of the other bunch, so each turn starts anew.
    crossed = any(type(e).__name__ == "BeamBeamBiGaussian3D" for e in line.element_dict.values())
    stride = 1 if crossed else turns
    seconds = 0.0
    for done in range(stride, turns + 1, stride):
        start = time.perf_counter()
        line.track(particles, num_turns=stride, turn_by_turn_monitor=record and not crossed)
        seconds += time.perf_counter() - start
        alive = particles.state > 0
        if record and not crossed:
            monitor = line.record_last_track
            states = np.array([getattr(monitor, name).T for name in NAMES])
            seen[:, :turns] = np.where(monitor.state.T > 0, states, np.nan)
        seen[:, done, particles.particle_id[alive]] = [getattr(particles, n)[alive] for n in NAMES]
        if not alive.any():
            break
        particles.zeta = 0.0 * particles.zeta
        particles.update_delta(np.full(len(alive), float(delta)))
    return seconds, seen if record else seen[:, -1]


def series(lattice, degree):
    """Seconds, and the map about the closed orbit; None where xtrack has no series for the ring."""
    import madng_tpsa
    from xtrack.prebuilt_kernel_definitions import TPSA_SUPPORTED_ELEMENTS
    from xtrack.tpsa import ParticlesTpsa

    line = _moving(lattice)
    if any(type(line.element_dict[n]) not in TPSA_SUPPORTED_ELEMENTS for n in line.element_names):
        return None
    line.build_tracker()
    closed = line.find_closed_orbit(delta0=0.0, zeta0=0.0)
    orbit = {name: float(getattr(closed, name)[0]) for name in NAMES}
    start = time.perf_counter()
    descriptor = madng_tpsa.Descriptor(
        variables=(*NAMES, "zeta", "delta"), order=degree, max_orders=[degree] * 4 + [1, 1]
    )
    particle = ParticlesTpsa(degree, descriptor, **orbit, zeta=0.0, delta=0.0, **_species(line))
    try:
        line.track(particle)
    except RuntimeError:  # a model or a misalignment that it has no series for
        return None
    seconds = time.perf_counter() - start
    terms = (part.monomial_coeffs(tol=0).items() for part in particle.coords[:4])
    return seconds, [{tuple(p[:4]): c for p, c in part if not any(p[4:])} for part in terms]
