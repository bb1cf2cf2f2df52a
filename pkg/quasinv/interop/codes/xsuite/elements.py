"""Which of a line's elements and settings a one-turn map can hold, and what to say of them."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from quasinv.errors import InputError, MapError
from quasinv.interop.codes.optional import require

Named = list[tuple[str, Any]]

_RADIATING = 1, 2, 3  # values of radiation_flag; a slice has another, to follow its parent
_NO_RADIATION = "Turn it off with line.configure_radiation(model=None)."
_LEAVE_OUT = "Take it out of a copy of the line."
# xtrack tracks power series through these, but leaves out their transverse kicks.
_WRONG_AS_SERIES = "RFMultipole", "CrabCavity"
_FEEL_ZETA = *_WRONG_AS_SERIES, "SpaceCharge", "BeamBeamBiGaussian3D", "ElectronCloud"
_SHOWN = 3  # elements in one message


def kind(element: Any) -> str:
    return type(element).__name__


def label(name: str, element: Any) -> str:
    return f"{kind(element)} {name!r}"


def listed(elements: Iterable[tuple[str, Any]]) -> str:
    """The first of each class."""
    first: dict[str, str] = {}
    for name, element in elements:
        first.setdefault(kind(element), label(name, element))
    return ", ".join(list(first.values())[:_SHOWN]) + " and others" * (len(first) > _SHOWN)


def in_order(line: Any) -> Named:
    """Each element as a particle meets it, with a replica as what it stands for."""
    known, replica = line.element_dict, require("xtrack", "xsuite").Replica
    found = [(name, known[name]) for name in line.element_names]
    return [(name, e.resolve(line) if isinstance(e, replica) else e) for name, e in found]


def in_use(line: Any) -> dict[str, Any]:
    """With the parents of replicas and slices, which hold their strengths."""
    known, found = line.element_dict, {}
    for name in line.element_names:
        while name is not None and name not in found:
            found[name] = known[name]
            name = getattr(found[name], "parent_name", None)
    return found


def is_aperture(element: Any) -> bool:
    return _is_xtracks(element) and "Limit" in kind(element)


def is_passive(element: Any) -> bool:
    """It may stop or record a particle, but never moves one."""
    return is_aperture(element) or (_is_xtracks(element) and kind(element).endswith("Monitor"))


def _is_xtracks(element: Any) -> bool:
    return type(element).__module__.startswith("xtrack.")


def without_series(elements: Named) -> Named:
    """Those that xtrack's ready-made kernel for power series lacks, or gets wrong."""
    kernels = require("xtrack.prebuilt_kernel_definitions", "xsuite")
    good = {c for c in kernels.TPSA_SUPPORTED_ELEMENTS if c.__name__ not in _WRONG_AS_SERIES}
    return [
        (name, e)
        for name, e in elements
        if not is_passive(e) and (type(e) not in good or _tapered(e))
    ]


def _tapered(element: Any) -> bool:
    return bool(getattr(element, "delta_taper", False))


def feeling_zeta(elements: Named) -> Named:
    return [(name, e) for name, e in elements if any(part in kind(e) for part in _FEEL_ZETA)]


def has_rf(element: Any) -> bool:
    if kind(element) == "LineSegmentMap":
        return bool(element.longitudinal_mode_flag)
    return kind(element) in ("Cavity", "RFMultipole") and bool(element.voltage)


def refuse_unfit(line: Any) -> None:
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
    replica = require("xtrack", "xsuite").Replica
    for name, element in in_use(line).items():
        if not isinstance(element, replica) and (fault := _fault(element)):
            raise MapError(f"The line's {label(name, element)} {fault}")


def _fault(element: Any) -> str:
    def on(*fields: str) -> bool:
        return any(np.any(getattr(element, field, 0)) for field in fields)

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
    if kind(element).startswith("Random") or on("needs_rng"):
        return f"is random, so its turns differ. {_LEAVE_OUT}"
    if on("uncorrelated_gauss_noise", "correlated_gauss_noise"):
        return "adds random noise, so its turns differ. Build it without the gauss_noise options."
    if on("uncorrelated_rad_damping", "correlated_rad_damping"):
        return "damps the motion, which then has no invariant. Build it without damping."
    if kind(element) == "SpaceCharge3D":
        return "has a field with kinks on a grid. Put a SpaceChargeBiGaussian in its place."
    if kind(element) == "ElectronCooler" and on("current"):
        return "damps the motion, which then has no invariant. Set its current to 0."
    if kind(element) == "ACDipole" and on("volt") and not on("twiss_mode"):
        return "changes from turn to turn. Set its volt to 0."
    if kind(element) == "Exciter" and on("knl", "ksl") and on("samples"):
        return f"changes from turn to turn. {_LEAVE_OUT}"
    if on("absolute_time") and kind(element) == "CrabCavity" and on("crab_voltage"):
        return "changes from turn to turn. Set its absolute_time to False."
    return ""
