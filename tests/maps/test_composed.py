"""Rings of arcs and compositions, tracked as chains, against their own formulas and parts."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import quasinv as qi
from cases import DATA
from quasinv.maps.kinds.chain import ChainModel
from quasinv.maps.kinds.function import FunctionModel

POINTS = {"x": (0.008, -0.001), "xy": ((0.008, 0.003), (-0.001, 0.0004))}


def drawn_ring(seed, plane):
    rng, parts = np.random.default_rng([19, seed]), []
    for _ in range(rng.integers(1, 6)):
        normal, skew = rng.normal(size=(2, 6)) * [1e-4, 0.01, 1, 30, 1e3, 1e4]
        parts += [
            qi.arc(tuple(rng.uniform(0, 1, 2)), tuple(rng.uniform(4, 6, 2)), rng.normal() / 3),
            qi.multipole([*normal[:2], "k2l", *normal[3:]], skew if plane == "xy" else ()),
            qi.straight("1/8"),
        ]
    return qi.ring(parts, plane=plane, k2l=rng.normal())


def tracked(m, q, p, **options):
    found = qi.track(m, q, p, 1, **options)
    return np.array([found.q, found.p])


@pytest.mark.parametrize("plane", POINTS)
@pytest.mark.parametrize("seed", range(8))
def test_a_ring_tracks_as_its_formulas_say(seed, plane):
    m, z = drawn_ring(seed, plane), POINTS[plane]
    for each in (m, m.subs(k2l=3), m @ m.subs(k2l=-2), qi.from_json(qi.to_json(m**2))):
        assert each.internal.as_chain() is not None
        assert each.units == ("m", "rad")
        assert tracked(each, *z) == pytest.approx(np.array(each(*z)), abs=1e-15)
    by_formulas = tracked(m, *z, parameters={"k2l": 3.0})
    assert by_formulas == pytest.approx(tracked(m.subs(k2l=3), *z), abs=1e-15)


def test_a_ring_without_a_closed_orbit_still_tracks():
    m = qi.ring([qi.multipole([1e-3, 0, 2.0]), qi.straight(2)])
    assert tracked(m, 0.0, 0.0) == pytest.approx([-2e-3, -1e-3])


@pytest.mark.parametrize(
    "link", [("q", "p + sin(q)"), ("q + p^2", "p"), ("q", "p + 1/(1 + q)"), ("p", "-q + p^2")]
)
def test_other_formulas_under_a_rings_name_are_not_taken_for_multipoles(link):
    text = qi.to_json(qi.ring([qi.arc(0.3), qi.straight(1)]))
    m = qi.from_json(text.replace('["q + (1)*p", "p"]', '["{}", "{}"]'.format(*link)))
    assert m.internal.as_chain() is None
    assert tracked(m, 0.3, 0.2) == pytest.approx(m(0.3, 0.2))


def test_a_name_makes_no_ring():
    m = qi.henon_cubic(0.3) ** 2
    assert qi.from_json(qi.to_json(m)).units == m.units == ("", "")
    assert qi.Map(replace(m.internal, name="ring of 2 elements")).units == ("", "")


@pytest.mark.parametrize("plane", POINTS)
def test_rings_and_tables_compose_to_chains(plane):
    table, lattice, z = qi.example_ring(plane), qi.demo_ring(plane), POINTS[plane]
    arcs = qi.ring([qi.arc((0.1, 0.15), 8), qi.multipole([0, 0, 0, 20])], plane=plane)
    pairs = (table, table), (table, lattice), (lattice, arcs), (arcs, table), (lattice, lattice**2)
    for second, first in pairs:
        both = second @ first
        assert isinstance(both.internal, ChainModel)
        assert tracked(both, *z) == pytest.approx(np.array(second(*first(*z))), abs=1e-15)
        assert both.matrix == pytest.approx(second.matrix @ first.matrix, abs=1e-12)
        assert both.degree == (9 if table in (first, second) else None)
        assert qi.from_json(qi.to_json(both)) == both == pickle.loads(pickle.dumps(both))
    assert qi.detuning(table**7) == pytest.approx(7 * qi.detuning(table), rel=1e-9)


def test_only_a_lattices_power_knows_its_whole_tunes():
    assert (qi.demo_ring() ** 3).internal.whole_tunes == pytest.approx((3 * 1.75328885,))
    assert (qi.example_ring() @ qi.demo_ring()).internal.whole_tunes is None


def test_a_composition_of_tables_holds_no_further_than_they_do():
    table = qi.example_ring()
    function = qi.from_function(lambda q, p: (q, p)) @ table
    assert function.internal.holds_to == pytest.approx(table.internal.holds_to)
    for m in (table**2, qi.from_json(qi.to_json(table @ table))):
        assert m.internal.holds_to == pytest.approx(table.internal.holds_to / 2 ** (1 / 9))


def test_a_table_about_a_closed_orbit_composes_and_tracks_back():
    table = qi.read_map(DATA / "ring.tfs")
    moved = qi.Map(replace(table.internal, origin=(2e-3, -1e-4)))
    m = moved**3
    assert m.fixed_point == pytest.approx((2e-3, -1e-4), abs=1e-16)
    assert m(0.01, 0.0) == pytest.approx(moved(*moved(*moved(0.01, 0.0))), abs=1e-16)
    assert qi.rem(m, 0.005, 0.0, 50) < 1e-10


def test_what_one_chain_cannot_hold_becomes_a_function():
    on = qi.demo_ring()
    off = qi.Map(replace(on.internal, chain=replace(on.internal.chain, delta=0.01)))
    for second in (off, qi.henon_cubic(0.3), qi.from_function(on)):
        assert isinstance((second @ on).internal, FunctionModel)
        assert (second @ on)(0.01, 0.0) == pytest.approx(second(*on(0.01, 0.0)), abs=1e-16)


@pytest.mark.slow
def test_a_power_of_a_lattice_looks_inside_an_island():
    m = qi.demo_ring()
    cycle = next(c for c in qi.cycles(m, 4) if c.kind == "centre")
    inside = (m**4).around(cycle.q[0] + 1e-4, cycle.p[0])
    assert inside.fixed_point == pytest.approx((cycle.q[0], cycle.p[0]), abs=1e-11)
    assert 2 * np.cos(2 * np.pi * inside.tune) == pytest.approx(cycle.trace, abs=1e-7)
    q, p = cycle.q[0] + 2e-4, cycle.p[0]
    assert inside(q, p) == (m**4)(q, p)
    K = qi.invariant(inside, 6)
    assert qi.tune(K, q, p) == pytest.approx(qi.tracked_tune(inside, q, p, 20_000), abs=1e-7)
    assert qi.from_json(qi.to_json(inside)).fixed_point == inside.fixed_point
    assert inside != m**4
    with pytest.warns(qi.QuasinvWarning, match="not its fixed point"):
        qi.invariant((qi.example_ring() ** 4).around(q, p), 6)
    with pytest.raises(qi.MapError, match="No fixed point was found near"):
        _ = m.around(5.0, 3.0).fixed_point
