"""From pyAT's elements to stages, by each one's PassMethod."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from quasinv.interop.codes.probe import Unknown
from quasinv.interop.codes.pyat import devices, exact, magnets, simple
from quasinv.interop.codes.pyat.attributes import FRAMES, Attributes, NotFollowedError
from quasinv.interop.codes.pyat.protocols import Element
from quasinv.interop.codes.pyat.refusals import refusal, require_transverse
from quasinv.interop.codes.pyat.switches import each, opened, without
from quasinv.interop.codes.pyat.tracking import Beam
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.stages.stage import Stage

_PASSES: dict[str, Callable[[Attributes], list[Stage]]] = {
    "IdentityPass": simple.identity,
    "DriftPass": simple.drift,
    "AperturePass": simple.rectangle,
    "EAperturePass": simple.ellipse,
    "LongtAperturePass": lambda e: [],
    "CorrectorPass": simple.corrector,
    "Matrix66Pass": simple.matrix,
    "SolenoidLinearPass": simple.solenoid,
    "QuadLinearPass": simple.linear_quadrupole,
    "BendLinearPass": simple.linear_bend,
    "DeltaQPass": simple.tune_shift,
    "WiggLinearPass": devices.linear_wiggler,
    "GWigSymplecticPass": devices.wiggler,
    "IdTablePass": devices.kick_map,
    "ThinMPolePass": magnets.thin_multipole,
    "StrMPoleSymplectic4Pass": magnets.straight_multipole,
    "BndMPoleSymplectic4Pass": magnets.sector_bend,
    "BndMPoleSymplectic4E2Pass": magnets.second_order_bend,
    "BndStrMPoleSymplectic4Pass": exact.straight_bend,
    "ExactDriftPass": exact.drift,
    "ExactMultipolePass": exact.multipole,
    "ExactSectorBendPass": exact.sector_bend,
    "ExactRectangularBendPass": partial(exact.rectangular_bend, drifts=True),
    "ExactRectBendPass": partial(exact.rectangular_bend, drifts=False),
}


def translated(elements: Sequence[Element], beam: Beam) -> list[LatticeElement]:
    return each(partial(_element, beam=beam), elements)


def _element(element: Element, beam: Beam) -> LatticeElement:
    try:
        stages = _PASSES.get(element.PassMethod, _no_stages)(Attributes(element, beam))
    except NotFollowedError:
        stages = _probed(element, beam)
    length = float(getattr(element, "Length", 0.0))
    return LatticeElement(str(element.FamName), type(element).__name__, length, tuple(stages))


def _no_stages(e: Attributes) -> list[Stage]:
    raise NotFollowedError


def _probed(element: Element, beam: Beam) -> list[Stage]:
    bare, e = opened(element), Attributes(element, beam)
    require_transverse(bare, beam)
    try:
        if not (e.limits() and _heeds_apertures(bare, beam)):
            return [Unknown(partial(beam.track, [bare]))]
        # As in pyAT's own passes, they stand at both ends and move with the element.
        body = Unknown(partial(beam.track, [without(bare, FRAMES)]))
        return e.framed([*e.limits(), body, *e.limits()])
    except NotFollowedError:
        fault = "has apertures that cannot be placed"
        raise refusal(element, fault, "Put them in an Aperture of their own.") from None


def _heeds_apertures(bare: Element, beam: Beam) -> bool:
    """Many passes ignore them."""
    shut = bare.copy()
    shut.RApertures = np.array([0.5, 0.6, 0.5, 0.6])
    return bool(np.isnan(beam.track([shut], np.zeros((4, 1)))).any())
