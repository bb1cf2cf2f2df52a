"""The costly part of a conversion in the cache: the check, the closed orbit and the steps."""

from collections.abc import Callable
from dataclasses import astuple, replace
from functools import partial

import numpy as np

from quasinv.arrays import Floats
from quasinv.interop.codes.host import Host, Request
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.table import Table
from quasinv.maps.kinds.model import Document
from quasinv.maps.stages.apertures import Limit
from quasinv.store import costs, work
from quasinv.store.cache import CacheChoice, choose

Finished = tuple[Chain, list[str]]  # with its steps chosen, and notes


def finished(
    chain: Chain,
    host: Host,
    request: Request,
    finish: Callable[[Host], Finished],
    cache: CacheChoice,
    source: str,
) -> Finished:
    """What `finish` gives, which depends on the host only through its answers to `track`.

    A host may read what its adapter does not. So it is asked the same questions again, and a hit
    needs the same answers, unless a `source` is given: text that determines them all.
    """
    has_work = request.check or request.steps != "host"
    store = choose(cache, pays=has_work and costs.conversion_is_slow(len(chain.stages)))
    if store is None:
        return finish(host)
    named = [(x.name, x.kind, x.approximate, len(x.stages)) for x in chain.elements]
    about = host.name, host.cells, host.tunes and list(host.tunes), source
    key = work.key_of("conversion", chain.key, named, about, astuple(request))
    if found := work.find(store, [key], partial(_restore, chain, None if source else host)):
        return found
    answers: list[tuple[Floats, int | None, Floats]] = []

    def track(points: Floats, stop: int | None) -> Floats:
        images = host.track(points, stop)
        answers.append((points.copy(), stop, images.copy()))
        return images

    made, notes = finish(replace(host, track=track))
    work.keep(store, key, host.name, {**_describe(made), "notes": notes, "answers": answers})
    return made, notes


def _describe(chain: Chain) -> Document:
    is_limited = chain.apertures and any(isinstance(x, Limit) for x in chain.stages)
    tables = [chain.table, chain.open_table] if is_limited else [chain.table]
    return {
        "key": chain.key,
        "kicks": chain.kicks,
        "orbit": chain.orbit,
        "rows": [table.rows for table in tables],
        "numbers": chain.numbers.values,  # which only grow, and so serve both
    }


def _restore(chain: Chain, host: Host | None, saved: Document) -> Finished | None:
    for points, stop, images in saved["answers"]:
        if host and not np.array_equal(host.track(points, stop), images, equal_nan=True):
            return None
    made = replace(chain, kicks=saved["kicks"] and tuple(saved["kicks"]))
    tables = [Table(x, saved["numbers"], np.array([len(x)], np.int64)) for x in saved["rows"]]
    vars(made).update(
        key=saved["key"],
        period=chain.period,
        orbit=saved["orbit"],
        table=tables[0],
        open_table=tables[-1],
    )
    return made, saved["notes"]
