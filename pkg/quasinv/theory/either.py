"""An invariant of the plane, or a pair in four variables: what most functions take."""

from quasinv.errors import InputError
from quasinv.theory.coupled.invariant import InvariantPair
from quasinv.theory.plane.invariant import Invariant

AnyInvariant = Invariant | InvariantPair


def require_invariants(K: object) -> AnyInvariant:
    if not isinstance(K, AnyInvariant):
        raise InputError(
            f"Expected an invariant, or a whole pair of them, not {type(K).__name__}. "
            "Make one with invariant(m, order) or fit_invariant."
        )
    return K


def require_pair(K: object, what: str) -> InvariantPair:
    if not isinstance(pair := require_invariants(K), InvariantPair):
        raise InputError(f'{what} needs both planes. Make the map with plane="xy".')
    return pair
