"""Footprints beside Xsuite's, stability maps beside frequency maps, and slow extraction."""

import copy
import io
import sys
import time
import warnings
from contextlib import redirect_stdout

from timing import best, duration, show

import numpy as np
from scipy.stats import spearmanr

import quasinv as qi
import rings

SHARED = rings.reference_folder()
PIMMS = SHARED / "rings/pimms/map.tfs"


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def footprint(name, line, emittances):
    """Each run starts from a map that has forgotten all that was derived from it."""
    m, extraction = timed(lambda: qi.from_xsuite(line, 7, plane="xy"))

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
    """On a grid over the tracked aperture. Lost particles rank last, or are left out."""
    radii = qi.aperture_outline(m, 256, angles=5, samples=12).radii
    x, y = np.linspace(-radii[-1], radii[0], points), np.linspace(0, radii[2], points + 1)[1:]
    qi.frequency_map(m, x, y, 16)
    tracked, theirs = timed(lambda: qi.frequency_map(m, x, y, threads=1))
    K = qi.invariant(m, 5, cache=False)
    found, ours = qi.stability_map(K, x, y), best(lambda: qi.stability_map(K, x, y))
    amplitude = m.internal.frame.length_squared(found.x, 0 * found.x, found.y, 0 * found.y)
    ranks, kept = np.nan_to_num(tracked.diffusion), ~tracked.lost
    cells = [
        f"{spearmanr(v.ravel(), ranks.ravel())[0]:.2f} ({spearmanr(v[kept], ranks[kept])[0]:.2f})"
        for v in (found.drift, amplitude)
    ]
    regular = f"{found.regular.sum()} regular, of which {tracked.lost[found.regular].sum()} lost"
    print(f"{name:<22} drift {cells[0]}, amplitude {cells[1]}; {duration(ours)}, ", end="")
    print(f"{theirs / ours:.0f} times as fast; {kept.sum()} stay, {regular}", flush=True)


def stability_maps():
    if PIMMS.exists():
        stability("PIMMS", qi.read_map(PIMMS, plane="xy"), 50)
    stability("HMBA ring", qi.from_pyat(rings.hmba(), plane="xy"), 30)
    for tunes in ((0.28, 0.31), (0.252, 0.41), (0.168, 0.201)):
        stability(f"Henon {tunes}", qi.henon_4d(tunes), 100)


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
