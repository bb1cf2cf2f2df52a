"""What the benchmarks share: one thread for every library, a timer, and a results table."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

for name in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{name}_NUM_THREADS"] = "1"
os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"


def best(work, seconds=1.0, least=3):
    """The shortest of at least `least` runs, repeated for about this long."""
    times, start = [], time.perf_counter()
    while len(times) < least or time.perf_counter() - start < seconds:
        before = time.perf_counter()
        work()
        times.append(time.perf_counter() - before)
    return min(times)


def side_by_side(*works, seconds=1.5, least=3):
    """The shortest time of each. They take turns, so that all meet the same machine."""
    import numpy as np

    for work in works:  # whatever compiles on first use
        work()
    rounds, start = [], time.perf_counter()
    while len(rounds) < least or time.perf_counter() - start < seconds:
        rounds.append([best(work, 0, 1) for work in works])
    return np.min(rounds, axis=0)


def duration(seconds):
    for unit, size in (("s", 1), ("ms", 1e-3), ("us", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


def show(task, ours, peer=None, theirs=None):
    beside = f"{peer}: {duration(theirs)}, {theirs / ours:.3g} times as long" if peer else ""
    print(f"{task:<58} {duration(ours):>9}   {beside}", flush=True)


def arithmetic_limit():
    """Prints and returns the ns of one multiply-add and of one division, among many."""
    with tempfile.TemporaryDirectory() as folder:
        source, program = Path(__file__).with_name("peak.c"), Path(folder) / "peak"
        subprocess.run(["cc", "-O2", "-march=native", source, "-o", program], check=True)
        product, quotient, wait = subprocess.check_output([program], text=True).split()
    print(f"limit, ns: multiply-add {product}, division {quotient}, multiply-add in a chain {wait}")
    return float(product), float(quotient)
