"""Bmad's map files against Bmad's own orbits, tunes and tracking, on drawn rings.

It needs `tao` on the path (conda-forge's bmad). With --samples it writes the tests' files again.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import quasinv as qi

SAMPLES = Path(__file__).parents[1] / "interop" / "formats" / "bmad"
TURNS, DELTAS, KICK = 50, (0.0, 2e-3, -2e-3), np.array([5e-4, 0.0, 5e-4, 0.0])
PTC = "*[tracking_method] = symp_lie_ptc\n*[mat6_calc_method] = symp_lie_ptc\n"


def drawn(seed, order, *, coupled=True, methods=PTC):
    """A proton ring's cell at v/c = 0.6, with a closed orbit."""
    draw = np.random.default_rng(seed).uniform
    return f"""parameter[geometry] = closed
parameter[particle] = proton
parameter[p0c] = 0.75 * m_proton
parameter[taylor_order] = {order}
d: drift, l = {draw(0.7, 0.9):.3f}
b: sbend, l = 1, angle = {draw(0.2, 0.35):.3f}, num_steps = 4
qf: quadrupole, l = 0.3, k1 = {draw(2.3, 2.7):.3f}, num_steps = 2
qd: quadrupole, l = 0.3, k1 = {draw(-2.1, -1.8):.3f}, num_steps = 2
sf: multipole, k2l = {draw(1, 3):.3f}, k3l = {draw(-20, 20):.3f}
sk: multipole, k1l = {draw(0.01, 0.04) * coupled:.4f}, t1
k: kicker, hkick = {draw(2e-4, 6e-4):.6f}, vkick = {draw(-4e-4, 4e-4) * coupled:.6f}
m: marker
ring: line = (k, qf, sf, d, b, sk, qd, d, m)
use, ring
{methods}"""


def tao(folder, lattice, *commands):
    """The rows of numbers that the commands print."""
    (folder / "ring.bmad").write_text(lattice + "no_digested\n")
    done = subprocess.run(
        ["tao", "-lat", "ring.bmad", "-noplot", "-noinit"],
        input="\n".join([*commands, "quit\n"]),
        cwd=folder,
        env=os.environ | {"OMP_NUM_THREADS": "1"},
        text=True,
        capture_output=True,
        check=True,
    )
    assert "ERROR" not in done.stdout, done.stdout
    rows = re.findall(r"^[-+\d.E ]+(?:;[-+\d.E ]+)+$", done.stdout, re.M)
    return np.array([row.split(";") for row in rows], float)


def listed(element, *more):
    names = ",".join([*(f"orbit.vec.{k}" for k in range(1, 5)), *more])
    return f"pipe lat_list -track_only 1@0>>{element}|model {names}"


def optics(folder, lattice, delta):
    start = f"particle_start[pz] = {delta}\n"
    (row,) = tao(folder, lattice + start, listed("end", "ele.a.phi", "ele.b.phi"))
    return row[:4], row[4:] / (2 * np.pi) % 1


def tracked(folder, lattice, delta, start, turns):
    """[turn, variable], element by element."""
    line = lattice.replace("use, ring", f"many: line = ({turns}*ring)\nuse, many")
    line = line.replace("= closed", "= open") + "beginning[beta_a] = 1\nbeginning[beta_b] = 1\n"
    line += "*[mat6_calc_method] = bmad_standard\n"  # quicker, and no part of the tracking
    for name, x in zip(("x", "px", "y", "py", "pz"), (*start, delta), strict=True):
        line += f"particle_start[{name}] = {x:.17g}\n"
    return tao(folder, line, listed("m"))


def as_element(julia):
    """A lattice of one taylor element, from what -scibmad prints."""
    orbit = re.search(r"v0_z = \[(.*?)\]", julia, re.S)[1]
    terms = re.findall(r"v_z\[(\d)\]\[\[(.*)\]\] =(.*)", julia)
    listing = "".join(f"{{{k}: {c}, {e.replace(',', ' ')}}},\n" for k, e, c in terms)
    head = drawn(0, 5).partition("d: drift")[0]
    return f"{head}t: taylor, {listing}ref_orbit = ({orbit})\nring: line = (t)\nuse, ring\n"


def write_files(folder, lattice):
    """The three forms, each written by Bmad."""
    tao(
        folder,
        lattice,
        "show -write table.txt taylor_map",
        "show -write map.jl taylor_map -scibmad",
    )
    tao(folder, as_element((folder / "map.jl").read_text()), "write bmad element.bmad")
    return [folder / name for name in ("table.txt", "map.jl", "element.bmad")]


def misses(m, orbit, tunes, turns):
    q, p = m.fixed_point
    point, path = orbit + KICK, []
    for _ in turns:
        path.append(point := np.transpose(m(point[::2], point[1::2])).ravel())
    ours = np.array([q[0], p[0], q[1], p[1]])
    return abs(ours - orbit).max(), abs(m.tunes - tunes).max(), abs(path - turns).max() / KICK[0]


def compare(folder):
    print("seed  Bmad tracks by  dp/p     orbit    tunes    50 turns, over the amplitude")
    for seed in range(1, 7):
        methods = PTC * (seed < 5)
        lattice, fifth = (drawn(seed, n, coupled=seed % 3 > 0, methods=methods) for n in (1, 5))
        paths = write_files(folder, fifth)
        for delta in DELTAS:
            orbit, tunes = optics(folder, lattice, delta)
            turns = tracked(folder, lattice, delta, orbit + KICK, TURNS)
            maps = [qi.read_map(path, plane="xy", delta=delta) for path in paths]
            worst = np.max([misses(m, orbit, tunes, turns) for m in maps], axis=0)
            how = "PTC" if methods else "bmad_standard"
            print(f"{seed:4}  {how:14} {delta:6}  ", *(f"{x:.1e} " for x in worst), flush=True)


def samples(folder):
    SAMPLES.mkdir(exist_ok=True)
    lattice, facts = drawn(0, 4), {}
    for path in write_files(folder, drawn(0, 2))[1:]:
        shutil.copy(path, SAMPLES)
    cavity = "rf: rfcavity, voltage = 1e4, harmon = 2\nring: line = (rf, "
    for name, text in {
        "table.txt": lattice,
        "flat.txt": drawn(0, 3, coupled=False),
        "off_momentum.txt": drawn(0, 2) + f"particle_start[pz] = {DELTAS[1]}\n",
        "rf.txt": drawn(0, 2, coupled=False).replace("ring: line = (", cavity),
    }.items():
        tao(folder, text, "show -write out.txt taylor_map")
        shutil.copy(folder / "out.txt", SAMPLES / name)
    for delta in DELTAS:
        orbit, tunes = optics(folder, lattice, delta)
        flat = optics(folder, drawn(0, 3, coupled=False), delta)
        facts[delta] = {
            "orbit": orbit.tolist(),
            "tunes": tunes.tolist(),
            "start": (orbit + KICK).tolist(),
            "after_20_turns": tracked(folder, lattice, delta, orbit + KICK, 20)[-1].tolist(),
            "flat": [*flat[0][:2], flat[1][0]],
        }
    (SAMPLES / "tracked.json").write_text(json.dumps(facts, indent=1) + "\n")


if __name__ == "__main__":
    if not shutil.which("tao"):
        print("Skipped: tao is not on the path.")
    else:
        with tempfile.TemporaryDirectory() as scratch:
            (samples if "--samples" in sys.argv else compare)(Path(scratch))
