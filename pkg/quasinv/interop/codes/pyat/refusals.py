"""What has no meaning at a fixed momentum."""

import re

import numpy as np

from quasinv.errors import MapError
from quasinv.interop.codes.pyat.protocols import Element
from quasinv.interop.codes.pyat.switches import label
from quasinv.interop.codes.pyat.tracking import Beam

_SAME_MOMENTUM = 1e-12  # a transverse pass method does not touch delta at all
_LATE = 1e-3  # in m of ct: far less than the wavelength of any RF
# Pass methods that may be left after disable_6d, which goes by an element's class.
_FAULTS = {
    r"Quant|Random": "is random",
    r"RadPass$": "radiates",
    r"Wake|Impedance|BeamLoading": "is collective",
    r"^Variable": "changes from turn to turn",
    r"Cavity|Change.?Ref": "changes the momentum",
}
_OTHER_PASS = (
    'In a copy of the lattice, give it another PassMethod, such as "IdentityPass" or "DriftPass".'
)


def refusal(element: Element, fault: str, cure: str) -> MapError:
    return MapError(f"The lattice's {label(element)} {fault}. {cure}")


def require_transverse(element: Element, beam: Beam) -> None:
    """Judges an element that we have no stages for, by its pass's name and then by tracking."""

    def unfit(fault: str) -> MapError:
        return refusal(element, f"{fault}, which a one-turn map cannot hold", _OTHER_PASS)

    for pattern, fault in _FAULTS.items():
        if re.search(pattern, element.PassMethod):
            raise unfit(fault)
    particles = beam.particles(np.full((4, 3), 1e-6))
    particles[5, 2] = _LATE
    end = beam.advance([element], particles)
    if not np.isfinite(end).all():
        return
    if np.ptp(end[:, :2], axis=1).max() > 0:
        raise unfit("is random")
    if abs(end[4, 0] - beam.delta) > _SAME_MOMENTUM:
        raise unfit("changes the momentum")
    # Such as a matrix with the RF in it, which disable_6d leaves on.
    if np.ptp(end[:5], axis=1).max() > _SAME_MOMENTUM:
        raise unfit("gives a kick that depends on the time of arrival")


def require_momentum_accepted(element: Element, delta: float) -> None:
    """A longitudinal aperture's limits on the time of arrival have no meaning with the RF off."""
    if element.PassMethod == "LongtAperturePass":
        least, most = element.Limits[:2]
        if not least <= delta <= most:
            raise MapError(
                f"The closed orbit is lost at {label(element)}, which takes delta from {least:g} "
                f"to {most:g}. Open it, or give apertures=False."
            )
