"""What every adapter shares: from a host's elements to a ring that the host has confirmed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from quasinv import arrays, limits
from quasinv.arrays import Floats
from quasinv.errors import InputError, shown
from quasinv.maps.chain.rf import RF
from quasinv.maps.planes import variables_of

_STEPS = "fewest", "host"


@dataclass(frozen=True)
class Host:
    """The host's own view of the user's lattice, at the wanted momentum and with RF off.

    `track` takes points [x px y py, particle] through one cell, or with a `stop` to the entrance
    of that element. It has no apertures, and gives NaN for a lost particle.
    """

    name: str  # such as "Xsuite line"
    track: Callable[[Floats, int | None], Floats]
    cells: int = 1
    suspects: str = ""  # a sentence on what usually causes a mismatch, and the cure
    notes: tuple[str, ...] = ()
    tunes: Sequence[float] | None = None  # from its twiss, which is only worth a note
    held_by: str = ""  # an element whose stages are right at this momentum only
    rf: RF | None = None


@dataclass(frozen=True)
class Request:
    """The user's options, as every adapter takes them."""

    plane: str
    degree: int | None
    delta: float
    coupling: float
    check: bool
    steps: str
    apertures: bool

    @staticmethod
    def checked(
        *,
        plane: str,
        degree: int | None,
        delta: float,
        coupling: float,
        check: bool,
        steps: str,
        apertures: bool,
    ) -> Request:
        most = limits.degree(len(variables_of(plane)))
        degree = None if degree is None else limits.whole_number(degree, "degree", 1, most)
        delta = arrays.momentum(delta, "delta")
        if not isinstance(steps, str) or steps not in _STEPS:
            raise InputError(f'steps must be "fewest" or "host", not {shown(steps)}.')
        check, apertures = arrays.flag(check, "check"), arrays.flag(apertures, "apertures")
        coupling = arrays.positive(coupling, "coupling")
        return Request(plane, degree, delta, coupling, check, steps, apertures)

    @property
    def own(self) -> tuple[int, ...]:
        return variables_of(self.plane)
