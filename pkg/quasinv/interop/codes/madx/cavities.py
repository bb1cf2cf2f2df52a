"""A sequence's cavities, and the energy that its bends would radiate."""

import math

from quasinv.interop.codes.madx.lattice import Lattice, Node
from quasinv.interop.codes.madx.thin import bend_angles
from quasinv.maps.chain.rf import RF, radiated, rf_of, turn_time


def _bend(node: Node) -> tuple[float, float]:
    if node.kind == "multipole":
        return math.hypot(*bend_angles(node, 1.0)), node.number("lrad")
    return node.number("k0") * node.length or node.number("angle"), node.length


def rf(lattice: Lattice) -> RF | None:
    energy, mass = (1e9 * lattice.beam[key] for key in ("energy", "mass"))
    if not (lattice.cavities and energy > mass):
        return None
    momentum, charge, nodes = math.sqrt(energy**2 - mass**2), lattice.beam["charge"], lattice.nodes
    time = turn_time(sum(node.length for node in nodes), momentum, mass)
    cavities = [
        (1e6 * abs(charge) * volt, harmon or 1e6 * freq * time, math.tau * lag)
        for volt, harmon, freq, lag in lattice.cavities
    ]
    bends = [_bend(node) for node in nodes if node.kind in ("sbend", "rbend", "multipole")]
    hidden = next((str(node) for node in nodes if node.kind == "matrix"), "")
    return rf_of(cavities, momentum, mass, radiated(bends, momentum, mass, charge), hidden)
