"""What the cache costs and gains: single invariants, and rings that are analysed a second time.

Usage: bench_cache.py [--repeats N] [RING[:PLANE] ...]
The heavy rings, err and SLS, run only if they are named.
"""

import argparse
import importlib
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import duration, side_by_side

import numpy as np

import quasinv as qi
from quasinv.store.cache import choose

SHARED = Path(os.environ.get("QUASINV_REFERENCE", Path(__file__).parents[3] / "shared"))
HOSTS = {"hmba": "pyat", "soleil": "pyat", "err": "pyat", "SLS": "madx", "PS Booster": "xsuite"}
SERIES = (0.5, 2), (0.5, 10), (0.5, 30), ("1/2", 10), ("1/2", 20), ("1/2", 30), (-1, 4)


def invariants(folder):
    """Each call has a new map, and no invariant is left in memory."""
    os.environ["QUASINV_CACHE"], found = folder, {}
    print(f"{'Henon map':<20}{'no cache':>10}{'default':>10}{'passed':>10}{'and opened':>12}")
    for a, order in SERIES:

        def call(cache, a=a, order=order):
            choose(True).internal.forget()
            qi.invariant(qi.henon_quadratic(a), order, cache=cache)

        found[a, order] = times = side_by_side(
            lambda: call(False),
            lambda: call(True),
            lambda: call(choose(True)),
            lambda: call(qi.Cache()),
            seconds=0.5,
        )
        shown = "".join(f"{duration(x):>10}" for x in times)
        print(f"{f'a = {a}, order {order}':<20}{shown}", flush=True)
    return found


def clocks():
    return np.array([time.perf_counter(), time.process_time()])


def one_process(name, plane, cache):
    """The seconds of converting, and of analysing with its first uses; and the answers."""
    host = importlib.import_module(f"hosts_{HOSTS[name]}")
    lattice = host.RINGS[name](SHARED)
    _ = qi.analyse, getattr(qi, f"from_{HOSTS[name]}")  # which imports them
    start = clocks()
    m = host.convert(lattice, plane=plane, cache=cache)
    middle = clocks()
    found = qi.analyse(m, cache=cache)
    centre, x = np.reshape(m.internal.centre, (-1, 2)), found.trusted_amplitude / 3
    point = centre + np.array([x, 0])
    tune = found.tune(*(point.T if plane == "xy" else point[0]))
    answers = [repr(found), x, np.ravel(tune).tolist(), m.notes]
    print(json.dumps([(middle - start).tolist(), (clocks() - middle).tolist(), answers]))


def in_new_process(name, plane, folder):
    """With the default cache in this folder, or with none."""
    command = [sys.executable, __file__, "--one", name, plane, "on" if folder else "off"]
    output = subprocess.check_output(command, env=os.environ | {"QUASINV_CACHE": folder})
    conversion, analysis, answers = json.loads(output.splitlines()[-1])
    return np.array([analysis, np.add(conversion, analysis)]), answers


def ring(name, plane, repeats):
    """Prints all, and returns the seconds of the first and of the second, with the conversion."""
    rounds = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            qi.invariant(qi.henon_quadratic(0.5), 2, cache=folder)  # the file is there already
            runs = [in_new_process(name, plane, own) for own in ("", folder, folder)]
        assert runs[0][1] == runs[1][1] == runs[2][1], "the cache changes the answers"
        rounds.append([times for times, _ in runs])
    without, first, second = np.min(rounds, axis=0)
    for k, task in enumerate(("analyse", "with conversion")):
        shown = "".join(
            f"{duration(x[k, 0]):>9} ({x[k, 1]:6.3f})" for x in (without, first, second)
        )
        wall, processor = second[k] / first[k]
        print(f"{f'{name} {plane}, {task}':<32}{shown}{wall:>8.3f} ({processor:.3f})", flush=True)
    return first[1, 0], second[1, 0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rings", nargs="*")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    if not given.rings:
        with tempfile.TemporaryDirectory() as folder:
            invariants(folder)
    if not SHARED.is_dir():
        return
    print(f"\n{'Wall (processor, s)':<32}{'no cache':>18}{'first':>18}{'second':>18}{'share':>16}")
    for text in given.rings or ("hmba", "hmba:x", "soleil", "soleil:x"):
        name, _, plane = text.partition(":")
        ring(name, plane or "xy", given.repeats)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        one_process(*sys.argv[2:4], sys.argv[4] == "on")
    else:
        main()
