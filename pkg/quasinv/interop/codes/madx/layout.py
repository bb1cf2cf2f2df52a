"""PTC's settings, and the integrators that they name."""

from dataclasses import dataclass, replace

from quasinv import limits
from quasinv.errors import InputError, shown
from quasinv.interop.codes.madx.lattice import Node
from quasinv.interop.codes.madx.protocols import Madx
from quasinv.maps.stages.thick import LEAPFROG, YOSHIDA4, YOSHIDA6, Schedule, leapfrogs

MODELS, METHODS = (1, 2, 3), (2, 4, 6, 8)
_STRONG = 0.1  # radians
# Yoshida, Phys. Lett. A 150, 262 (1990), solution D of the eighth order.
_EIGHTH = (
    *(0.914844246229740, 0.253693336566229, -1.44485223686048, -0.158240635368243),
    *(1.93813913762276, -1.96061023297549, 0.102799849391985),
)
DRIFT_KICK = {
    2: LEAPFROG,
    4: YOSHIDA4,
    6: YOSHIDA6,
    8: leapfrogs([*_EIGHTH, 1 - 2 * sum(_EIGHTH), *_EIGHTH[::-1]]),
}
_NEWTON_COTES = {2: (1, 1), 4: (1, 4, 1), 6: (7, 32, 12, 32, 7), 8: (41, 216, 27, 272, 27, 216, 41)}


@dataclass(frozen=True)
class Layout:
    """What ptc_create_layout and ptc_setswitch are given.

    Model 0 is 1, with 2 in strong bends. Model 2 has the design orbit and optics nearly right in
    few steps. But it converges slowly in a quadrupole, and loses digits in a weak bend.
    """

    model: int = 0
    method: int = 6
    nst: int = 1
    exact: bool = True
    mad_mult: bool = True
    fringe: bool = False

    def of(self, node: Node) -> "Layout":
        """With the settings that the element has for itself."""
        model, nst, exact = (int(node.number(key, -1)) for key in ("model", "nst", "exact"))
        usual = self.model or 1 + (abs(node.number("angle")) > _STRONG)
        return replace(
            self,
            model=model if model in MODELS else usual,
            nst=nst if nst > 0 else self.nst,
            exact=bool(exact) if exact in (0, 1) else self.exact,
        )

    def __str__(self) -> str:
        model = self.model or f"1 (2 in bends of over {_STRONG} rad)"
        return f"model={model}, method={self.method}, exact={self.exact}, nst={self.nst}"


def checked(madx: Madx, given: dict[str, float], *, fringe: bool) -> Layout:
    """From the user's keywords. Those of PTC that are left out do not act at a fixed momentum."""
    for key, value in given.items():
        known = key in madx.command.ptc_create_layout and key == key.lower()
        if not (known and isinstance(value, int | float) and abs(value) < 1e300):
            raise InputError(f"ptc_create_layout has no number or flag {key}={shown(value)}.")
    for key, choices in ("model", MODELS), ("method", METHODS):
        if given.get(key, 2) not in choices:
            raise InputError(f"{key} must be one of {choices}, not {given[key]}.")
    return Layout(
        int(given.get("model", 2 if "nst" in given else Layout.model)),
        int(given.get("method", Layout.method)),
        limits.whole_number(given.get("nst", Layout.nst), "nst", 1, 100_000),
        bool(given.get("exact", Layout.exact)),
        bool(given.get("mad_mult", Layout.mad_mult)),
        fringe,
    )


def matrix_kick(layout: Layout) -> Schedule:
    """For the parts (matrix, excess of the drift, kick), whose last two sit at a rule's nodes."""
    matrix, excess, kick = range(3)
    if layout.method == 2 and layout.model == 2:
        return (matrix, 0.5), (excess, 0.5), (kick, 1.0), (excess, 0.5), (matrix, 0.5)
    weights = _NEWTON_COTES[layout.method]
    last, found = len(weights) - 1, list[tuple[int, float]]()
    for k, weight in enumerate(weights):
        share = weight / sum(weights)
        if 2 * k == last:
            found += [(excess, share / 2), (kick, share), (excess, share / 2)]
        else:
            found += [(kick, share), (excess, share)][:: 1 if 2 * k < last else -1]
        found += [(matrix, 1 / last)] * (k < last)
    return tuple(found)
