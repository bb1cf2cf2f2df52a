"""MAD-X's twiss as a witness, and how far it can be trusted."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from quasinv.arrays import Floats
from quasinv.interop.codes.madx.lattice import Lattice

_ORBIT, _TUNE = 1e-8, 1e-7  # the agreement asked for where twiss is exact
_SAFETY = 3  # on an estimate of what twiss leaves out, which is a sum of sizes without signs
_SEARCH = 1e-11  # twiss would stop its search for the orbit at 1e-6


@dataclass(frozen=True)
class Twiss:
    orbit: Floats  # with momenta in units of the design's, as PTC has them
    tunes: Floats
    offsets: Floats  # of the orbit from the axis of each node
    orbit_tolerance: float
    tune_tolerance: float


def twiss(madx: Any, lattice: Lattice, delta: float) -> Twiss:
    """Of the lattice, which must be the one in use.

    Twiss cuts each thick element's map off after the second order. About an orbit that is off
    the axis it therefore misses terms in the orbit's square, whose size sets the tolerances.
    """
    table = madx.twiss(deltap=repr(delta), tolerance=_SEARCH)
    nodes = lattice.nodes
    tunes = np.array([table.summary.q1, table.summary.q2])
    orbit = np.array([table[key][0] for key in ("x", "px", "y", "py")]) * ([1, 1 + delta] * 2)

    def ends(values: Floats) -> Floats:
        larger: Floats = np.maximum(values[: len(nodes)], values[1 : len(nodes) + 1])
        return larger

    def shift(*keys: str) -> Floats:
        return np.array([math.hypot(*(n.shifts.get(key, 0.0) for key in keys)) for n in nodes])

    def strength(order: int) -> Floats:
        """Integrated over the length."""
        keys, at = (f"k{order}", f"k{order}s"), slice(order, order + 1)
        arrays = [(n.array("knl"), n.array("ksl"), *n.errors.values()) for n in nodes]
        thin = np.array([sum(abs(sum(a[at])) for a in own) for own in arrays])
        total: Floats = thin + length * [math.hypot(*map(n.number, keys)) for n in nodes]
        return total

    length = np.abs([node.length for node in nodes])
    bend = np.abs([n.number("angle") + n.number("e1") + n.number("e2") for n in nodes])
    curvature = np.abs([n.number("angle") / (n.length or math.inf) + n.number("h") for n in nodes])
    curvature += np.abs([node.number("ks") for node in nodes])
    beta = ends(np.maximum(table.betx, table.bety))
    gamma = ends(np.maximum((1 + table.alfx**2) / table.betx, (1 + table.alfy**2) / table.bety))
    offset = ends(np.hypot(table.x, table.y)) + shift("dx", "dy")
    slope = ends(np.hypot(table.px, table.py)) + shift("dtheta", "dphi")
    gaps = [n.number("hgap") * max(n.number("fint"), n.number("fintx")) for n in nodes]
    lenses = np.abs([n.number("knll") / (n.number("cnll") or 1) ** 4 for n in nodes])
    small = slope**2 + (curvature * offset) ** 2 + delta**2
    missed = (
        small * (length * gamma + beta * (strength(1) + bend * curvature) * (length > 0))
        # It also takes the fringe of a bend as that of a particle on the axis.
        + 4 * beta * curvature**2 * np.abs(gaps) * np.sqrt(small)
        + 8 * beta * lenses * offset**2  # and an nllens as it is on its axis
        + beta * length * (strength(2) * offset) ** 2
        + beta * bend * strength(2) * offset * (slope + curvature * offset)
        + beta * strength(3) * offset**2 * np.minimum(1, length * np.sqrt(gamma / beta))
    )
    tune = _SAFETY * float(missed.sum()) / (4 * np.pi)
    # Both grow next to a stop band, and an error of the orbit feeds down in the sextupoles.
    moved = tune * float(offset.max()) / float(np.abs(np.sin(np.pi * tunes)).min())
    tune += moved * float((beta * strength(2)).sum()) / (4 * np.pi)
    tune /= math.sqrt(np.abs(np.sin(2 * np.pi * tunes)).min())
    return Twiss(orbit, tunes % 1, offset, _ORBIT + 2 * np.pi * moved, _TUNE + tune)
