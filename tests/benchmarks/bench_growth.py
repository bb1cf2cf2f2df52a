"""Time and peak memory at the usual size and at ten times that; and the longest solves."""

from timing import duration

from waits import measure


def figures(*task):
    seconds, peak = measure(*task)
    return f"{duration(seconds):>9}, {peak:4.0f} MB"


def main():
    for name, task, usual, *rest in (
        ("particles, 10 000 turns", "track", 100_000, 10_000),
        ("points for tune", "tunes", 100_000),
        ("scan values", "scan", 1000),
        ("cache entries", "entries", 1000),
    ):
        sizes = (figures(task, count, *rest) for count in (usual, 10 * usual))
        print(f"{usual} {name}".ljust(36), *sizes, flush=True)
    print(
        "1000000 turns, 1000 particles".ljust(36),
        *(figures("track", 1000, n) for n in (10**6, 10**7)),
    )
    for name, *task in (
        ("floats, order 40, with its region", "region", 0.5, 40),
        ("exact order 12, at the tune 1/3", "solve", -1, 12),
        ("exact order 12, at the tune 1/4", "solve", 0, 12),
    ):
        print(name.ljust(36), figures(*task))
    print("exact order 60, and 100".ljust(36), *(figures("solve", "1/2", n) for n in (60, 100)))


if __name__ == "__main__":
    main()
