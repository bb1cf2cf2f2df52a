"""From each of xtrack's classes to stages."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from quasinv.errors import QuasinvError
from quasinv.interop.codes.xsuite import frames, lenses, magnets, optics, simple
from quasinv.interop.codes.xsuite.elements import Entry
from quasinv.interop.codes.xsuite.fields import Fields, NoStagesError, Setting, Stages, data_of

_Rule = Callable[[Fields, Setting], Stages]

# Their stages depend on the setting's zeta.
TIMED: dict[str, _Rule] = {
    "BeamBeamBiGaussian3D": lenses.sliced_beam_beam,
    "FirstOrderTaylorMap": optics.taylor_map,
    "RFMultipole": lenses.rf_multipole,
    "SpaceChargeBiGaussian": lenses.space_charge,
}
_RULES: dict[str, _Rule] = {
    **TIMED,
    "BeamBeamBiGaussian2D": lenses.beam_beam,
    "DipoleEdge": magnets.dipole_edge,
    "Elens": lenses.electron_lens,
    "LineSegmentMap": optics.segment,
    "MagnetEdge": magnets.magnet_edge,
    "MultipoleEdge": magnets.multipole_edge,
    "NonLinearLens": lenses.nonlinear_lens,
    "SimpleThinBend": magnets.simple_bend,
    "SimpleThinQuadrupole": magnets.simple_quadrupole,
    "Solenoid": magnets.old_solenoid,
    "Wedge": magnets.lone_wedge,
    "Wire": lenses.wire,
}
_DRIFTS, _CAVITIES = ("Drift", "DriftExact", "Device"), ("Cavity", "CrabCavity")
_SLICE = re.compile(r"(Drift|Thick|Thin)(?:Exact)?Slice[A-Za-z]*?(Entry|Exit)?")
_GRADIENT = "xtrack's mat-kick-mat-exact is not quite symplectic in a curved gradient"
_CROSSED = "its det_xy and det_yx differ, as in no symplectic map, and their mean is taken"


@dataclass(frozen=True)
class Translation:
    stages: Stages
    approximate: str = ""


def length_of(entry: Entry) -> float:
    element = entry.element
    if not getattr(element, "isthick", False):
        return 0.0
    if entry.parent:
        return float(element.weight * entry.parent.element.length)
    return float(getattr(element, "length", 0.0))


def is_passive(entry: Entry) -> bool:
    """It may record a particle or stop it at a wall, but never moves one."""
    kind = entry.kind
    walled = kind.startswith("Limit") and kind in simple.STAGES
    return entry.is_xsuites and (walled or kind == "Marker" or kind.endswith("Monitor"))


def is_followed(entry: Entry) -> bool:
    """Whether its class has stages."""
    whole = entry.parent or entry
    known = (simple.STAGES, _RULES, magnets.CLASSES, _DRIFTS, _CAVITIES)
    return entry.is_xsuites and whole.is_xsuites and any(whole.kind in kinds for kinds in known)


def translate(entry: Entry, setting: Setting) -> Translation | None:
    """Nothing for an element that must be probed."""
    if not is_followed(entry):
        return Translation(()) if is_passive(entry) else None
    try:
        fields = Fields(data_of((entry.parent or entry).element))
        part = Fields(data_of(entry.element)) if entry.parent else None
        found = _slice(entry, fields, part, setting) if part else _whole(entry, fields, setting)
        if part and not entry.element.rot_and_shift_from_parent:
            return found
        stages = frames.placed(found.stages, fields, part, bool(entry.element.isthick))
    except QuasinvError:
        raise
    # A field or a model that another release has, or numbers for which xtrack gives NaN.
    except (LookupError, ArithmeticError, ValueError):
        return None
    return Translation(stages, found.approximate)


def _whole(entry: Entry, fields: Fields, setting: Setting) -> Translation:
    kind = entry.kind
    if kind in simple.STAGES:
        return Translation(simple.STAGES[kind](fields))
    if kind in _RULES:
        crossed = fields.get("det_xy") != fields.get("det_yx")
        return Translation(_RULES[kind](fields, setting), _CROSSED * crossed)
    if kind not in magnets.CLASSES:
        return Translation(_field_free(kind, fields, setting, 1.0))
    magnet = magnets.Magnet(kind, fields, setting)
    body = magnet.body()
    stages = *magnet.end(False), *magnet.inside(body), *magnet.end(True)
    return Translation(stages, _GRADIENT * body.is_approximate)


def _slice(entry: Entry, fields: Fields, part: Fields, setting: Setting) -> Translation:
    match = _SLICE.fullmatch(entry.kind)
    if not (match and entry.parent):
        raise NoStagesError
    (style, end), kind, weight = match.groups(), entry.parent.kind, part["weight"]
    if style == "Drift":
        return Translation(simple.drift(kind, fields, setting, weight))
    if kind not in magnets.CLASSES:
        return Translation(_field_free(kind, fields, setting, weight * (style == "Thick")))
    magnet = magnets.Magnet(kind, fields, setting)
    if end:
        return Translation(magnet.end(end == "Exit"))
    body = magnet.body(weight, thin=style == "Thin")
    return Translation(magnet.inside(body), _GRADIENT * body.is_approximate)


def _field_free(kind: str, fields: Fields, setting: Setting, weight: float) -> Stages:
    if kind in _DRIFTS:
        return simple.drift(kind, fields, setting, weight)
    if kind in _CAVITIES:
        return simple.cavity(fields, weight)
    raise NoStagesError
