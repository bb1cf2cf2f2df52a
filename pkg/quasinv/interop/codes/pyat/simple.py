"""The passes that take no integration: drifts, matrices and apertures."""

import numpy as np

from quasinv.interop.codes.pyat.attributes import Attributes
from quasinv.interop.codes.pyat.magnets import fringe_angle
from quasinv.interop.codes.pyat.refusals import refusal
from quasinv.maps.chain.symplectic import FORM
from quasinv.maps.stages.apertures import Ellipse, Rectangle
from quasinv.maps.stages.detuning import Detuning
from quasinv.maps.stages.dispersion import Dispersion
from quasinv.maps.stages.exact import Solenoid
from quasinv.maps.stages.faces import BendFace
from quasinv.maps.stages.linear import Drift, LinearMagnet, Shift
from quasinv.maps.stages.stage import Stage

_SYMPLECTIC = 1e-6  # pyAT's own matrices come from differences


def identity(e: Attributes) -> list[Stage]:
    return e.framed(e.limits())


def drift(e: Attributes) -> list[Stage]:
    limits = e.limits()
    return e.framed([*limits, Drift(e.number("Length")), *limits])


def rectangle(e: Attributes) -> list[Stage]:
    return [Rectangle(*e.numbers("Limits", 4, finite=False)[:4])]


def ellipse(e: Attributes) -> list[Stage]:
    return [Ellipse(*e.numbers("Axes", 2, finite=False)[:2])]


def corrector(e: Attributes) -> list[Stage]:
    (x, y), limits, scale = e.numbers("KickAngle", 2)[:2], e.limits(), e.scale
    kick, half = Shift(0.0, 0.0, scale * x, scale * y), Drift(e.number("Length") / 2)
    return e.framed([*limits, half, kick, half, *limits] if half.length else [*limits, kick], scale)


def matrix(e: Attributes) -> list[Stage]:
    stages, block = e.matrix("M66"), np.reshape(e.numbers("M66")[:36], (6, 6))[:4, :4]
    if (miss := np.abs(block.T @ FORM @ block - FORM).max()) > _SYMPLECTIC:
        fault = f"is not area-preserving, by {miss:.1e}"
        raise refusal(e.element, fault, "Give it a symplectic matrix, made with radiation off.")
    return e.framed(stages)


def solenoid(e: Attributes) -> list[Stage]:
    body = Solenoid(e.number("Length"), e.number("K"), False)
    return e.framed([body]) if body.ks else [body]  # switched off, it ignores its misalignment


def _gradient(e: Attributes) -> float:
    return e.numbers("PolynomB", 2)[1] if e.has("PolynomB") else e.number("K", 0)


def linear_quadrupole(e: Attributes) -> list[Stage]:
    return e.framed([LinearMagnet(e.number("Length"), _gradient(e), -_gradient(e))])


def linear_bend(e: Attributes) -> list[Stage]:
    length, k1, error = e.divisor("Length"), _gradient(e), e.number("ByError", 0)
    h = e.number("BendingAngle") / length
    entrance, exit_face = (BendFace(h, *fringe_angle(e, is_exit, h)) for is_exit in (False, True))
    body = LinearMagnet(length, h * h + k1, -k1, -h * error, h * (1 - error))
    return e.framed([entrance, body, exit_face])


def tune_shift(e: Attributes) -> list[Stage]:
    count, beta = e.whole("Chrom_MaxOrder") + 1, e.numbers("Beta", 2)[:2]
    if min(beta) <= 0:
        raise e.unfit("Beta", min(beta))
    chromaticity = tuple(tuple(e.numbers(name, 1)[:count]) for name in ("ChromX", "ChromY"))
    alpha, slopes = e.numbers("Alpha", 2)[:2], e.numbers("Detuning", 3)[:3]
    x, y, px, py = e.numbers("Dispersion", 4)[:4] if e.has("Dispersion") else [0.0] * 4
    twist = Detuning(tuple(beta), tuple(alpha), tuple(slopes), chromaticity)
    return e.framed([Dispersion(-x, -px, -y, -py), twist, Dispersion(x, px, y, py)])
