"""A chain for many nearby settings of its knobs, which remakes only the magnets that they set."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from uuid import uuid4

import numpy as np

from quasinv.arrays import Floats
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.chain.splitting import HOST, Splitter
from quasinv.maps.chain.table import Numbers, Table
from quasinv.maps.stages.apertures import Limit
from quasinv.maps.stages.stage import Stage


class Sketch:
    """`other` has the chain's elements with all knobs moved, and the same period.

    The stages in which the two differ keep their numbers of kicks. All others keep their steps, and
    so the orbit that those were fitted to. With the host's steps nothing is approximated.
    """

    def __init__(self, chain: Chain, other: Sequence[LatticeElement]) -> None:
        places = [(k, n) for k in range(chain.period) for n in range(len(chain.elements[k].stages))]
        pairs = zip(places, chain.stages, strict=True)
        moving = [i for i, ((k, n), stage) in enumerate(pairs) if other[k].stages[n] != stage]
        # Magnets that are alike at both settings stay so, and share the work.
        firsts: dict[tuple[Stage, Stage], tuple[int, int]] = {}
        self.chain, self.places = (
            chain,
            [
                firsts.setdefault((chain.elements[k].stages[n], other[k].stages[n]), (k, n))
                for k, n in (places[i] for i in moving)
            ],
        )
        # A magnet that is weak enough to count as linear here may not stay so.
        kicks = [chain.kicks[i] if chain.kicks else HOST for i in moving]
        self.kicks = np.array([count if count > 0 else HOST for count in kicks])
        self.between = {False: self._between(moving, False)}
        if chain.apertures and any(isinstance(stage, Limit) for stage in chain.stages):
            self.between[True] = self._between(moving, True)
        self.entrances = np.empty((0, 4))  # of those that are split
        if split := [moving[k] for k in np.flatnonzero(self.kicks != HOST)]:
            orbit = chain.by_stage.through(chain.orbit[:, None])[1:-1:2, :, 0]
            self.entrances = orbit[np.searchsorted(chain.nonlinear, split)]
        self.numbers = chain.numbers.values

    def _between(self, moving: list[int], apertures: bool) -> list[Floats]:
        """The steps before, between and after the stages that move."""
        pairs = zip(self.chain.stages, self.chain.steps, strict=True)
        steps = [x if apertures or not isinstance(stage, Limit) else x[:0] for stage, x in pairs]
        ends = pairwise([-1, *moving, len(steps)])
        return [np.concatenate([np.empty((0, 4)), *steps[a + 1 : b]]) for a, b in ends]

    def at(self, elements: tuple[LatticeElement, ...]) -> Chain:
        """The chain of these elements. Its orbit and optics are those of the sketch's steps."""
        numbers = Numbers()
        numbers.add(self.numbers[1:])
        steps = self._steps([elements[k].stages[n] for k, n in self.places], numbers)
        tables = {}
        for apertures, (first, *rest) in self.between.items():
            parts = [x for pair in zip(steps, rest, strict=True) for x in pair]
            tables[apertures] = Table.of([first, *parts], numbers.values)
        made = replace(self.chain, elements=elements, kicks=None)
        vars(made).update(
            key=f"sketch {uuid4()}",  # no cache may take it for the ring with the host's steps
            period=self.chain.period,
            host_table=tables[False],
            open_table=tables[False],
            table=tables[max(tables)],
        )
        return made

    def _steps(self, stages: list[Stage], numbers: Numbers) -> list[Floats]:
        delta, split = self.chain.delta, np.flatnonzero(self.kicks != HOST)
        distinct = {id(stage): stage for stage in stages}
        encoded = {key: numbers.encoded(stage.steps(delta)) for key, stage in distinct.items()}
        steps = [encoded[id(stage)] for stage in stages]
        if len(split):
            hosts = Table.of([steps[k] for k in split], numbers.values, apart=True)
            optics = self.entrances, *hosts.linearise(self.entrances)
            splitter = Splitter([stages[k] for k in split], delta, numbers, optics)
            for count in np.unique(self.kicks[split]).tolist():
                chosen = np.flatnonzero(self.kicks[split] == count).tolist()
                for n, fewer in splitter.split(chosen, count).items():
                    steps[split[n]] = fewer
        return steps
