"""A kind of map needs nothing outside its own class."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytest

import quasinv as qi
from quasinv.maps.kinds.model import Model
from quasinv.maps.local.jet import Jet
from quasinv.maps.motion.differences import ByDifferences


@dataclass(frozen=True, eq=False, repr=False)
class Henon(Model):
    a: float

    variables, centre, description = 2, (0.0, 0.0), "a kind of its own"

    def step(self, q, p):
        return p + 0.0, self.a * p + p * p - q

    def expand(self, degree, bits):
        return Jet.of_floats([{(0, 1): 1.0}, {(1, 0): -1.0, (0, 1): self.a, (0, 2): 1.0}], degree)


class Recorded(ByDifferences):
    def step(self, *points):
        return self.model.step(*points)


class CompiledHenon(Henon):
    @cached_property
    def motion(self):
        return Recorded(self)


@pytest.mark.parametrize("kind", [Henon, CompiledHenon])
@pytest.mark.parametrize("seed", range(2))
def test_a_new_kind_is_tracked_expanded_and_saved(kind, seed, tmp_path):
    a = np.random.default_rng(seed).uniform(0.3, 1.5)
    m, known, x = qi.Map(kind(a)), qi.henon_quadratic(a), np.array([0.02, 0.05])
    assert m.internal.motion.compiled == (kind is CompiledHenon)
    assert qi.track(m, x, x, -20).q == pytest.approx(qi.track(known, x, x, -20).q, abs=1e-12)
    assert qi.tracked_tune(m, x, x, 256) == pytest.approx(qi.tracked_tune(known, x, x, 256))
    assert qi.invariant(m, 2)(x, x) == pytest.approx(qi.invariant(known, 2)(x, x), rel=1e-12)
    qi.save(m, tmp_path / "map.json")
    assert qi.load(tmp_path / "map.json").tune == pytest.approx(np.arccos(a / 2) / (2 * np.pi))
    with pytest.raises(qi.InputError, match="Only a formula"):
        qi.track(m, x, x, 1, parameters={"a": x})
