"""PTC's elements of no length."""

import math

from quasinv.interop.codes.madx.fields import Field
from quasinv.interop.codes.madx.lattice import Node
from quasinv.maps.stages.dispersion import Dispersion
from quasinv.maps.stages.kicks import Multipole
from quasinv.maps.stages.linear import ThinLens
from quasinv.maps.stages.stage import Stage
from quasinv.maps.stages.thin_solenoid import ThinSolenoid


def bend_angles(node: Node, bv: float) -> tuple[float, float]:
    """The angles by which a multipole turns the frame, in x and in y."""
    normal, skew = ((*node.array(key), 0.0)[0] for key in ("knl", "ksl"))
    return (bv * normal, -bv * skew) if node.kind == "multipole" else (0.0, 0.0)


def thin_magnet(node: Node, field: Field, bv: float) -> list[Stage]:
    """A multipole, a kicker or a solenoid."""
    stages: list[Stage] = [Multipole(1.0, field.normal, field.skew)]
    (x, y), length = bend_angles(node, bv), node.number("lrad")
    if x or y:
        stages.append(Dispersion(0.0, x, 0.0, y))
        stages += [ThinLens(-x * x / length, -y * y / length)] if length > 0 else []
    if ksi := node.number("ksi"):
        ks = ksi / length if length else node.number("ks")
        stages += [ThinSolenoid(bv * ks, bv * ksi)] * bool(ks)
    return stages


def dipole_edge(node: Node, bv: float) -> list[Stage]:
    h, angle = bv * node.number("h"), node.number("e1")
    soft = 2 * h * node.number("hgap") * node.number("fint")
    vertical = angle - soft * (1 + math.sin(angle) ** 2) / math.cos(angle)
    return [ThinLens(h * math.tan(angle), -h * math.tan(vertical))]
