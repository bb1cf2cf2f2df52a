"""A ring's Taylor series, which takes longer than the invariants that follow from it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from quasinv.maps.kinds.chain import ChainModel
from quasinv.maps.kinds.model import Document, Model
from quasinv.maps.local.sampling import Component
from quasinv.store import work
from quasinv.store.cache import Cache

Known = dict[int, list[Component]]  # by degree


@contextmanager
def kept(model: Model, store: Cache | None, degree: int) -> Iterator[None]:
    """For a block that needs about this degree: lends it the stored series, and keeps a longer."""
    with ExitStack() as stack:
        if store is not None and isinstance(model, ChainModel):
            for own in {model, model.cell}:
                stack.enter_context(_kept(own, store, degree))
        yield


@contextmanager
def _kept(model: ChainModel, store: Cache, degree: int) -> Iterator[None]:
    known, key = model.once("series", Known), work.key_of("series", model.key)
    if max(known, default=0) < degree:
        known |= work.find(store, [key], _restore) or {}
    before = max(known, default=0)
    yield
    if (top := max(known, default=0)) > before:
        work.keep(store, key, f"{model.description}, degree {top}", _describe(top, known[top]))


def _describe(degree: int, parts: list[Component]) -> Document:
    values = np.array([[part[term] for term in parts[0]] for part in parts], float)
    return {"degree": degree, "exponents": list(parts[0]), "values": values}


def _restore(saved: Document) -> Known:
    terms = list(map(tuple, saved["exponents"]))
    return {saved["degree"]: [dict(zip(terms, x, strict=True)) for x in saved["values"].tolist()]}
