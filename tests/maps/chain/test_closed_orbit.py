"""`subs` stays on the closed orbit that continues the ring's own."""

import numpy as np
import pytest

import chains
import quasinv as qi
from quasinv.maps.chain.chain import Chain
from quasinv.maps.stages.exact import ExactDrift
from quasinv.maps.stages.kicks import Multipole

pytestmark = pytest.mark.slow


def crept(elements, low, high, orbit):
    """The orbit at `high`, in steps that move it by under 3 mm. None if it ends before."""
    found = (chain := Chain(elements, high)).orbit_near(orbit)
    is_near = found is not None and abs(found - orbit).max() < 3e-3 and abs(high - low) < 5e-3
    # An orbit ends where the trace reaches 2, so one with a larger trace is another.
    if is_near and np.trace(chain.host_table.linearise(found[None])[0][0, :2, :2]) < 2:
        return found
    middle = (low + high) / 2
    if abs(high - low) < 1e-8 or (orbit := crept(elements, low, middle, orbit)) is None:
        return None
    return crept(elements, middle, high, orbit)


def test_past_the_integer_the_orbit_is_not_the_one_that_is_found_from_the_axis():
    m = qi.demo_ring()
    right = crept(m.internal.chain.elements, 0, 0.04, np.zeros(4))[:2]
    assert right[0] == pytest.approx(-0.097, abs=1e-3)
    assert m.internal.at(0.04).orbit[0] == pytest.approx(0.251, abs=1e-3)
    there = m.subs(delta=0.04)
    assert there.fixed_point == pytest.approx(right, abs=1e-7)
    assert qi.from_json(qi.to_json(there)).fixed_point == pytest.approx(right, abs=1e-7)
    assert there.subs(delta=0).fixed_point == pytest.approx(m.fixed_point, abs=1e-12)


def test_magnets_change_first_and_then_the_momentum():
    """So weak a sextupole decides which way the orbit turns at the integer."""
    m = qi.demo_ring()
    changed = (*m.internal.chain.elements, chains.element("s", Multipole(1.0, (0, 0, 1e-3))))
    right = crept(changed, 0, 0.04, np.zeros(4))
    assert right[0] == pytest.approx(0.251, abs=1e-3)
    assert m.internal.moved(0.04, changed).orbit == pytest.approx(right, abs=1e-9)
    # A ring that is there already keeps its own orbit.
    there = m.subs(delta=0.04).internal
    assert there.moved(0.04, changed).orbit == pytest.approx(there.chain.orbit, abs=1e-3)


def test_random_rings_give_the_continued_orbit_or_say_where_it_ends():
    rng, gap, outcomes = np.random.default_rng(1), chains.element("gap", ExactDrift(3.0)), []
    while len(outcomes) < 12:
        lenses = [
            (2e-4 * rng.normal(), s * rng.uniform(0.39, 0.41), rng.normal()) for s in [1, -1] * 4
        ]
        elements = tuple(x for k in lenses for x in (chains.element("q", Multipole(1.0, k)), gap))
        m = chains.ring(elements, steps="host", check=False, plane="x")
        for delta in rng.uniform(0, 0.25, 2) * [1, -1] if m.internal.is_stable else ():
            right = crept(elements, 0, delta, m.internal.chain.orbit)
            outcomes.append(right is None)
            if right is None:
                with pytest.raises(qi.MapError, match=r"continues its own: at delta = .* ends"):
                    m.subs(delta=delta)
            else:
                assert m.subs(delta=delta).fixed_point == pytest.approx(right[:2], abs=1e-9)
    assert set(outcomes) == {True, False}
