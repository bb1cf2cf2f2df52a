"""MAD-X's rings, and PTC's own tracking and series of them, for the benchmarks."""

import re
import time
from contextlib import contextmanager
from functools import cache

import numpy as np
from cpymad.madx import Madx

import quasinv as qi
from quasinv.interop.codes.madx import lattice as madx_lattice
from quasinv.interop.codes.madx.elements import parts_of
from quasinv.interop.codes.madx.layout import Layout
from quasinv.interop.codes.madx.private import NAMES, WIDE, PrivateMadx, starts


def _loader(files, commands):
    def load(shared):
        madx = Madx(stdout=False)
        for name in files:
            madx.call(str(shared / "rings" / name))
        madx.input(commands)
        return madx

    return load


RINGS = {
    "LEIR": _loader(
        ["madx/leir.seq", "madx/leir_inj_nominal.str", "madx/leir_inj_nominal.beam"],
        "use, sequence=leir;",
    ),
    "SLS": _loader(["madx/sls.madx"], "beam, particle=electron, energy=2.7; use, sequence=ring;"),
    "PIMMS": _loader(
        ["pimms/PIMM.seq", "pimms/betatron.str"],
        "beam, particle=proton, energy=pmass+0.2; QF1k1=0.3138; use, sequence=pimms;",
    ),
}


def convert(lattice, cache=False, **options):
    return qi.from_madx(lattice, cache=cache, **options)


@cache
def _layout(lattice, delta):
    """The one that from_madx chooses."""
    m = qi.from_madx(lattice, plane="xy", delta=delta, check=False, steps="host")
    return Layout(nst=int(re.search(r"nst=(\d+)", m.notes[0])[1]))


@contextmanager
def _ptc(lattice, delta):
    """In a process of its own, so that the lattice stays as it was loaded."""
    sequence = madx_lattice.read(lattice)
    with PrivateMadx(sequence, delta) as private:
        parts = [part for node in sequence.nodes for part in parts_of(node, sequence, delta)]
        private.open_ptc(parts, _layout(lattice, delta))
        yield private


def track(lattice, points, turns, delta, record=False):
    """Seconds, and the last points or, with `record`, [coordinate, turn, particle]. NaN if lost."""
    with _ptc(lattice, delta) as private:
        madx = private.madx
        madx.input(starts("ptc_start", np.asarray(points, float), float(delta)))
        keep = "onetable, ffile=1" if record else f"ffile={turns}"
        start = time.perf_counter()
        madx.input(f"ptc_track, icase=5, turns={turns}, {keep}, recloss, {WIDE};")
        seconds = time.perf_counter() - start
        if not record:
            return seconds, private.ends(points.shape[1], turns)
        table, orbits = madx.table.trackone, np.full((4, turns + 1, points.shape[1]), np.nan)
        orbits[:, table.turn.astype(int), table.number.astype(int) - 1] = [table[x] for x in NAMES]
        return seconds, orbits


def series(lattice, degree):
    """Seconds, and x, px, y and py about the closed orbit, which is their constant."""
    with _ptc(lattice, 0.0) as private:
        start = time.perf_counter()
        private.madx.input(f"ptc_normal, closed_orbit, maptable, icase=4, no={degree};")
        seconds = time.perf_counter() - start
        table, components = private.madx.table.map_table, ({}, {}, {}, {})
        columns = [table[name].tolist() for name in ("coef", "n_vector", "nx", "nxp", "ny", "nyp")]
        for value, vector, *powers in zip(*columns, strict=True):
            if vector <= 4:
                components[int(vector) - 1][tuple(map(int, powers))] = value
        return seconds, components
