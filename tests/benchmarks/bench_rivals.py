"""K against the compiled tracker, for tunes of the same accuracy. Arguments: kicks in each ring."""

import sys
import time
import warnings
from functools import partial

from timing import duration

import numpy as np

import judge
import quasinv as qi
import survey_maps
from survey_claims import q_and_p

POINTS, JUDGED = 10_000, 32


def seconds(work, repeats=2):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def fodo_ring(kicks):
    """Thin lenses, each with a random sextupole, so that the ring has no shorter cell."""
    import at

    cells, rng = kicks // 2, np.random.default_rng(kicks)
    # Lenses +f and -d, a metre apart, have cos(mu) = 1 - f d / 2 +- (d - f).
    x, y = np.cos(2 * np.pi * (cells // 5 + np.array([0.28, 0.31])) / cells)
    product, gap = 2 - x - y, (x - y) / 2
    f = (np.sqrt(gap**2 + 4 * product) - gap) / 2
    parts = []
    for lens in np.tile([f, -f - gap], cells):
        strengths = [0, lens, 20 * rng.normal() / np.sqrt(kicks)]
        parts += [at.ThinMultipole("lens", [0, 0, 0], strengths), at.Drift("gap", 1)]
    lattice = at.Lattice(parts, energy=1e9, periodicity=1)
    return survey_maps.real_ring(f"{kicks} kicks", qi.from_pyat(lattice, plane="xy", steps="host"))


def compare(name, case, tracked=POINTS):
    """At points inside the trusted amplitude. An error is the one that nine in ten stay under."""
    _, m, truth = case
    rng, start = np.random.default_rng(0), time.process_time()
    K = qi.analyse(m, cache=False).invariant
    h = rng.normal(size=(len(m.tunes), POINTS, 2)) @ [1, 1j]
    h *= 0.9 * qi.trusted_amplitude(K) * rng.random(POINTS) ** 0.5 / np.linalg.norm(h, axis=0)
    z = truth.outward(h / np.abs(truth.vectors[::2].diagonal())[:, None])
    # The first call for many points tabulates K's tunes, which is part of the set-up.
    tunes, setup = np.atleast_2d(qi.tune(K, *q_and_p(z))), time.process_time() - start
    (verdict,) = judge.verdicts([(truth, z[:, :JUDGED])], survival=0)
    few, some = q_and_p(z[:, :JUDGED]), q_and_p(z[:, :tracked])

    def error(tunes):
        return np.percentile(judge.apart(np.atleast_2d(tunes), verdict.tunes).max(axis=0), 90)

    def pays(theirs):
        return f"{setup / (theirs - ours):.0f} points" if theirs > ours else "never"

    accuracy, ours = error(tunes[:, :JUDGED]), seconds(lambda: qi.tune(K, *q_and_p(z))) / POINTS
    survival = 100 * seconds(lambda: qi.track(m, *some, 100, threads=1)) / tracked
    print(f"{name}: K in {duration(setup)}, then {duration(ours)} a point, off by {accuracy:.0e}")
    for goal in 1e-4, accuracy:
        for turns in 2 ** np.arange(3, 13):
            if error(qi.tracked_tune(m, *few, turns, threads=1)) <= goal:
                break
        theirs = seconds(partial(qi.tracked_tune, m, *some, turns, threads=1)) / tracked
        print(f"  tracker to {goal:.0e}: {turns} turns, {duration(theirs)} a point; ", end="")
        print(f"K pays from {pays(theirs)}, or with survival {pays(theirs + survival)}")
    print(f"  10 000 turns for survival: {duration(survival)} a point", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    compare("Henon in the plane", survey_maps.planar(1))
    compare("Henon in two planes", survey_maps.coupled(0))
    compare("A coupled ring of a few kicks", survey_maps.coupled(4))
    for kicks in map(int, sys.argv[1:] or (100, 1000, 10_000)):
        ring = fodo_ring(kicks)
        warnings.simplefilter("ignore")  # pyAT resets the filters
        compare(f"{kicks} kicks", ring, max(64, min(1024, 640_000 // kicks)))
