"""Spoils the sextupoles of HMBA and SOLEIL, tunes them again, and lets pyAT judge.

Start 0 is the design itself. The objective "pyat" is the same search on pyAT's own tracking.
"""

import argparse
import json
import time
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

import timing  # noqa: F401

import at
import numpy as np

import hosts_pyat
import quasinv as qi
import rings
from quasinv.interop.codes import variables
from quasinv.tracking.jobs import cores
from quasinv.tuning import edge, evolution
from quasinv.tuning.held import HeldChromaticity
from quasinv.tuning.knobs import Knobs
from quasinv.tuning.ring_search import ROUNDS
from quasinv.tuning.search import Spent

DELTAS = -0.02, 0.0, 0.02
# The aperture that is hoped for; the judge's step along a ray, and its turns.
RINGS = {"hmba": (0.008, 1e-3, 256), "soleil": (0.02, 2e-3, 512)}
RAYS, HALVINGS, TURNS = np.linspace(0, np.pi, 9), 3, 1024


def load(name):
    lattice = hosts_pyat.RINGS[name](rings.reference_folder()).disable_6d(copy=True)
    names = sorted({x.FamName for x in lattice if isinstance(x, at.Sextupole) and abs(x.H) > 1})
    return lattice, qi.from_pyat(lattice, plane="xy", knobs=names)


def with_knobs(lattice, knobs):
    variables.apply(changed := lattice.deepcopy(), knobs)
    return changed


def tracked(lattice, delta, points, turns):
    particles = np.zeros((6, points.shape[1]), order="F")
    particles[:4], particles[4] = points, delta
    lattice.track(particles, turns * lattice.periodicity, refpts=None, in_place=True)
    return particles[:4]


def orbit_of(lattice, delta):
    return lattice.find_orbit4(dp=delta)[0][:4]


def judged(lattice, step, turns):
    """pyAT's areas at DELTAS: outwards along each ray to the first loss, and then by halves."""
    rays, areas = np.array([np.cos(RAYS), 0 * RAYS, np.sin(RAYS), 0 * RAYS]), []
    for delta in DELTAS:
        orbit = orbit_of(lattice, delta)[:, None]

        def lives(radii, own, delta=delta, orbit=orbit):
            ends = tracked(lattice, delta, orbit + rays[:, own] * radii[own], turns)
            return np.isfinite(ends[0])

        radii, going = np.zeros(len(RAYS)), np.full(len(RAYS), np.isfinite(orbit).all())
        while going.any():
            going[going] = lives(radii + step, going.copy())
            radii += step * going
        for half in step / 2.0 ** np.arange(1, HALVINGS + 1):
            radii += half * lives(radii + half, np.s_[:])
        radii += half / 2
        areas.append(float(radii[1:] @ radii[:-1] * np.sin(RAYS[1]) / 2))
    return areas


def our_area(m, turns=TURNS):
    total = 0.0
    for delta in DELTAS:
        with suppress(qi.MapError):
            total += qi.aperture_outline(m.subs(delta=delta), turns).area
    return total / len(DELTAS)


def spoilt(m, seed):
    """In a random direction that keeps the chromaticity, until under half of the area is left."""
    knobs, design = Knobs(m.knobs, None, HeldChromaticity(m, list(m.knobs), None)), our_area(m, 256)
    direction = np.random.default_rng(seed).normal(size=len(knobs.basis))
    for size in 0.005 * 1.3 ** np.arange(30):
        found = knobs.as_given(knobs.at(size * direction))
        if our_area(m.subs(**found), 256) < 0.45 * design:  # with room for the judge to differ
            return found
    raise RuntimeError("These sextupoles cannot be spoilt.")


def by_pyat(lattice, m, seconds):
    """The knobs, and the count of settings. It has one core, and so the time of all."""
    knobs = Knobs(m.knobs, None, HeldChromaticity(m, list(m.knobs), None))
    end, work, tried = time.process_time() + seconds * cores(), lattice.deepcopy(), []

    def score(free, effort):
        if time.process_time() > end:
            raise Spent
        variables.apply(work, knobs.as_given(knobs.at(free)))
        turn, total = edge.angles(effort), 0.0
        rays = np.array([np.cos(turn), 0 * turn, np.sin(turn), 0 * turn])
        for x in DELTAS:
            track = partial(tracked, work, x)
            total -= edge.sampled_area(track, orbit_of(work, x), rays, effort)
        tried.append((total, free))
        return total

    def scores(points):
        effort = edge.Effort(ROUNDS[0].turns, ROUNDS[0].rays, len(tried))
        return [score(free, effort) for free in points]

    start, centre = np.zeros(len(knobs.basis)), None
    with suppress(Spent):
        scores([start])
        for centre in evolution.generations(scores, start):  # noqa: B007
            pass
    best = min(tried, key=lambda x: x[0])[1] if centre is None else centre
    return knobs.as_given(knobs.at(best)), len(tried)


def remembered(path, key, work):
    known = json.loads(path.read_text()) if path and path.exists() else {}
    if key not in known:
        known[key] = work()
        if path:
            path.write_text(json.dumps(known, indent=1))
    return known[key]


def run(name, given):
    (lattice, m), (amplitude, step, turns) = load(name), RINGS[name]

    amplitude *= given.reach

    def judge(knobs):
        """pyAT's mean area, if wanted, and ours over more turns and rays."""
        key, ours = json.dumps([name, turns, step, knobs]), our_area(m.subs(**knobs))
        if given.no_judge:
            return np.array([np.nan, ours])
        areas = remembered(
            given.cache, key, lambda: judged(with_knobs(lattice, knobs), step, turns)
        )
        return np.array([np.mean(areas), ours])

    design, chromaticity = judge(m.knobs), lattice.get_chrom(dp=0.0)
    print(f"{name} design: {design[0] * 1e6:.1f} mm^2 by pyAT over {turns} turns", end="")
    print(f" ({design[1] * 1e6:.1f} by quasinv over {TURNS}, as in all brackets)", flush=True)
    for objective in given.objectives:
        shares = []
        for seed in given.starts:
            start = m.knobs
            if seed:
                start = remembered(given.cache, f"{name} {seed}", partial(spoilt, m, seed))
            poor, clocks = m.subs(**start), np.array([time.perf_counter(), time.process_time()])
            if objective == "pyat":
                knobs, count = by_pyat(lattice, poor, given.seconds)
            else:
                options = {"deltas": DELTAS, "seconds": given.seconds, "turns": TURNS}
                best = qi.optimise(poor, list(start), amplitude, objective=objective, **options)
                knobs, count = best.knobs, best.evaluations
            wall, used = [time.perf_counter(), time.process_time()] - clocks
            before, after = judge(start) / design, judge(knobs) / design
            moved = np.abs(with_knobs(lattice, knobs).get_chrom(dp=0.0) - chromaticity).max()
            print(
                f"{name} {objective} start {seed}: from {before[0]:.0%} ({before[1]:.0%}) to "
                f"{after[0]:.0%} ({after[1]:.0%}) of the design in {wall:.1f} s, {used:.1f} s of "
                f"processor, {count} settings; chromaticity moved by {moved:.0e}",
                flush=True,
            )
            shares += [after] * bool(seed)
        if len(shares) > 1:
            print(
                f"{name} {objective} median: " + "{:.0%} ({:.0%})".format(*np.median(shares, 0)),
                flush=True,
            )


if __name__ == "__main__":
    add = (parser := argparse.ArgumentParser(description=__doc__)).add_argument
    add("--seconds", type=float, default=30, help="of each search")
    add("--starts", type=int, nargs="+", default=[101, 102, 103, 104, 105, 0], help="seeds")
    add("--rings", nargs="+", choices=RINGS, default=list(RINGS))
    add("--objectives", nargs="+", default=["auto"])
    add("--reach", type=float, default=1, help="times the amplitude, for the smooth objectives")
    add("--cache", type=Path, help="a file that keeps the starts and the judge's results")
    add("--no-judge", action="store_true", help="leave out pyAT, whose shares are then nan")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for ring in arguments.rings:
        run(ring, arguments)
