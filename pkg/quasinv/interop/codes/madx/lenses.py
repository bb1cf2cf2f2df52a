"""The elements that PTC lacks, as MAD-X's own tracking has them."""

import math

import numpy as np

from quasinv.interop.codes.madx.lattice import Lattice, Node
from quasinv.maps.chain.symplectic import FORM
from quasinv.maps.stages.lenses import GaussianLens, NonlinearLens, Wire
from quasinv.maps.stages.linear import Affine, Roll, Shift
from quasinv.maps.stages.stage import Stage

_LIGHT = 299_792_458.0  # m/s
_ROUNDING = 1e-13
_ROUND_BEAM = 1e-3  # MAD-X takes a beam for round if its variances differ by this share


def lens(node: Node, lattice: Lattice) -> list[Stage] | None:
    """The lens's stages, or None if it has to be probed."""
    stages: list[Stage] | None = None
    if node.kind == "matrix":
        stages = _matrix(node)
    elif node.kind == "nllens":
        tilt, strength, size = map(node.number, ("tilt", "knll", "cnll"))
        stages = [Roll(tilt), NonlinearLens(strength, size), Roll(-tilt)]
    elif node.kind == "beambeam" and node.number("bbshape", 1) == 1:
        stages = _centred(_beam(node, lattice), node.number("xma"), node.number("yma"))
    elif node.kind == "wire":
        stages = _wires(node, lattice)
    return stages


def _centred(stage: Stage, x: float, y: float) -> list[Stage]:
    return [Shift(-x, -y), stage, Shift(x, y)]


def _matrix(node: Node) -> list[Stage] | None:
    rows = range(1, 5)
    matrix = np.array([[node.number(f"rm{i}{j}", i == j) for j in rows] for i in rows], float)
    size = np.abs(matrix).T @ np.abs(FORM) @ np.abs(matrix)
    if (
        (np.abs(matrix.T @ FORM @ matrix - FORM) > _ROUNDING * size).any()
        or any(node.number(f"rm{i}6") for i in rows)
        or any(key.startswith("tm") for key in node.values)
    ):
        return None
    return [Affine(tuple(matrix.ravel().tolist()), tuple(node.number(f"kick{i}") for i in rows))]


def _beam(node: Node, lattice: Lattice) -> GaussianLens:
    beam = lattice.beam
    gamma, direction = beam["energy"] / beam["mass"], float(np.sign(node.number("bbdir", -1)))
    beta = math.sqrt(1 - 1 / gamma**2)
    charge = node.number("charge", 1.0) * (node.number("npart") or beam["npart"])
    strength = 2 * lattice.classical_radius * charge / gamma
    if not lattice.options.get("bb_ultra_relati"):
        speed = beta * (1 + (direction - 1) * direction / 2)
        strength *= (1 - beta**2 * direction) / (beta * speed * beam["charge"])
    x, y = node.number("sigx"), node.number("sigy")
    if abs(x * x - y * y) <= _ROUND_BEAM * (x * x + y * y):
        y = x
    return GaussianLens(strength, x, y)


def _wires(node: Node, lattice: Lattice) -> list[Stage]:
    beam, stages = lattice.beam, []
    rigidity = math.sqrt(beam["energy"] ** 2 - beam["mass"] ** 2) * 1e9 / _LIGHT
    for k, current in enumerate(node.array("current")):
        x, y, own, summed = (
            (*node.array(key)[k:], 0.0)[0] for key in ("xma", "yma", "l_phy", "l_int")
        )
        strength = -2e-7 * current * min(own, summed) / rigidity
        stages += _centred(Wire(strength, own, summed), x, y)
    return stages
