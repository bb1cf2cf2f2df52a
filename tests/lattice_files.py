"""One small ring in each host's language, and its tunes from thick-lens matrices."""

import math

import numpy as np

CELLS, KF, KD = 4, 1.1, -1.0
ANGLE = math.pi / CELLS

SEQUENCE = f"""! a ring of {CELLS} cells
qf: quadrupole, l=0.4, k1:=kf;
qd: quadrupole, l=0.4, k1:=kd;
sf: multipole, knl:={{0, 0, ksf}};
b: sbend, l=3, angle=pi/{CELLS}; /* a sector */
d: drift, l=0.3;
cell: line=(qf, sf, d, b, d, qd, d, b, d);
ring: line=({CELLS}*cell);
"""
STRENGTHS = f"kf = {KF / 2};\nkd = {KD / 2};\nksf = 0.2;\n"
ELEGANT = f"""! a ring of {CELLS} cells
% pi {CELLS} / sto turn
QF: KQUAD, L=0.4, K1={KF / 2}
qd: quadrupole, l=0.4, &
    k1={KD / 2}
SF: MULT, ORDER=2, KNL=0.2
B: CSBEND, L=3, ANGLE="turn"
D: DRIFT, L=0.3
HALF: LINE=(D, B, D)
CELL: LINE=(QF, SF, HALF, QD, HALF)
RING: LINE=({CELLS}*CELL)
"""


def thick(k, length):
    w = np.sqrt(complex(k))
    c, s = np.cos(w * length), length * np.sinc(w * length / np.pi)
    return np.array([[c, s], [-k * s, c]]).real


def tunes(kf=KF / 2, edge=(0.0, 0.0)):
    """`edge` is the focusing at each end of a bend, in x and in y."""
    found = []
    for sign, weak, lens in (1, (ANGLE / 3) ** 2, edge[0]), (-1, 0, edge[1]):
        end = np.array([[1, 0], [-lens, 1]])
        half = thick(0, 0.3) @ end @ thick(weak, 3) @ end @ thick(0, 0.3)
        cell = half @ thick(sign * KD / 2, 0.4) @ half @ thick(sign * kf, 0.4)
        found.append(CELLS * math.acos(np.trace(cell) / 2) / math.tau % 1)
    return found


def pyat_ring(*more, periodicity=CELLS):
    import at

    half = [at.Drift("d", 0.3), at.Dipole("b", 3, ANGLE, NumIntSteps=40), at.Drift("d", 0.3)]
    qf, qd = at.Quadrupole("qf", 0.4, KF / 2), at.Quadrupole("qd", 0.4, KD / 2)
    sf = at.ThinMultipole("sf", [0, 0, 0], [0, 0, 0.1])
    return at.Lattice([qf, sf, *half, qd, *half, *more], energy=2e9, periodicity=periodicity)


def xsuite_environment():
    import xtrack as xt

    env = xt.Environment()
    env["kf"] = KF / 2
    env.new("qf", xt.Quadrupole, length=0.4, k1="kf")
    env.new("qd", xt.Quadrupole, length=0.4, k1=KD / 2)
    env.new("b", xt.Bend, length=3, angle=ANGLE)
    env.new("d", xt.Drift, length=0.3)
    env.new_line(name="ring", components=CELLS * ["qf", "d", "b", "d", "qd", "d", "b", "d"])
    return env
