"""Drawn .lte lattices, read by quasinv and run by Elegant itself, which must be on the PATH."""

import os
import subprocess
import tempfile
from itertools import islice
from pathlib import Path

import numpy as np

import quasinv as qi

TURNS, SEEDS = 10, 4
POINTS = np.array([[2e-3, 0, 1e-3, 0], [-1e-3, 1e-4, 2e-3, -1e-4]])  # x, x', y, y'
RUN = f"""&run_setup lattice=a.lte, use_beamline=RING, p_central=6000, default_order=3,
  output=a.out &end
&run_control n_passes={TURNS} &end
&twiss_output filename=a.twi &end
&sdds_beam input=a.in &end
&track &end
"""
CASES = {
    "CSBEND, EDGE_ORDER=2": {},
    "the same, with K1 and K2": {"gradient": 1},
    "the same, with HGAP": {"gradient": 1, "gap": 1},
    "default EDGE_ORDER=1": {"gradient": 1, "bend": "CSBEND, N_SLICES=30"},
    "RBEN, QUAD and SEXT (matrices)": {"bend": "RBEN, EDGE_ORDER=2", "prefix": ""},
    "tilts, shifts and kickers": {"errors": 1},
}


def drawn(seed, bend="CSBEND, N_SLICES=30, EDGE_ORDER=2", prefix="K", gradient=0, gap=0, errors=0):
    rng = np.random.default_rng(seed)
    u, slices = rng.uniform, ", N_SLICES=30" * bool(prefix)

    def shifted():
        return f", TILT={u(-0.02, 0.02)}, DX={u(-1e-4, 1e-4)}, DY={u(-1e-4, 1e-4)}" * errors

    return f"""% pi 12 / sto turn
QF: {prefix}QUAD, L=0.2, K1={u(1.4, 1.6)}, FSE={u(-0.01, 0.01)}{slices}
QD: {prefix}QUAD, L=0.2, K1={-u(1.2, 1.35)}{slices}
SF: {prefix}SEXT, L=0.1, K2={u(0, 3)}{slices}
SD: {prefix}SEXT, L=0.1, K2={-u(0, 5)}{slices}
B: {bend}, L={u(1.1, 1.3)}, ANGLE="turn", E1={u(-0.05, 0.05)}, E2={u(-0.05, 0.05)}, &
   K1={-gradient * u(0, 0.05)}, K2={gradient * u(-0.2, 0.2)}, HGAP={gap * u(0.01, 0.02)}
D: DRIF, L={u(0.45, 0.55)}
Q: KQUAD, L=0.1, K1={u(-0.1, 0.1)}, N_SLICES=10{shifted()}
M: MULT, ORDER=2, KNL={u(-1, 1)}{shifted()}
O: KOCT, L=0.1, K3={u(-1e3, 1e3)}, N_SLICES=10{shifted()}
C: KICKER, L=0.1, HKICK={errors * u(-3e-5, 3e-5)}, VKICK={errors * u(-3e-5, 3e-5)}
H: LINE=(QF, SF, D, B, D, SD, QD)
CELL: LINE=(H, -H)
RING: LINE=(Q, M, 2*CELL, O, -2*(H, -H), C, 8*CELL)
"""


def by_elegant(folder):
    names = {"x": "m", "xp": "", "y": "m", "yp": "", "t": "s", "p": "m$be$nc"}
    head = [f'&column name={x}, type=double, units="{unit}" &end' for x, unit in names.items()]
    rows = [" ".join(map(str, [*point, 0, 6000])) for point in POINTS]
    lines = "SDDS1", *head, "&data mode=ascii &end", str(len(rows)), *rows, ""
    (folder / "a.in").write_text("\n".join(lines))
    (folder / "a.ele").write_text(RUN)
    (folder / "defns.rpn").write_text("1 atan 4 * sto pi pop\n")
    env = os.environ | {"RPN_DEFNS": str(folder / "defns.rpn")}

    def run(*words):
        return subprocess.run(words, cwd=folder, env=env, capture_output=True, check=True).stdout

    run("elegant", "a.ele")
    optics = run("sdds2stream", "a.twi", "-parameter=nux,nuy,dnux/dp,dnuy/dp").split()
    ends = run("sdds2stream", "a.out", "-column=x,xp,y,yp").split()
    return np.array(optics, float), np.array(ends, float).reshape(-1, 4)


def differences(text):
    """In tune, in chromaticity, and in position after TURNS over the amplitude."""
    with tempfile.TemporaryDirectory() as name:
        (path := Path(name, "a.lte")).write_text(text)
        optics, ends = by_elegant(path.parent)
        if not np.all(np.abs(np.sin(2 * np.pi * optics[:2])) > 0.2):
            return None  # Elegant finds it unstable, or next to a stop band
        m = qi.read_lattice(path, cache=False)
    momenta = POINTS[:, 1::2] / np.sqrt(1 + (POINTS[:, 1::2] ** 2).sum(axis=1, keepdims=True))
    q, p = POINTS[:, ::2].T, momenta.T
    for _ in range(TURNS):
        q, p = m(q, p)
    tunes = np.array([mode.tune for mode in qi.twiss(m)])
    return (
        np.abs((tunes - optics[:2] + 0.5) % 1 - 0.5).max(),
        np.abs(np.ravel(qi.chromaticity(m, terms=1)) - optics[2:]).max(),
        np.abs(np.transpose(q) - ends[:, ::2]).max() / POINTS.max(),
    )


if __name__ == "__main__":
    print(f"| Lattices | Tunes | Chromaticity | Position after {TURNS} turns |\n|---|---|---|---|")
    for k, (case, options) in enumerate(CASES.items()):
        found = filter(None, (differences(drawn([k, n], **options)) for n in range(100)))
        worst = np.max(list(islice(found, SEEDS)), axis=0)
        print(f"| {case} | {' | '.join(f'{x:.0e}' for x in worst)} |", flush=True)
