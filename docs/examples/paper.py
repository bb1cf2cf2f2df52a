"""Redraws the figures of arXiv:2505.07224: python docs/examples/paper.py FOLDER [NAME ...]"""

import io
import math
import sys
import time
from pathlib import Path

import numpy as np
from matplotlib import pyplot
from PIL import Image

import quasinv as qi

PIXELS = (600, 400)
TRACES = {"a": np.linspace(-1.995, 1.995, 500)}
# The map, its portrait's window, and the stretch of the first symmetry line that is enlarged.
CASES = {
    "I": (qi.henon_cubic("-1/10"), ((-0.9, 0.9), (-0.9, 0.9)), (0.0, 0.22)),
    "II": (qi.henon_cubic("-6/5"), ((-1.05, 1.05), (-1.05, 1.05)), (0.1, 0.32)),
    "III": (qi.henon_quadratic("1/2"), ((-0.75, 0.95), (-0.75, 0.95)), (0.15, 0.45)),
}
THREE_SEVENTHS = (-0.25, 0.25)  # the stretch of q that two figures mark in red
# The map, and the range of q in its diagram.
HENON = {"quadratic": (qi.henon_quadratic(), (-0.9, 1.3)), "cubic": (qi.henon_cubic(), (-1.3, 1.3))}


def panels(rows, columns, width=3.6, height=3.0, **options):
    size = columns * width, rows * height
    return pyplot.subplots(
        rows, columns, figsize=size, layout="constrained", squeeze=False, **options
    )


def normalised(k):
    """The factor that makes the exact C_k of the exponential Suris map equal to 1."""
    return math.factorial(2 * k + 2) / 2


def suris_curves():
    figure, axes = panels(3, 2, 5, 2.6, sharex=True)
    for column, beta in zip(axes.T, (0, 1), strict=True):
        m = qi.suris_exponential(beta=beta)
        for n in range(2, 10, 1 if beta else 2):
            scan = qi.scan(m, "constants", {"a": TRACES["a"][::2]}, order=n)
            for k, ax in enumerate(column[: n // 2], start=1):
                name = f"n = {n}" if beta else f"n = {n}, {n + 1}"
                qi.plot.scanned(
                    scan, f"C_{k}", factor=normalised(k), ax=ax, label=name, color=f"C{n - 2}"
                )
        for ax in column:
            ax.axhline(1, color="black", linestyle="--")
            ax.set_ylim(-0.5, 2.5)
        column[0].set_title(rf"$\beta$ = {beta}")
        column[0].legend(ncols=4, fontsize="small")
    return figure


def suris_maps():
    figure, axes = panels(6, 4, 3.1, 2.0)
    grid = {"a": np.linspace(-1.98, 1.98, 80), "beta": np.linspace(-1.97, 1.97, 50)}
    for n in range(2, 9):
        scan = qi.scan(qi.suris_exponential(), "constants", grid, order=n)
        for k in range(1, n // 2 + 1):
            ax = axes[n - 3, k - 1] if n > 2 else axes[0, 3]
            spread = np.nanpercentile(np.abs(normalised(k) * scan[f"C_{k}"] - 1), 85)
            colours = {"cmap": "twilight", "vmin": 1 - spread, "vmax": 1 + spread}
            qi.plot.scanned(scan, f"C_{k}", factor=normalised(k), ax=ax, **colours)
            ax.set_title(f"$C_{k}^{{({n})}}$")
    for ax in axes.flat:
        ax.set_visible(ax.has_data())
    return figure


def cases():
    figure, axes = panels(4, 3, 4.2, 3.2)
    for column, (name, (m, window, zoom)) in zip(axes.T, CASES.items(), strict=True):
        qi.plot.portrait(m, window, points=(600, 600), ax=column[0]).set_title(f"Case {name}")
        qi.plot.symmetry_lines(m, ax=column[0])
        column[0].add_patch(
            pyplot.Rectangle(zoom[:1] * 2, *[np.ptp(zoom)] * 2, ec="white", fill=False)
        )
        plain, averaged = (
            [qi.invariant(m, n, how) for n in (2, 4, 6, 8)] for how in ("plain", "averaged")
        )
        qi.plot.tunes(plain, window[0], (1, 1), ax=column[1])
        qi.plot.tunes(plain, zoom, (1, 1), ax=column[2])
        qi.plot.tunes(averaged, zoom, (1, 1), ax=column[3])
        low, high = column[2].get_ylim()
        column[1].add_patch(
            pyplot.Rectangle((zoom[0], low), np.ptp(zoom), high - low, ec="0.4", fill=False)
        )
    return figure


def isochronous():
    figure, (axes,) = panels(1, 2, 7, 5.4)
    # Bifurcations, at (a, q).
    marks = {
        "quadratic": {"PD": (-2, 0), "TG": (-1, 0), "SN": (2 - 8**0.5, 2**0.5 - 1), "T": (2, 0)},
        "cubic": {"PD": (-2, 0), "PF": (2, 0)},
    }
    tongues = {
        "quadratic": {"2/5": (-1.85, -0.22), "1/5": (0.35, 0.8)},
        "cubic": {"1/4": (-0.8, 0.9)},
    }
    for ax, (name, (m, q_span)) in zip(axes, HENON.items(), strict=True):
        qi.plot.diagram(m, (-2.6, 2.6), q_span, points=(900, 600), ax=ax).set_title(f"Henon {name}")
        qi.plot.diagram_cycles(m, range(1, 7), ax=ax)
        labels = marks[name] | {f"$T_{{{tune}}}$": at for tune, at in tongues[name].items()}
        for text, at in labels.items():
            offset = (-35, 35) if at[1] >= 0 else (0, -40)
            ax.annotate(
                text,
                at,
                offset,
                textcoords="offset points",
                arrowprops={"arrowstyle": "->"},
                bbox={"fc": "white", "pad": 1},
            )
    axes[0].plot([2 * np.cos(6 * np.pi / 7)] * 2, THREE_SEVENTHS, color="red", lw=2)
    return figure


def three_sevenths():
    figure, ((ax,),) = panels(1, 1, 6.4, 5.2)
    m = qi.henon_quadratic(tune="3/7")
    qi.plot.portrait(m, ((-0.65, 0.95), (-0.65, 0.95)), "fma", points=(600, 600), ax=ax)
    qi.plot.symmetry_lines(m, ax=ax)
    qi.plot.cycles(qi.cycles(m, 5), ax=ax)
    ax.plot(THREE_SEVENTHS, THREE_SEVENTHS, color="red", lw=2)
    return figure


def envelope(m, order, method, ax, **style):
    qi.plot.envelope(
        qi.scan(m, "region", TRACES, order=order, method=method, line=1), ax=ax, **style
    )


def envelopes(name, orders):
    figure, axes = panels(len(orders), 2, 6, 3.0)
    m = HENON[name][0]
    for row, n in zip(axes, orders, strict=True):
        for ax, method in zip(row, ("plain", "averaged"), strict=True):
            qi.plot.diagram(
                m, (-2, 2), (-1, 1), points=PIXELS, colorbar=method == "averaged", ax=ax
            )
            envelope(m, n, method, ax)
            ax.legend([f"{method}, n = {n}"], loc="lower left")
    return figure


def envelopes_square_matrix():
    figure, (axes,) = panels(1, 2, 7, 5)
    for ax, name, orders in zip(axes, HENON, ((1, 2, 3, 4, 6), (2, 4, 6, 8)), strict=True):
        m = HENON[name][0]
        qi.plot.diagram(m, (-2, 2), (-1, 1), points=PIXELS, ax=ax).set_title(f"Henon {name}")
        for n, colour in zip(orders, ("orange", "red", "magenta", "cyan", "black"), strict=False):
            envelope(m, n, "square-matrix", ax, color=colour, label=f"n = {n}")
        ax.legend(loc="lower left", ncols=3)
    return figure


def level_sets(method, *wanted):
    listed = [(name, n) for name, orders in wanted for n in orders]
    figure, axes = panels(len(listed) // 4, 4, 3.3, 3.1)
    for k, (ax, (name, n)) in enumerate(zip(axes.flat, listed, strict=True)):
        m, window, _ = CASES[name]
        qi.plot.portrait(m, window, points=(600, 600), colorbar=k % 4 == 3, ax=ax)
        qi.plot.level_sets(qi.invariant(m, n, method), trust=False, ax=ax)
        ax.set_title(f"Case {name}, n = {n}")
    return figure


FIGURES = {
    "suris-curves": suris_curves,
    "suris-maps": suris_maps,
    "cases": cases,
    "isochronous": isochronous,
    "three-sevenths": three_sevenths,
    "envelopes-quadratic": lambda: envelopes("quadratic", (1, 2, 3, 4, 6)),
    "envelopes-cubic": lambda: envelopes("cubic", (2, 4, 6, 8)),
    "envelopes-square-matrix": envelopes_square_matrix,
    "levels-1": lambda: level_sets("averaged", ("I", (2, 4, 6, 8))),
    "levels-2": lambda: level_sets("averaged", ("II", (2, 4, 6, 8))),
    "levels-3": lambda: level_sets("averaged", ("III", range(1, 9))),
    "levels-3-square-matrix": lambda: level_sets("square-matrix", ("III", range(3, 11))),
    "levels-1-2-square-matrix": lambda: level_sets(
        "square-matrix", ("I", (4, 6, 8, 10)), ("II", (4, 6, 8, 10))
    ),
}


def main(folder, *names):
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name in names or FIGURES:
        start, picture = time.perf_counter(), io.BytesIO()
        FIGURES[name]().savefig(picture, dpi=90)
        pyplot.close("all")
        # A palette makes the files a third of the size.
        small = Image.open(picture).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
        small.save(Path(folder) / f"{name}.png", optimize=True)
        print(f"{name}: {time.perf_counter() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:] or ["figures"])
