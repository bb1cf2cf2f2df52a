"""Rings off momentum beside their hosts: tunes, knobs, detuning and the momentum acceptance.

bench_chromatic.py [part ...]
"""

import sys
import time
import warnings

import timing

import numpy as np
from numpy.polynomial import Polynomial

import hosts_madx
import hosts_pyat
import hosts_xsuite
import quasinv as qi
import rings
from quasinv.interop.codes import variables

NODES = np.cos(np.pi * (np.arange(9) + 0.5) / 9)
# The host, the largest delta, and the knobs.
RINGS = {
    "hmba": (hosts_pyat, 0.03, ["SF2A", "SD1B", "QF1A"]),
    "soleil": (hosts_pyat, 0.03, ["S1", "S4", "Q1"]),
    "SPS": (hosts_xsuite, 0.005, ["kqf1", "klsfa", "klsda"]),
    "PIMMS": (hosts_madx, 0.005, ["qf1k1", "k2xcf", "k2xcd"]),
}


def load(name):
    return RINGS[name][0].RINGS[name](rings.reference_folder())


def host_tunes(host, lattice, delta):
    """From the host's own tracking of one turn about its own closed orbit."""
    size = 1e-4 if host is hosts_madx else 1e-6  # PTC's tracking is the noisier
    orbit, steps = np.zeros(4), size * np.c_[np.eye(4), -np.eye(4)]
    for _ in range(6):
        points = orbit[:, None] + np.c_[steps, steps / 2, np.zeros(4)]
        ends = host.track(lattice, points, 1, delta)[1]
        wide, narrow = ends[:, :4] - ends[:, 4:8], ends[:, 8:12] - ends[:, 12:16]
        matrix = (8 * narrow - wide) / (6 * size)
        if np.abs(miss := ends[:, -1] - orbit).max() < 1e-7 * size:
            break
        orbit = orbit - np.linalg.solve(matrix - np.eye(4), miss)
    blocks = matrix[:2, :2], matrix[2:, 2:]
    return np.array(
        [np.sign(x[0, 1]) * np.arccos(np.trace(x) / 2) / (2 * np.pi) % 1 for x in blocks]
    )


def tunes():
    for name, (host, most, _) in RINGS.items():
        m = host.convert(lattice := load(name), plane="xy")
        deltas, span = np.linspace(-most, most, 7), min(most, 0.01)
        ours = qi.chromatic_tunes(m, deltas).tunes
        theirs = np.transpose([host_tunes(host, lattice, x) for x in deltas])
        near = np.unwrap([host_tunes(host, lattice, span * x) for x in NODES], period=1, axis=0)
        right = np.array([Polynomial.fit(span * NODES, x, 8).convert().coef[1:4] for x in near.T])
        misses = np.abs(qi.chromaticity(m) - right) / np.maximum(np.abs(right), 1)
        print(
            f"{name}: to delta = {most:g} the tunes are off by "
            f"{np.abs((ours - theirs + 0.5) % 1 - 0.5).max():.0e}; the chromaticity's terms by "
            f"{', '.join(f'{x:.0e}' for x in misses.max(axis=0))}",
            flush=True,
        )


def knobs():
    """One turn after `subs`, against the host's with the same values."""
    rng = np.random.default_rng(0)
    for name, (host, most, names) in RINGS.items():
        m = host.convert(lattice := load(name), plane="xy", knobs=names, steps="host")
        values = {key: x * (1 + rng.normal(0, 1e-3)) + 1e-4 for key, x in m.knobs.items()}
        changed = m.subs(delta=most / 2, **values)
        variables.apply(lattice, values)
        points = rng.normal(0, [[1e-3], [1e-4], [5e-4], [5e-5]], (4, 20))
        right = host.track(lattice, points, 1, most / 2)[1]
        ours, before = (x.internal.step(*points) for x in (changed, m.subs(delta=most / 2)))
        print(
            f"{name}: one turn is off by {np.abs(ours - right).max():.0e} m, where the knobs move "
            f"it by {np.abs(before - right).max():.0e} m",
            flush=True,
        )


def detuning(delta=-0.02, turns=512):
    """Off momentum, against the lines of pyAT's tracking."""
    for name in ("hmba", "soleil"):
        there = qi.from_pyat(lattice := load(name), plane="xy").subs(delta=delta)
        (x, y), found = qi.twiss(there), qi.analyse(there, cache=False)
        sizes = np.array([[1e-4, 2e-4, 1e-4, 2e-3], [1e-4, 1e-4, 2e-4, 1e-3]])
        points = np.array(
            there.internal.frame.outward(sizes[0], 0 * sizes[0], sizes[1], 0 * sizes[1])
        )
        orbits = hosts_pyat.track(lattice, points, turns, delta, record=True)[1]
        modes = np.array(there.internal.frame.inward(*orbits))
        h = (modes[::2] - 1j * modes[1::2]) / np.sqrt([x.beta, y.beta])[:, None, None]
        t = (np.arange(turns) + 0.5) / turns
        weights = np.exp(-1 / (t * (1 - t)))[:, None]
        weights /= weights.sum()
        right = (weights * (np.angle(h[:, 1:] / h[:, :-1]) % (2 * np.pi))).sum(axis=1) / (2 * np.pi)
        waves = np.exp(2j * np.pi * right[:, None] * np.arange(turns)[:, None])
        main = (weights * h[:, :-1] / waves).sum(axis=1)
        actions = np.abs(main[:, :3]) ** 2 / 2
        slopes = (right[:, 1:3] - right[:, :1]) @ np.linalg.inv(actions[:, 1:] - actions[:, :1])
        term = 1j * (weights * h[0, :-1] * waves[0] ** 2).sum(axis=0) / (6 * main[0].conj() ** 2)
        ours = found.tune(points[::2, 3], points[1::2, 3])
        print(
            f"{name} at delta = {delta:g}: detuning off by "
            f"{np.abs(qi.detuning(there) - slopes).max() / np.abs(slopes).max():.0e} of its size, "
            f"f3000 by {abs(qi.driving_terms(there)[3, 0, 0, 0] / term[0] - 1):.0e}, and analyse's "
            f"tunes at (2, 1) mm by {np.abs(ours - right[:, 3]).max():.0e}",
            flush=True,
        )


def survives(ring, jumps, turns, orbit=0.0):
    points = np.zeros((6, len(jumps)), order="F")
    points[[0, 2]], points[4] = 1e-5, jumps
    points += np.reshape(orbit, (-1, 1))
    ring.track(points, turns * ring.periodicity, refpts=None, in_place=True)
    return np.isfinite(points[0])


def acceptance(turns=512, step=1e-3):
    """pyAT confirms every tenth place, at our last survivor and one step to either side."""
    m = qi.from_pyat(lattice := load("hmba").disable_6d(copy=True), plane="xy")
    places, start = np.linspace(0, len(lattice) - 1, 100).astype(int), time.process_time()
    found = qi.momentum_acceptance(m, turns, places, step=step, rf=False)
    ours, agree, spent, lived = time.process_time() - start, [], 0.0, 0
    for k in range(0, 100, 10):
        for sign, edge in ((-1, found.lower[k]), (1, found.upper[k])):
            ring, start = lattice.rotate(places[k]), time.process_time()
            if stays := survives(ring, [edge - sign * step], turns)[0]:
                spent, lived = spent + time.process_time() - start, lived + 1
            beyond = (survives(ring, [edge + sign * step * n], turns)[0] for n in (2, 1, 0))
            agree.append(stays and not all(beyond))
    # pyAT's own scan would track every step up to the edge, at all places.
    theirs = spent / lived * (found.upper - found.lower).sum() / step
    timing.show(f"{found}, processor time", ours, "pyAT (scaled up)", theirs)
    print(f"  pyAT's edge is within a step at {sum(agree)} of {len(agree)}")


def radiation(turns=512, step=1e-3):
    """pyAT with RF and radiation on: up from half our limit, in wide steps and then in ours."""
    for name, places in (("soleil", [0, 60, 130, 200, 300]), ("hmba", [2, 24, 44, 60])):
        m = qi.from_pyat(lattice := load(name).enable_6d(copy=True), plane="xy")
        found, orbits = qi.momentum_acceptance(m, turns, places), lattice.find_orbit6(places)[1]
        print(f"{name}: the bucket is {found.bucket[0]:+.2%} to {found.bucket[1]:+.2%}")
        for k, place in enumerate(places):
            ring, text = lattice.rotate(place), f"  {lattice[place].FamName:8}"
            for side, ours in enumerate((found.lower[k], found.upper[k])):
                edge = round(ours / 2 / step) * step
                for stride in np.sign(ours) * step * np.array([5, 1]):
                    while survives(ring, [edge + stride], turns, orbits[k])[0]:
                        edge += stride
                text += f"  {ours:+.2%} (uncapped {found.uncapped[side, k]:+.1%}), pyAT {edge:+.1%}"
            print(text, flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ("tunes", "knobs", "detuning", "acceptance", "radiation"):
        globals()[part]()
