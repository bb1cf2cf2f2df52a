"""Every real ring as a chain, beside its host: agreement, tracking speed and the series.

    bench_chains.py [seconds of the host for each aperture] [ring ...]

The hosts' tracking is kept in build/hosts, so only a first run is slow. With 0 seconds, only the
speed is measured.
"""

import hashlib
import sys
import time
import warnings
from pathlib import Path

import timing

import numpy as np

import hosts_madx
import hosts_pyat
import hosts_xsuite
import quasinv as qi
import rings

KEPT = Path("build/hosts")
TOO_SLOW = ("SLS",)  # for its host's series, in a short run
RAYS = np.radians([4, 47, 90, 133, 176])
BAND = np.arange(0.8, 1.21, 0.04)  # of our aperture, where the host looks for its own


def recorded(name, work, *key):
    """The host's result, of this run or of an earlier one with the same arguments."""
    path = KEPT / f"{name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.npz"
    if not path.exists():
        KEPT.mkdir(parents=True, exist_ok=True)
        np.savez(path, *work())
    with np.load(path) as saved:
        return list(saved.values())


def ours(m, points, turns, **options):
    found = qi.track(m, points[::2], points[1::2], turns, **options)
    q, p = (found.orbit_q, found.orbit_p) if options.get("record") else (found.q, found.p)
    return np.array([q[0], p[0], q[1], p[1]])


def on_rays(m, radii, rays=RAYS):
    """Rounded to a micron, so that a rounding error does not call for the host again."""
    offsets = np.array([np.cos(rays), 0 * rays, np.sin(rays), 0 * rays])[:, :, None] * radii
    return np.round(np.reshape(m.internal.centre, (4, 1)) + offsets.reshape(4, -1), 6)


def last_alive(radii, alive):
    return np.where(np.logical_and.accumulate(alive.reshape(radii.shape), axis=1), radii, 0).max(1)


def area(radii, ends):
    return (np.maximum(last_alive(radii, np.isfinite(ends[0])), radii[:, 0]) ** 2).sum()


def aperture(m, turns, rays=RAYS):
    top = np.tile(0.5 * 0.8 ** np.arange(40)[::-1], (len(rays), 1))
    top = last_alive(top, np.isfinite(ours(m, on_rays(m, top, rays), min(turns, 32))[0]))
    radii = np.outer(1.3 * top, np.arange(1, 33) / 32)
    return last_alive(radii, np.isfinite(ours(m, on_rays(m, radii, rays), turns)[0]))


def mean_tunes(m, orbits):
    z = np.array(m.internal.frame.inward(*orbits))
    waves, t = z[1::2] + 1j * z[::2], (np.arange(orbits.shape[1] - 1) + 0.5) / (orbits.shape[1] - 1)
    linear = np.exp(2j * np.pi * np.array(m.tunes))[:, None, None]
    advances = np.angle(waves[:, 1:] * (waves[:, :-1] * linear).conj()) / (2 * np.pi)
    return np.average(advances, axis=1, weights=np.exp(-1 / (t * (1 - t))))


def compare(name, host, lattice, delta, seconds):
    def theirs(points, turns, record=False):
        def work():
            return host.track(lattice, points, turns, delta, record)

        return recorded(name, work, points.tolist(), turns, delta, record)

    start = time.perf_counter()
    m = host.convert(lattice, plane="xy", delta=delta)
    making, full = (
        time.perf_counter() - start,
        host.convert(lattice, plane="xy", delta=delta, steps="host"),
    )
    edge = np.round(aperture(m, 256), 5)[:, None]
    points = on_rays(m, edge * [0.1, 0.4, 0.7, 1])
    _, images = theirs(points, 1)
    sizes = [
        np.sqrt(m.internal.frame.length_squared(*x))
        for x in (images - ours(full, points, 1), points - np.reshape(m.internal.centre, (4, 1)))
    ]
    line = f"{name:<8} {delta:+.2f} made in {making:5.2f} s"
    line += f"; one turn {np.nanmax(sizes[0] / sizes[1]):.0e}"
    each = theirs(points, 8)[0] / 160

    def affordable(particles, most):
        return int(np.clip(2 ** np.floor(np.log2(seconds / (each * particles))), 32, most))

    points = on_rays(m, edge * np.linspace(0.7, 0.1, 5))
    regular = (qi.rem(m, points[::2], points[1::2], 1024) < -10).reshape(len(RAYS), -1)
    points = points[:, (regular & (regular.cumsum(axis=1) <= 2)).ravel()]  # the outermost
    turns = affordable(2 * points.shape[1] + 1, 256)
    apart = mean_tunes(m, theirs(points, turns, True)[1]) - mean_tunes(
        m, ours(m, points, turns, record=True)
    )
    line += f"; {points.shape[1]} tunes {np.abs(apart).max(initial=0):.0e}"

    turns = affordable(len(RAYS) * len(BAND) * 0.7, 1024)
    radii = np.round(aperture(m, turns), 5)[:, None] * BAND
    _, ends = theirs(points := on_rays(m, radii), turns)
    areas = [area(radii, x) for x in (ours(m, points, turns), ends)]
    line += f"; area {areas[0] / areas[1] - 1:+.1%} at {turns} turns"
    # The host's steps in our own kernels afford more rays and turns, and a second grid.
    rays, rows = np.radians(np.linspace(1, 179, 19)), len(full.internal.chain.table)
    turns = 1024 if rows * full.internal.cells < 20_000 else 256
    reach, areas = aperture(m, turns, rays)[:, None], []
    for ring, band in ((m, BAND), (full, BAND), (full, BAND + 0.02)):
        ends = ours(ring, on_rays(m, reach * band, rays), turns)
        areas.append(area(reach * band, ends))
    line += f"; against its steps {areas[0] / areas[1] - 1:+.1%} at {turns} turns, where two grids"
    print(f"{line} differ by {abs(areas[2] / areas[1] - 1):.1%}", flush=True)


def speed(name, host, lattice):
    """Both take the same 256 particles, which stay well inside the aperture."""
    start, m = time.perf_counter(), host.convert(lattice, plane="xy")
    making, edge = time.perf_counter() - start, aperture(m, 256)[:, None]
    points = on_rays(m, edge[:4] * np.linspace(0.05, 0.5, 64), RAYS[:4])
    once = host.track(lattice, points, 1, 0.0)[0]
    turns = int(np.clip(2 / once, 2, 256))
    theirs, own = (
        host.track(lattice, points, turns, 0.0)[0],
        timing.best(lambda: ours(m, points, turns, threads=1), 0.3),
    )
    each, rows = own / turns / 256, len(m.internal.chain.table) * m.internal.cells
    print(
        f"{name:<8} made in {making:.2f} s; {timing.duration(each)} a turn, {rows} rows of "
        f"{1e9 * each / rows:.2f} ns; the host takes {theirs / own:.0f} times as long",
        flush=True,
    )
    return theirs / own


def series(name, host, lattice):
    def work():
        spent, parts = host.series(lattice, 9) or (np.nan, [])
        return spent, np.array([[k, *e, c] for k, x in enumerate(parts) for e, c in x.items()])

    spent, terms = recorded(name, work, "series")
    if np.isnan(spent):
        return
    start = time.perf_counter()
    m = host.convert(lattice, plane="xy", degree=9)
    made, grids = time.perf_counter(), m.internal.series(9).grids
    done, powers = time.perf_counter(), terms[:, :5].astype(int)
    weights = np.prod(m.internal.frame.extents ** (powers[:, 1:] - np.eye(4)[powers[:, 0]]), axis=1)
    misses, degrees = (grids[*powers.T] - terms[:, 5]) * weights, powers[:, 1:].sum(axis=1)
    errors = [
        np.abs(misses[degrees == d]).max() / np.abs((terms[:, 5] * weights)[degrees == d]).max()
        for d in (1, 3, 9)
        if (degrees == d).any()
    ]
    print(
        f"{name:<8} series of degree 9 in {done - made:.3f} s, {done - start:.2f} s with the map;"
        f" the host {spent:.1f} s;"
        f" degrees 1, 3, 9 differ by {', '.join(f'{x:.0e}' for x in errors)}",
        flush=True,
    )


def main(seconds=600, *chosen):
    ratios = []
    for host in (hosts_pyat, hosts_xsuite, hosts_madx):
        for name, load in host.RINGS.items():
            if chosen and name not in chosen:
                continue
            lattice = load(rings.reference_folder())
            ratios.append(speed(name, host, lattice))
            if not float(seconds):
                continue
            compare(name, host, lattice, 0.0, float(seconds))
            if name not in TOO_SLOW or float(seconds) >= 600:
                series(name, host, lattice)
            for delta in (-0.02, 0.02):
                try:
                    compare(name, host, lattice, delta, float(seconds))
                except qi.MapError as error:
                    print(f"{name:<8} {delta:+.2f} {error!s:.100}", flush=True)
    print(f"Tracking, in the geometric mean: {np.exp(np.log(ratios).mean()):.0f} times the host's")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*sys.argv[1:])
