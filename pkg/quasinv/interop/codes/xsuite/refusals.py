"""Which of a line's elements and settings a one-turn map can hold."""

import numpy as np

from quasinv.errors import InputError, MapError
from quasinv.interop.codes.xsuite.protocols import Element, Line

_RADIATING = 1, 2, 3  # values of radiation_flag; a slice has another, to follow its parent
_NO_RADIATION = "Turn it off with line.configure_radiation(model=None)."
_LEAVE_OUT = "Take it out of a copy of the line."


def refuse_line(line: Line) -> None:
    """Raise unless each turn is the same symplectic map for every particle."""
    if line.particle_ref is None:
        raise InputError("The line has no reference particle. Set line.particle_ref.")
    if line.mode == "compose":
        raise InputError("The line is still being composed. Call line.end_compose().")
    if not line.element_names:
        raise InputError("The line has no elements.")
    if line.enable_time_dependent_vars:
        raise MapError(
            "The line has time-dependent variables, so its turns differ. Set "
            "line.enable_time_dependent_vars = False, and line['t_turn_s'] to the wanted time."
        )
    if line.energy_program is not None:
        raise MapError(
            "The line has an energy_program, so its turns differ. Give a line without one, with "
            "particle_ref at the wanted energy."
        )


def refuse_element(name: str, element: Element, plane: str) -> None:
    if fault := _fault(element, plane):
        raise MapError(f"The line's {type(element).__name__} {name!r} {fault}")


def _fault(element: Element, plane: str) -> str:
    kind = type(element).__name__

    def on(*fields: str) -> bool:
        return any(np.any(getattr(element, field)) for field in fields if hasattr(element, field))

    # As for xtrack, an element that does not say is collective. Its twiss takes these as drifts.
    if getattr(element, "iscollective", True):
        return (
            "is collective or is tracked in Python, so Xsuite has no map of one particle through "
            "it. Put a frozen (weak-strong) element or a drift in its place."
        )
    if getattr(element, "radiation_flag", 0) in _RADIATING or on(
        "flag_beamstrahlung", "flag_bhabha"
    ):
        return f"has radiation on, so the motion has no invariant. {_NO_RADIATION}"
    if kind.startswith("Random") or on("needs_rng"):
        return f"is random, so its turns differ. {_LEAVE_OUT}"
    if on("uncorrelated_gauss_noise", "correlated_gauss_noise"):
        return "adds random noise, so its turns differ. Build it without the gauss_noise options."
    if on("uncorrelated_rad_damping", "correlated_rad_damping"):
        return "damps the motion, which then has no invariant. Build it without damping."
    if kind == "SpaceCharge3D":
        return "has a field with kinks on a grid. Put a SpaceChargeBiGaussian in its place."
    if kind == "ElectronCooler" and on("current"):
        return "damps the motion, which then has no invariant. Set its current to 0."
    if kind == "ACDipole" and on("volt") and not on("twiss_mode"):
        return "changes from turn to turn. Set its volt to 0."
    if kind == "Exciter" and on("knl", "ksl") and on("samples"):
        return f"changes from turn to turn. {_LEAVE_OUT}"
    if on("absolute_time") and kind == "CrabCavity" and on("crab_voltage"):
        return "changes from turn to turn. Set its absolute_time to False."
    if kind == "LineSegmentMap" and plane == "xy" and element.det_xy != element.det_yx:
        return "is not area-preserving, as its det_xy and det_yx differ. Make them equal."
    return ""
