"""Many users of one cache, and writers that die."""

import random
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import quasinv as qi
from cases import CASE_III, python

WORK = """
import os, random, sys, warnings
import quasinv as qi
warnings.simplefilter("error", qi.QuasinvWarning)
def work(seed, cache):
    for k in random.Random(seed).choices(range(1, 13), k=25):
        m = qi.henon_quadratic(f"{k}/13")
        assert qi.invariant(m, 5, cache=cache or qi.Cache()) == qi.invariant(m, 5, cache=False)
"""


def assert_whole(count):
    found = qi.Cache().verify()
    assert (found.ok, found.entries) == (True, count)


def test_eight_processes_open_a_new_cache_at_once():
    code = (
        WORK
        + "import quasinv.store.database, alembic.command\n"
        + "print(flush=True); input(); work(sys.argv[1], None)"
    )
    workers = [python(code, seed, stdin=-1) for seed in range(8)]
    for worker in workers:
        worker.stdout.readline()
    for worker in workers:
        worker.stdin.write("\n")
        worker.stdin.flush()
    assert [worker.communicate()[1] for worker in workers] == [""] * 8
    assert_whole(12)


def test_forked_children_share_an_open_cache():
    code = """
cache = qi.Cache()
qi.invariant(qi.henon_quadratic("1/13"), 5, cache=cache)
for seed in range(4):
    if os.fork() == 0:
        work(seed, cache)
        os._exit(0)
work(9, cache)
assert not any(os.wait()[1] for _ in range(4))
"""
    assert python(WORK + code).communicate() == ("", "")
    assert_whole(12)


def test_threads_share_a_cache():
    cache, maps = qi.Cache(), [qi.henon_cubic(a) for a in (0.001, "1/3", 0.4, "-6/5")] * 6
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(lambda m: qi.invariant(m, 12, cache=cache), maps))
    assert found == [qi.invariant(m, 12, cache=False) for m in maps]
    assert_whole(4)


def test_a_killed_writer_leaves_no_partial_entry():
    code = """
import dataclasses, itertools, sys
import quasinv as qi
from quasinv.store import codec, records
K, database = qi.invariant(qi.henon_quadratic("1/2"), 20, cache=False), qi.Cache().internal.database
(record,) = codec.encode([records.Key("", 20, "averaged", "", 1)], K.internal)
for k in itertools.count():
    key = dataclasses.replace(record.key, map_key=f"{sys.argv[1]} {k}")
    database.put([dataclasses.replace(record, key=key)])
    print(flush=True)
"""
    rng = random.Random(0)
    for attempt in range(5):
        with python(code, attempt) as writer:
            writer.stdout.readline()
            time.sleep(rng.uniform(0, 0.1))
            writer.kill()
        assert qi.Cache().verify().ok
    assert len(qi.Cache().entries()) >= 5


@pytest.mark.parametrize(
    "trouble",
    [
        # A full disk, as a cap on the size of files.
        "signal.signal(signal.SIGXFSZ, signal.SIG_IGN)\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (9, 9))",
        # Root ignores permissions.
        "os.chmod(qi.Cache().path, 0o444); os.getuid() or os.seteuid(65534)",
    ],
)
def test_a_cache_that_cannot_be_written(trouble):
    code = f"""
import os, resource, signal
import quasinv as qi
m = qi.henon_quadratic("1/2")
qi.invariant(m, 4, cache=(cache := qi.Cache()))
{trouble}
print(*[qi.invariant(m, n, cache=cache).constants[0] for n in (4, 5, 6)])
"""
    out, errors = python(code).communicate()
    assert out.split() == [
        str(qi.invariant(CASE_III, n, cache=False).constants[0]) for n in (4, 5, 6)
    ]
    assert errors.count("QuasinvWarning") == 1
    assert_whole(1)
