"""The recovery of spoilt sextupoles.

bench_momentum.py [part [seconds of each search [starts]]]
"""

import sys
import time
import warnings

import timing  # noqa: F401 (one thread for every library)

import at
import numpy as np

import hosts_pyat
import quasinv as qi
import rings
from quasinv.interop.codes import variables

DELTAS = -0.02, 0.0, 0.02


def load(name):
    lattice = hosts_pyat.RINGS[name](rings.reference_folder()).disable_6d(copy=True)
    names = sorted({x.FamName for x in lattice if isinstance(x, at.Sextupole) and abs(x.H) > 1})
    return lattice, qi.from_pyat(lattice, plane="xy", knobs=names)


def mean_area(m, turns=1024):
    areas = []
    for delta in DELTAS:
        try:
            areas.append(qi.aperture_outline(m.subs(delta=delta), turns).area)
        except qi.MapError:
            areas.append(0.0)
    return np.mean(areas)


def spoilt(m, design, rng):
    """In a random direction that keeps the chromaticity, until under half of the area is left."""
    start = np.array(list(m.knobs.values()))

    def at(values):
        return m.subs(**dict(zip(m.knobs, values.tolist(), strict=True)))

    base = qi.chromaticity(m, 1)[:, 0]
    slopes = [
        qi.chromaticity(at(start * (1 + 0.01 * x)), 1)[:, 0] - base for x in np.eye(len(start))
    ]
    direction = rng.normal(size=len(start) - 2) @ np.linalg.svd(np.transpose(slopes))[2][2:]
    for size in 0.01 * 1.4 ** np.arange(20):
        if mean_area(found := at(start * (1 + size * direction)), 256) < design / 2:
            break
    return found


def recovery(seconds=300, starts=5):
    for name, amplitude in (("hmba", 0.008), ("soleil", 0.02)):
        lattice, m = load(name)
        design, chromaticity = mean_area(m), lattice.get_chrom(dp=0.0)
        for seed in range(int(starts)):
            bad, start = spoilt(m, design, np.random.default_rng(seed)), time.perf_counter()
            options = {"deltas": DELTAS, "seconds": float(seconds), "evaluations": 10**6}
            best = qi.optimise(bad, list(m.knobs), amplitude, turns=1024, **options)
            spent = time.perf_counter() - start
            variables.apply(tuned := lattice.deepcopy(), best.knobs)
            shares = [mean_area(x) / design for x in (bad, qi.from_pyat(tuned, plane="xy"))]
            moved = np.abs(tuned.get_chrom(dp=0.0) - chromaticity).max()
            print(
                f"{name} {seed}: from {shares[0]:.0%} to {shares[1]:.0%} of the design's area in "
                f"{spent:.0f} s ({best.evaluations} settings); chromaticity moved by {moved:.0e}",
                flush=True,
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:2] or ("recovery",):
        globals()[part](*sys.argv[2:])
