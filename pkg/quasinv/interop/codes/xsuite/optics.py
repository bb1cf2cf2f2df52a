"""Elements that are given as maps: LineSegmentMap and FirstOrderTaylorMap."""

import math

import numpy as np

from quasinv.arrays import Floats
from quasinv.interop.codes.xsuite.fields import Fields, Setting, Stages
from quasinv.maps.stages.arcs import EnergyDispersion, PhaseAdvance
from quasinv.maps.stages.dispersion import Dispersion
from quasinv.maps.stages.linear import Affine

_TRANSVERSE = "x", "px", "y", "py"


def affine(matrix: Floats, offset: Floats) -> Affine:
    return Affine(tuple(matrix.ravel().tolist()), tuple(offset.tolist()))


def segment(fields: Fields, _: Setting) -> Stages:
    centres = np.array([fields.array(f"{name}_ref") for name in _TRANSVERSE]).T
    before, after = np.array([fields.array(f"d{name}") for name in _TRANSVERSE]).T
    bases = np.zeros((2, 4, 4))  # from normalised coordinates, at each end
    for k, plane in ((0, "x"), (2, "y")):
        ends = zip(bases, fields.array("bet" + plane), fields.array("alf" + plane), strict=True)
        for basis, beta, alpha in ends:
            basis[k : k + 2, k : k + 2] = np.array([[beta, 0], [-alpha, 1]]) / math.sqrt(beta)
    tune_x, tune_y = ((fields["q" + p], *fields.array("coeffs_dq" + p)[1:]) for p in "xy")
    slopes = fields["det_xx"], (fields["det_xy"] + fields["det_yx"]) / 2, fields["det_yy"]
    inverse = np.linalg.inv(bases[0])
    return (
        Dispersion(*(-before).tolist()),
        affine(inverse, -inverse @ centres[0]),
        PhaseAdvance(tune_x, tune_y, slopes),
        affine(bases[1], centres[1]),
        Dispersion(*after.tolist()),
    )


def taylor_map(fields: Fields, setting: Setting) -> Stages:
    matrix = np.reshape(fields.array("m1"), (6, 6))[:4]
    offset = fields.array("m0")[:4] + matrix[:, 4] * setting.zeta / setting.speed
    x, px, y, py = matrix[:, 5].tolist()
    return affine(matrix[:, :4], offset), EnergyDispersion(x, px, y, py, setting.speed)
