"""Answers from an invariant. The whole answer is timed on PIMMS if its folder is at hand."""

import copy
import os
import tempfile
import warnings
from contextlib import chdir
from pathlib import Path

from timing import best, show

import numpy as np
from cpymad.madx import Madx

import quasinv as qi
from cases import CASE_I, CASE_II, CASE_III, DATA

PIMMS = (
    Path(os.environ.get("QUASINV_REFERENCE", Path(__file__).parents[3] / "shared")) / "rings/pimms"
)


def whole_answer(path):
    K = qi.invariant(qi.read_map(path), 6, cache=False)
    x = np.linspace(*qi.stable_region(K).extent((1, 0)), 102)[1:-1]
    return x, qi.tune(K, x, 0)


def load(madx):
    if not PIMMS.exists():
        madx.call(str(DATA / "ring.madx"))
        return madx.sequence.ring
    for name in ("PIMM.seq", "betatron.str"):
        madx.call(str(PIMMS / name))
    madx.input("beam, particle=proton, energy=pmass+0.2; QF1k1=0.3138; use, sequence=pimms;")
    return madx.sequence.pimms


def by_tracking(line, x):
    """1024 turns for the tunes, and 12 halvings of 2048 turns for each side of the separatrix."""
    line.track(line.build_particles(x=x), num_turns=1024, turn_by_turn_monitor=True)
    inside, outside = np.zeros(2), 2 * x[[0, -1]]
    for _ in range(12):
        middle = (inside + outside) / 2
        line.track(particles := line.build_particles(x=middle), num_turns=2048)
        particles.sort(interleave_lost_particles=True)
        lives = (particles.state > 0) & (np.abs(particles.x) < 0.1)
        inside, outside = np.where(lives, middle, inside), np.where(lives, outside, middle)
    return inside


def main():
    import xtrack

    K = qi.invariant(CASE_III, 10, cache=False)
    q, p = np.random.default_rng(0).uniform(-0.3, 0.3, (2, 100_000))
    theirs = best(lambda: np.polynomial.polynomial.polyval2d(q, p, K.internal.grids[0]))
    show("K(q, p), order 10, 100 000 points", best(lambda: K(q, p)), "polyval2d", theirs)
    for name, m in (("I", CASE_I), ("II", CASE_II), ("III", CASE_III)):
        K = qi.invariant(m, 10, cache=False)
        # A copy has forgotten its critical points.
        show(
            f"stable_region, order 10, case {name}",
            best(lambda K=K: qi.stable_region(type(K)(copy.copy(K.internal)))),
        )
    path = PIMMS / "map.tfs" if PIMMS.exists() else DATA / "ring.tfs"
    with tempfile.TemporaryDirectory() as folder, chdir(folder), Madx(stdout=False) as madx:
        line = xtrack.Line.from_madx_sequence(load(madx))
        line.particle_ref = xtrack.Particles(mass0=xtrack.PROTON_MASS_EV, kinetic_energy0=2e8)
        line.build_tracker()
        line.optimize_for_tracking(verbose=False)
        x = whole_answer(path)[0]
        theirs = best(lambda: by_tracking(line, x), least=1)
        show(
            f"{path.name}: read, K, separatrix, 100 tunes",
            best(lambda: whole_answer(path)),
            "Xsuite",
            theirs,
        )
        show("PTC making that map", best(lambda: qi.from_madx(madx, 9, cache=False), least=1))


if __name__ == "__main__":
    warnings.simplefilter("ignore", qi.QuasinvWarning)
    main()
