"""Chains made of other maps: of rings, of Taylor maps, or of one about another fixed point."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from quasinv import limits
from quasinv.arrays import Coordinates, Floats
from quasinv.errors import MapError
from quasinv.maps.chain import saved
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.saved_stages import typed
from quasinv.maps.chain.splitting import HOST
from quasinv.maps.kinds.chain import ChainModel
from quasinv.maps.kinds.lattice import LatticeModel
from quasinv.maps.kinds.model import Document, Model
from quasinv.maps.local import fixed_point
from quasinv.maps.local.jet import Jet
from quasinv.maps.local.truncation import Truncation
from quasinv.maps.planes import variables_of
from quasinv.maps.stages.polynomial import TaylorMap

_NEWTON_STEPS = 50
_CLOSED = 1e-10  # a search that stalls further off than this has failed


@dataclass(frozen=True, eq=False, repr=False)
class ComposedModel(ChainModel):
    """With a `guess`, it is about the fixed point of a whole step that this leads to.

    That need not be one of a cell, as inside an island. The chain keeps its own closed orbit, to
    which its magnets' steps are fitted, so that the map stays the same.
    """

    guess: Coordinates | None = None

    centre_cure = "Check the linear optics, or choose another with .around(q, p)."

    @cached_property
    def key(self) -> str:  # type: ignore[override]
        return repr((self.chain.key, self.own, self.degree, self.is_cell, self.guess))

    @property
    def first_guess(self) -> Coordinates:
        return self.guess or tuple(self.chain.guess[k] for k in self.own)

    @property
    def cells(self) -> int:
        return 1 if self.guess else self.repeats

    @cached_property
    def cell(self) -> ChainModel:
        return self if self.cells == 1 else replace(self, is_cell=True)

    @cached_property
    def whole_tunes(self) -> None:
        """The integer part of a tune cannot be told from a matrix or a table."""

    @cached_property
    def centre(self) -> Coordinates:
        if self.guess is None:
            return tuple(self.chain.orbit[list(self.own)].tolist())
        point, best = np.array(self.guess), np.inf
        for _ in range(_NEWTON_STEPS):
            matrix, image = self._linearised(point)
            size, slopes = np.abs(image - point).max(), matrix - np.eye(len(point))
            # Newton's method has reached the rounding when it stops gaining.
            if size == 0 or best / 2 < size < _CLOSED:
                return tuple(point.tolist())
            if not np.isfinite(matrix + size).all() or np.linalg.det(slopes) == 0:
                break
            best, point = size, point - np.linalg.solve(slopes, image - point)
        raise MapError(
            f"No fixed point was found near {fixed_point.text(self.guess)}. {self.centre_cure}"
        )

    def about(self) -> Document:
        return {**super().about(), "around": self.guess}

    def _linearised(self, point: Floats) -> tuple[Floats, Floats]:
        total, now = np.eye(4), self.in_four(*point[:, None]).T
        with np.errstate(all="ignore"):
            for _ in range(self.repeats):
                (matrix,), now = self.chain.open_table.linearise(now)
                total = matrix @ total
        return total[np.ix_(self.own, self.own)], now[0, list(self.own)]

    def check_area(self, jet: Jet) -> None:
        """A table is only symplectic about its own fixed point."""
        if any(isinstance(stage, TaylorMap) for stage in self.chain.stages):
            replace(self.series(jet.degree), moved=True).check_area(jet)


def around(model: Model, guess: Coordinates) -> ComposedModel | None:
    """None if the map is no chain, and cannot be one."""
    whole = model if isinstance(model, ChainModel) else in_turn([model], model.title)
    if whole is None:
        return None
    shared = {field.name: getattr(whole, field.name) for field in fields(ChainModel)}
    return ComposedModel(**shared, guess=guess)


def in_turn(models: Sequence[Model], name: str) -> ChainModel | None:
    """The maps in the order that a particle meets them. None if one chain cannot hold them."""
    first = models[0]
    is_power = all(model is first for model in models)
    parts = [_chain_of(model) for model in models[: 1 if is_power else None]]
    chains = [part for part in parts if part is not None]
    if len(chains) < len(parts) or len({chain.own for chain in chains}) > 1:
        return None
    lattices = [model for model in models if isinstance(model, ChainModel)]
    if is_power:
        cells = chains[0].chain.cells * len(models)
        chain = replace(chains[0].chain, cells=cells) if cells <= limits.CELLS else None
    else:
        chain = _joined(chains, lattices)
    if chain is None or not has_orbit(chain):
        return None
    truncation = Truncation.in_turn(model.truncation_in_chain for model in models)
    if is_power and lattices:
        return replace(lattices[0], chain=chain, name=name, truncation=truncation)
    degree = min((model.degree for model in models if model.degree), default=None)
    notes = tuple(dict.fromkeys(note for model in models for note in model.notes))
    own, units = chains[0].own, first.units
    return ComposedModel(chain, own, name, degree, notes, units, truncation=truncation)


def has_orbit(chain: Chain) -> bool:
    """A chain needs one to be tracked at all, which formulas and functions do not."""
    try:
        return chain.orbit is not None
    except MapError:
        return False


def _joined(parts: Sequence[ChainModel], lattices: Sequence[ChainModel]) -> Chain | None:
    """Only `lattices` have a momentum, apertures and an orbit in the plane that is left out."""
    others = [k for k in range(4) if k not in parts[0].own]
    settings = {
        (x.chain.delta, x.chain.apertures, tuple(x.chain.orbit[others].tolist() if others else ()))
        for x in lattices
    }
    count = sum(len(part.chain.elements) * part.chain.cells for part in parts)
    if len(settings) > 1 or count > limits.CHAIN_ELEMENTS:
        return None
    delta, apertures, outside = settings.pop() if settings else (0.0, False, (0.0,) * len(others))
    start = dict(zip(parts[0].own, parts[0].first_guess or (), strict=True))
    start |= zip(others, outside, strict=True)
    elements = tuple(x for part in parts for x in part.chain.elements * part.chain.cells)
    chain = Chain(elements, delta, 1, apertures, guess=tuple(start[k] for k in range(4)))
    if not any(part.chain.kicks for part in parts):
        return chain
    kicks: tuple[int, ...] = ()
    for part in parts:
        kicks += (part.chain.kicks or (HOST,) * len(part.chain.stages)) * part.chain.repeats
    period = kicks[: len(chain.stages)]
    return replace(chain, kicks=period) if period * chain.repeats == kicks else None


def _chain_of(model: Model) -> ChainModel | None:
    if (element := model.as_element()) is None:
        return model.as_chain()
    guess = (*model.centre, 0.0, 0.0)[:4]
    return ComposedModel(Chain((element,), guess=guess), tuple(range(model.variables)))


def restored(given: Document, variables: int) -> ChainModel:
    """The inverse of `document`, for both kinds of chain."""
    own, degree = variables_of(given["plane"]), given["degree"]
    if len(own) != variables:
        raise ValueError("its plane does not fit its number of variables")
    if degree is not None:
        limits.whole_number(degree, "degree", 1, limits.degree(variables))
    truncation = Truncation(*typed(given["truncation"], tuple[float, int]))
    if truncation.growth < 0 or not 0 < truncation.degree <= limits.DEGREE:
        raise ValueError("its truncation is out of range")
    values = (
        saved.restore(given),
        own,
        typed(given["name"], str),
        degree,
        typed(given["notes"], tuple[str, ...]),
        typed(given["units"], tuple[str, str]),
        typed(given["is_cell"], bool),
        truncation,
    )
    if "around" not in given:
        model = ChainModel(*values)
        return LatticeModel.restored(model, given) if "takes_fewest" in given else model
    guess = None if given["around"] is None else typed(given["around"], tuple[float, ...])
    if guess is not None and len(guess) != variables:
        raise ValueError("its fixed point does not fit its number of variables")
    return ComposedModel(*values, guess)
