"""The tracked area after each objective, in the same time. Arguments: seconds, and the ring."""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import timing  # noqa: F401

import numpy as np

import quasinv as qi
from lattices import SextupoleRing

OBJECTIVES = "drift", "driving-terms", "aperture", "auto"
STARTS = 5


def one(seconds, ring_seed, seed):
    ring = SextupoleRing(ring_seed)
    knobs = ring.start(seed)
    first = qi.aperture_outline(ring.map.subs(**knobs), 10_000, threads=1)
    tune = partial(qi.optimise, ring.map, knobs, 1.3 * np.median(first.radii), bounds=(-6, 6))
    options = {"constraints": ring.chromaticity, "seconds": seconds, "evaluations": 10**6}
    with warnings.catch_warnings(action="ignore", category=qi.QuasinvWarning):
        found = [tune(objective=name, **options) for name in OBJECTIVES]
    return [first.area, *[x.after.area for x in found]], [x.evaluations for x in found]


def main(seconds=15, ring=0):
    with ProcessPoolExecutor() as pool:
        areas, counts = zip(*pool.map(partial(one, seconds, ring), range(STARTS)), strict=True)
    areas = np.array(areas) * 1e6
    print(f"Ring {ring}, {seconds} s each; area in mm^2 over 10 000 turns")
    print("".join(f"{name:>15}" for name in ("", "start", *OBJECTIVES)))
    rows = {f"start {k}": row for k, row in enumerate(areas)}
    rows |= {"median": np.median(areas, 0), "median gain": np.median(areas / areas[:, :1], 0)}
    for name, row in (rows | {"evaluations": [0, *np.median(counts, 0)]}).items():
        print(f"{name:>15}" + "".join(f"{x:>15.4g}" for x in row))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
