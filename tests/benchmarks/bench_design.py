"""Footprints beside Xsuite's, measures that rank survival, and slow extraction."""

import copy
import io
import sys
import time
import warnings
from contextlib import redirect_stdout

from timing import best, show

import numpy as np
from scipy.stats import mannwhitneyu

import quasinv as qi
import rings

SHARED = rings.reference_folder()
PIMMS = SHARED / "rings/pimms/map.tfs"


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def footprint(name, line, emittances):
    """Each run starts from a map that has forgotten all that was derived from it."""
    m, extraction = timed(lambda: qi.from_xsuite(line, 7, plane="xy", cache=False))

    def ours():
        K = qi.invariant(qi.Map(copy.copy(m.internal)), 5, cache=False)
        return qi.footprint(K, emittances)

    found, particle, quick = ours(), line.particle_ref, line.copy()
    quick.build_tracker()
    quick.optimize_for_tracking(verbose=False)
    normalised = np.multiply(emittances, particle.beta0[0] * particle.gamma0[0])
    with redirect_stdout(io.StringIO()):
        theirs = best(lambda: quick.get_footprint(*normalised), least=1)
    show(f"{name}: K of order 5, and the footprint", seconds := best(ours), "Xsuite", theirs)
    show("  with the map of degree 7", seconds + extraction, "Xsuite", theirs)
    # The outermost trusted point of each ray, and one half-way out.
    ends = found.trusted & ~np.pad(found.trusted, ((0, 0), (0, 1)))[:, 1:]
    ends[:, 4] = found.trusted[:, 4]
    tracked = rings.spectral_tunes(m, rings.xsuite_orbits(line, rings.flat(found, ends), 1024))
    print(f"  {found}; off by {np.abs(found.tunes[:, ends] - tracked).max():.1e} at most")


def footprints():
    import at

    if PIMMS.exists():
        footprint("PIMMS", rings.xsuite_line(rings.pimms(SHARED), "pimms"), (1e-7, 1e-7))
    ring = rings.hmba().develop()
    ring.enable_6d(at.RFCavity)
    footprint("HMBA ring", at.line_from_lattice(ring), (1e-9, 1e-9))
    m = qi.from_pyat(ring := rings.hmba(), plane="xy")
    found = qi.footprint(qi.invariant(m, 5, cache=False), (1e-9, 1e-9))
    ends = found.trusted & ~np.pad(found.trusted, ((0, 0), (0, 1)))[:, 1:]
    tracked = rings.spectral_tunes(m, rings.pyat_orbits(ring, rings.flat(found, ends), 512))
    print(f"In pyAT: {found}; off by {np.abs(found.tunes[:, ends] - tracked).max():.1e} at most")


def stability(name, m, points):
    """On a grid over the aperture: how often a measure puts a particle that is lost after 64 turns
    above one that stays for 10 000."""
    radii = 1.1 * qi.aperture_outline(m, 256, angles=5, samples=12).radii
    x, y = np.linspace(-radii[-1], radii[0], points), np.linspace(0, radii[2], points + 1)[1:]
    x, y = np.meshgrid(x, y)
    lost_at, K = qi.track(m, (x, y), 0, 10_000).lost_at, qi.invariant(m, 5, cache=False)
    kept = (lost_at < 0) | (lost_at > 64)
    x, y, lost = x[kept], y[kept], lost_at[kept] > 0
    orbits = qi.track(m, (x, y), 0, 64, record=True)
    q, p = orbits.orbit_q, orbits.orbit_p
    amplitudes = m.internal.frame.length_squared(q[0], p[0], q[1], p[1])
    measures = {
        "amplitude": amplitudes[0],
        "drift": qi.stability_map(K, x[:, None], y[:, None]).drift.ravel(),
        "spread of K": np.ptp(K(q, p), axis=1).sum(axis=0),
        "largest amplitude": amplitudes.max(axis=0),
    }
    pairs = lost.sum() * (~lost).sum()
    cells = [f"{k} {mannwhitneyu(v[lost], v[~lost])[0] / pairs:.2f}" for k, v in measures.items()]
    print(f"{name:<22} {', '.join(cells)}; {lost.sum()} of {lost.size} are lost", flush=True)


def stability_maps():
    if PIMMS.exists():
        stability("PIMMS", qi.read_map(PIMMS, plane="xy"), 30)
    stability("HMBA ring", qi.from_pyat(rings.hmba(), plane="xy"), 30)
    for tunes in ((0.28, 0.31), (0.252, 0.41), (0.168, 0.201)):
        stability(f"Henon {tunes}", qi.henon_4d(tunes), 60)


def extraction():
    if not PIMMS.exists():
        return
    found = qi.extraction(qi.invariant(m := qi.read_map(PIMMS), 6, cache=False), 0.035)
    print(found, f"\n  tracked area {qi.stable_area(m):.5g}")
    with rings.madx_with(rings.pimms(SHARED)) as madx:
        start = np.array([[0.035], [found.p], [0], [0]])
        step = rings.ptc_orbits(madx, start, 3)[3, 0, 0] - 0.035
    hits = rings.extracted_by_tracking(m, 0.035, found.region.extent()[1])
    print(f"  spiral step: PTC {step:.5g}; a tracked beam's width {np.ptp(hits[0]):.5g}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ("footprints", "stability_maps", "extraction"):
        globals()[part]()
