"""Beam-beam, frozen space charge, electron lenses, wires and RF multipoles, as thin lenses."""

import math

import numpy as np

from quasinv.interop.codes.xsuite import frames
from quasinv.interop.codes.xsuite.fields import Fields, NoStagesError, Setting, Stages
from quasinv.interop.codes.xsuite.magnets import summed
from quasinv.interop.codes.xsuite.optics import affine
from quasinv.maps.stages.kicks import Multipole
from quasinv.maps.stages.lenses import GaussianLens, HollowLens, NonlinearLens, Wire
from quasinv.maps.stages.linear import Shift

# As xtrack's C code has them, which is not to the last digit as they are now defined.
_LIGHT, _CHARGE, _PERMITTIVITY, _ELECTRON = (
    299792458.0,
    1.60217662e-19,
    8.854187817620e-12,
    510998.928,
)
_LINE_CHARGE = _CHARGE / (2 * math.pi * _PERMITTIVITY)  # field times distance, for 1 e/m
_UPRIGHT = 1e-13  # a smaller correlation of x and y, in m^2, is ignored in two dimensions


def _upright(strength: float, sigma_x: float, sigma_y: float, fields: Fields) -> GaussianLens:
    if abs(sigma_x - sigma_y) < fields["min_sigma_diff"]:
        sigma_x = sigma_y = (sigma_x + sigma_y) / 2
    return GaussianLens(strength, sigma_x, sigma_y)


def _gaussian(strength: float, xx: float, xy: float, yy: float, fields: Fields) -> Stages:
    """From the second moments of the beam."""
    split = math.copysign(math.hypot(xx - yy, 2 * xy), xx - yy)
    angle = math.asin(2 * xy / split) / 2 if xy else 0.0
    if xy:
        xx, yy = (xx + yy + split) / 2, (xx + yy - split) / 2
    lens = _upright(strength, math.sqrt(xx), math.sqrt(yy), fields)
    return *frames.about_s(angle), lens, *frames.about_s(-angle)


def _centre(fields: Fields, name: str) -> float:
    return fields["ref_shift_" + name] + fields["other_beam_shift_" + name]


def _subtracted(fields: Fields, scale: float) -> Shift:
    x, y, px, py = (-scale * fields.get("post_subtract_" + q) for q in ("x", "y", "px", "py"))
    return Shift(x, y, px, py)


def beam_beam(fields: Fields, setting: Setting) -> Stages:
    scale, own, other = fields["scale_strength"], setting.speed, fields["other_beam_beta0"]
    charge = scale * fields["other_beam_q0"] * fields["other_beam_num_particles"]
    strength = _LINE_CHARGE * charge * setting.chi * setting.charge / setting.momentum
    strength *= (1 + own * other) / (own + other)
    xx, xy, yy = (fields["other_beam_Sigma_" + k] for k in ("11", "13", "33"))
    lens = _gaussian(strength, xx, xy * (abs(xy) > _UPRIGHT), yy, fields)
    centre = _centre(fields, "x"), _centre(fields, "y")
    return *frames.centred(*centre, lens), _subtracted(fields, scale)


def sliced_beam_beam(fields: Fields, setting: Setting) -> Stages:
    """A lens for each slice, where it meets the particle. The boost is taken to first order."""
    scale, cos = fields["scale_strength"], fields["_cos_phi"]
    zeta = setting.zeta - _centre(fields, "zeta")
    each = _LINE_CHARGE * scale * fields["other_beam_q0"] * setting.charge / setting.momentum
    centre = np.array([_centre(fields, name) for name in ("x", "px", "y", "py")])
    centre[::2] -= (
        zeta * fields["_tan_phi"] * np.array([fields["_cos_alpha"], fields["_sin_alpha"]])
    )

    def column(name: str) -> list[float]:
        return fields.array("slices_other_beam_" + name)[: int(fields["num_slices_other_beam"])]

    sigma = {k: column(f"Sigma_{k}_star") for k in (11, 12, 13, 14, 22, 23, 24, 33, 34, 44)}
    middles = zip(
        *(column(f"{q}_center_star") for q in ("x", "px", "y", "py", "zeta")), strict=True
    )
    stages: Stages = ()
    for k, (count, (x, px, y, py, z)) in enumerate(
        zip(column("num_particles"), middles, strict=True)
    ):
        if not count:
            continue
        s = (zeta / cos - z) / 2
        xx = sigma[11][k] + s * (2 * sigma[12][k] + s * sigma[22][k])
        xy = sigma[13][k] + s * (sigma[14][k] + sigma[23][k] + s * sigma[24][k])
        yy = sigma[33][k] + s * (2 * sigma[34][k] + s * sigma[44][k])
        ahead = np.diag([s / cos, 0.0, s / cos], 1)
        there, back = np.eye(4) + ahead, np.eye(4) - ahead
        origin = there @ centre + [x + s * px, 0.0, y + s * py, 0.0]
        lens = _gaussian(each * count * cos, xx, xy, yy, fields)
        stages += affine(there, -origin), *lens, affine(back, back @ origin)
    return *stages, _subtracted(fields, scale)


def space_charge(fields: Fields, setting: Setting) -> Stages:
    beam, density = (
        fields.part("fieldmap"),
        _density(fields.part("longitudinal_profile"), setting.zeta),
    )
    strength = _LINE_CHARGE * density * fields["length"] * setting.chi * setting.charge**2
    strength *= (setting.mass / setting.momentum) ** 2 * setting.speed / setting.momentum
    lens = _upright(strength, beam["sigma_x"], beam["sigma_y"], beam)
    return frames.centred(beam["mean_x"], beam["mean_y"], (lens,))


def _density(bunch: Fields, zeta: float) -> float:
    """Of a q-Gaussian, in particles for each metre."""
    if not bunch["_support_min"] < zeta < bunch["_support_max"]:
        return 0.0
    peak = bunch["number_of_particles"] * bunch["_sqrt_beta_param"] / bunch["_cq_param"]
    exponent, excess = -bunch["_beta_param"] * (zeta - bunch["_z0"]) ** 2, 1 - bunch["_q_param"]
    if abs(excess) < bunch["_q_tol"]:
        return peak * math.exp(exponent)
    return peak * math.pow(1 + excess * exponent, 1 / excess)


def electron_lens(fields: Fields, setting: Setting) -> Stages:
    """xtrack's kick grows with the particle's momentum, so it holds only at this delta."""
    energy, momentum = fields["voltage"] + _ELECTRON, setting.momentum * (1 + setting.delta)
    speeds = (
        math.sqrt(1 - (_ELECTRON / energy) ** 2) * momentum / math.hypot(momentum, setting.mass)
    )
    charge = fields["elens_length"] * fields["current"] / (_CHARGE * _LIGHT)
    strength = -_LINE_CHARGE * charge * setting.charge / setting.momentum * (1 + speeds) / speeds
    order = int(fields["polynomial_order"])
    in_mm = fields.array("coefficients_polynomial")[order::-1] if order else []
    lens = HollowLens(
        strength * (1 + setting.delta) / setting.chi,
        fields["inner_radius"],
        fields["outer_radius"],
        tuple(term * 1e3**n for n, term in enumerate(in_mm)),
        (fields["residual_kick_x"], fields["residual_kick_y"]),
    )
    return (lens,)


def wire(fields: Fields, setting: Setting) -> Stages:
    own, summed_over = fields["L_phy"], fields["L_int"]
    length = math.copysign(min(abs(own), abs(summed_over)), own * summed_over)
    strength = -2e-7 * fields["current"] * length * setting.charge * _LIGHT / setting.momentum
    lens = Wire(strength, own, summed_over)
    return *frames.centred(fields["xma"], fields["yma"], (lens,)), _subtracted(fields, 1.0)


def nonlinear_lens(fields: Fields, _: Setting) -> Stages:
    return (NonlinearLens(fields["knll"], fields["cnll"]),)


def rf_multipole(fields: Fields, setting: Setting) -> Stages:
    if fields.get("absolute_time"):
        raise NoStagesError
    late = math.tau * fields["frequency"] * setting.zeta / (setting.speed * _LIGHT)
    both = []
    for names in (("knl", "pn", "phase_n"), ("ksl", "ps", "phase_s")):
        terms = zip(
            *(fields.array(name)[: int(fields["order"]) + 1] for name in names), strict=True
        )
        felt = [k * math.cos(math.radians(lag) + phase - late) for k, lag, phase in terms]
        both.append(summed((setting.chi, felt)))
    return (Multipole(1.0, *both),)
