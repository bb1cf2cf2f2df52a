"""From the elements that an adapter has translated to a ring that its host has confirmed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from quasinv.errors import InputError, MapError, NotSymplecticError
from quasinv.interop.codes import agreement, kept, probe
from quasinv.interop.codes.host import Host, Request
from quasinv.interop.vector_map import coupling_refusal
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.chain.fewest import with_fewest_steps
from quasinv.maps.chain.knobs import Knob
from quasinv.maps.chain.probes import Probes
from quasinv.maps.chain.symplectic import defects
from quasinv.maps.kinds.lattice import LatticeModel
from quasinv.maps.map import Ring
from quasinv.maps.stages.apertures import Limit
from quasinv.store.cache import CacheChoice

_NOTED, _DAMPED = 1e-9, 1e-4  # how far from symplectic the linear map is
_TWISS = 1e-6  # a smaller difference from the host's optics is not worth a note


def ring_of(
    host: Host,
    elements: Sequence[LatticeElement],
    request: Request,
    knobs: tuple[Knob, ...] = (),
    cache: CacheChoice = False,
    source: str = "",
) -> Ring:
    """`source` is text that determines the host's tracking, if there is any."""
    if not elements:
        raise InputError("The lattice has no elements.")
    known, fitted = probe.resolved(elements, request.delta, host.cells)
    chain = Chain(tuple(known), request.delta, host.cells, request.apertures, rf=host.rf)
    model = LatticeModel(chain, request.own, host.name, request.degree)
    model = replace(model, knobs=knobs, takes_fewest=request.steps != "host", held_by=host.held_by)
    finish = partial(_finished, model, request)
    chain, found = kept.finished(chain, host, request, finish, cache, source)
    notes = [*host.notes, *fitted, *_settings(chain), *found]
    return Ring(replace(model, chain=chain, notes=tuple(dict.fromkeys(notes))))


def _finished(model: LatticeModel, request: Request, host: Host) -> kept.Finished:
    """The checked chain with its steps chosen, and notes on both."""
    _require_finite(chain := model.chain)
    notes = _symplectic(chain)
    model.require_orbit_inside()
    if (size := model.coupling()) > request.coupling:
        linear = chain.host_table.linearise(chain.orbit[None])[0][0, :2, 2:]
        if request.degree != 1 or np.abs(linear).max() > request.coupling:
            raise coupling_refusal(host.name, size)
        notes.append("Its nonlinear terms drive the other plane, which is left out.")
    if request.check and not model.is_stable:
        model.require_stable()
    if request.check or request.steps != "host":
        probes = Probes.of(chain, request.own)
    if request.check:
        notes += agreement.confirmed(chain, host, probes, request.own)
    else:
        notes.append("It was not checked against its host.")
    if request.steps != "host" and model.is_stable:
        chain, error = with_fewest_steps(chain, probes, request.own)
        if chain.kicks is not None:
            notes.append(
                f"It takes {len(chain.open_table) * chain.repeats} nonlinear steps a turn for the "
                f"host's {len(chain.host_table) * chain.repeats}, which moves tunes by about "
                f'{max(error, 1e-16):.0e} at 0.7 of the aperture. steps="host" takes all.'
            )
    notes += _twiss(replace(model, chain=chain), host) if request.check else []
    return chain, notes


def _owners(chain: Chain) -> list[LatticeElement]:
    """The element of each stage."""
    return [element for element in chain.elements[: chain.period] for _ in element.stages]


def _require_finite(chain: Chain) -> None:
    steps, numbers = chain.host_steps, chain.numbers.values
    if np.isnan(numbers).any() or not np.isfinite(np.concatenate([np.zeros((1, 4)), *steps])).all():
        for element, stage in zip(_owners(chain), chain.stages, strict=True):
            if any(np.isnan([x.length * 0, *x.numbers]).any() for x in stage.steps(chain.delta)):
                raise MapError(f"The ring has no closed orbit: {element} holds NaN. Check it.")


def _symplectic(chain: Chain) -> list[str]:
    """Some of the hosts' own models are not quite. That gets a note, and damping is refused."""
    if (defect := defects(chain.host_table.linearise(chain.orbit[None])[0])[0]) < _NOTED:
        return []
    each = chain.by_element()
    matrices = each.linearise(each.through(chain.orbit[:, None])[:-1, :, 0])[0]
    worst = chain.elements[defects(matrices).argmax()]
    fault = f"is not area-preserving, by {defect:.0e}: look at {worst}."
    if defect > _DAMPED:
        raise NotSymplecticError(
            f"The ring {fault} Take out what damps the motion, or give a matrix all its digits."
        )
    return [f"The host's own linear map {fault}"]


def _settings(chain: Chain) -> Iterator[str]:
    if chain.repeats > 1:
        yield f"One turn is {chain.repeats} cells."
    if chain.delta:
        yield f"At delta = {chain.delta:g}."
    if not chain.apertures and any(isinstance(stage, Limit) for stage in chain.stages):
        yield "Apertures are left out."


def _twiss(model: LatticeModel, host: Host) -> list[str]:
    if host.tunes is None:
        return []
    # With strong coupling, which mode is called the first is a matter of convention.
    theirs = np.array([host.tunes[k // 2] for k in model.own[::2]])
    apart = min(np.abs((model.tunes - x + 0.5) % 1 - 0.5).max() for x in (theirs, theirs[::-1]))
    note = f"The host's twiss, which is not its tracking, has tunes that differ by {apart:.0e}."
    return [note] * bool(apart > _TWISS)
