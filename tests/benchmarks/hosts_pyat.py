"""The public pyAT rings, and pyAT's own tracking of them, for the benchmark across hosts."""

import time
import warnings
from functools import partial

import at
import numpy as np

import quasinv as qi


def _load(name, shared):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return at.load_lattice(str(shared / "rings/pyat" / name))


def _dba_with_kick_map(shared):
    """The table is that of a wiggler in a 6 GeV ring, and is scaled for that energy."""
    lattice = _load("dba.mat", shared)
    table = str(shared / "rings/pyat/kickmap_w150_20mm.txt")
    device = at.InsertionDeviceKickMap("W150", 10, table, 6.0)
    k = next(
        k for k, e in enumerate(lattice) if isinstance(e, at.Drift) and e.Length > device.Length
    )
    rest = at.Drift(lattice[k].FamName, (lattice[k].Length - device.Length) / 2)
    lattice[k : k + 1] = [rest, device, rest]
    return lattice


RINGS = {
    "soleil": partial(_load, "soleil.m"),
    "hmba": partial(_load, "hmba.mat"),
    "err": partial(_load, "err.mat"),
    "dba": _dba_with_kick_map,
}


def convert(lattice, cache=False, **options):
    return qi.from_pyat(lattice, cache=cache, **options)


def track(lattice, points, turns, delta, record=False):
    """Seconds, and the last points [4, n] or with `record` all [4, turns + 1, n]; NaN if lost."""
    ring, cells = lattice.disable_6d(copy=True), lattice.periodicity
    particles = np.zeros((6, points.shape[1]), order="F")
    particles[:4], particles[4] = points, delta
    start = time.process_time()
    out = ring.track(
        particles,
        nturns=turns * cells,
        refpts=len(ring) if record else None,
        in_place=True,
        omp_num_threads=1,
    )[0]
    seconds = time.process_time() - start
    found = out[:, :, 0, cells - 1 :: cells].transpose(0, 2, 1) if record else particles
    found = np.where(np.isfinite(found).all(axis=0), found[:4], np.nan)
    return seconds, np.concatenate([points[:, None], found], axis=1) if record else found


def series(lattice, degree):
    """pyAT has no power series."""
