"""Chains as values: saved, cached and scanned, and refused when a file is damaged."""

import copy
import json
import math
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from typing import get_args, get_type_hints

import numpy as np
import pytest

import quasinv as qi
from cases import python
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.chain.saved_stages import StageWriter, classes, restore
from quasinv.maps.stages.apertures import Polygon, Rectangle
from quasinv.maps.stages.arcs import PhaseAdvance
from quasinv.maps.stages.fitted import Fitted, GeneratingFunction
from quasinv.maps.stages.kick_map import KickMap
from quasinv.maps.stages.kicks import Potential
from quasinv.maps.stages.lenses import GaussianLens, HollowLens
from quasinv.maps.stages.linear import Affine, Shift
from quasinv.maps.stages.stage import Stage

POINT = (0.004, 0.002), (1e-4, -2e-4)
KICK = (0.0, 1e-5, 0.0, 2e-6, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
STAGES = (
    Shift(1e-4, -0.0, 0),
    Affine(tuple(np.eye(4).ravel().tolist())),
    Rectangle(-0.1, math.inf, -math.inf, 0.1),
    Polygon((-0.1, 0.1, 0.0), (-0.1, -0.1, 0.2)),
    Potential(1.0, ((3, 0, 0.1), (1, 2, -0.2))),
    GaussianLens(1e-8, 2e-3, 1e-3),
    HollowLens(1e-9, 1e-3, 5e-3, (0.0, 1.0)),
    PhaseAdvance((0.0, 1.0), (0.0,), (1.0, 2.0, 3.0)),
    KickMap(0.1, 2, (-0.1, 0.03, 0.1), (-0.1, 0.1), (1e-6,) * 12, (0.0,) * 12),
    Fitted(0.0, (GeneratingFunction((0.1,) * 4, 3, 0, 0, ((0, 0),), ((), KICK, KICK, KICK)),)),
)


def varied():
    """The demo ring with a stage of each shape that a file can hold."""
    model = qi.demo_ring("xy").internal
    more = LatticeElement("all", "insertion", 0.1, STAGES, "it is made up")
    kicks = model.chain.kicks + (-1,) * len(STAGES)
    chain = replace(model.chain, elements=(*model.chain.elements, more), kicks=kicks)
    return qi.Map(replace(model, chain=replace(chain, apertures=True), notes=("A note.",)))


def test_a_chain_and_its_invariants_read_back_exactly(tmp_path):
    m = varied()
    qi.save(K := qi.invariant(m, 3), tmp_path / "K.json")
    again = qi.load(tmp_path / "K.json")
    assert again == K and again.map == m
    assert again.map(*POINT) == m(*POINT)
    assert again.map.internal.chain.elements == m.internal.chain.elements
    assert (again.map.notes, again.map.description) == (m.notes, m.description)
    assert qi.read_map(tmp_path / "K.json") == m
    assert json.loads(qi.to_json(m))["version"] == 3


def test_a_saved_chain_opens_with_no_host(tmp_path):
    qi.save(m := varied(), path := tmp_path / "ring.json")
    code = f"import sys, quasinv as qi; print(qi.load({str(path)!r}).tunes[1], *sys.modules)"
    tune, *modules = python(code).communicate()[0].split()
    assert float(tune) == m.tunes[1]
    assert not {"at", "xtrack", "cpymad"} & set(modules)


def test_equal_stages_are_written_once():
    model = qi.demo_ring().internal
    elements = tuple(copy.deepcopy(x) for x in model.chain.elements * 20)
    long = json.loads(
        qi.to_json(qi.Map(replace(model, chain=replace(model.chain, elements=elements))))
    )
    short = json.loads(qi.to_json(qi.demo_ring()))
    assert all(long["map"][key] == short["map"][key] for key in ("stages", "designs"))


def test_every_field_of_every_stage_has_a_type_that_a_file_can_hold():
    def is_plain(hint):
        if inner := get_args(hint):
            return hint.__origin__ is tuple and all(x is ... or is_plain(x) for x in inner)
        return hint in (int, float, bool) or issubclass(hint, Stage)

    assert len(classes()) > 25
    for kind in classes().values():
        assert all(map(is_plain, get_type_hints(kind).values())), kind


@pytest.mark.parametrize("plane", ["x", "xy"])
def test_a_chain_with_a_degree_is_a_table(tmp_path, plane):
    whole = qi.demo_ring(plane)
    with pytest.raises(qi.InputError, match="with a degree"):
        qi.save(whole, tmp_path / "map.csv")
    qi.save(qi.Map(replace(whole.internal, degree=6)), tmp_path / "map.csv")
    table = qi.read_map(tmp_path / "map.csv", plane=plane)
    z = POINT if plane == "xy" else (0.004, 1e-4)
    assert table.degree == 6
    assert np.array(table(*z)) == pytest.approx(np.array(whole(*z)), abs=1e-11)
    for suffix in (".csv", ".tfs", ".c", ".f90"):
        qi.save(qi.invariant(whole, 2), path := tmp_path / f"K{suffix}")
        assert path.stat().st_size > 200


@pytest.mark.parametrize(
    ("stage", "change"),
    [
        (1, {"matrix": [1.0] * 15}),
        (1, {"offset": [0.0]}),
        (0, {"x": "inf"}),
        (0, {"x": math.nan}),
        (0, {"z": 1.0}),
        (3, {"xs": [0.0]}),
        (4, {"terms": [[-1, 0, 1.0]]}),
        (4, {"terms": [[10**12, 0, 1.0]]}),
        (5, {"sigma_x": -1.0}),
        (7, {"slopes": [1.0]}),
        (8, {"xs": [0.1, 0.0, -0.1]}),
        (8, {"first_order": [0.0]}),
        (8, {"slices": 0}),
        (9, {"reach": [0.1] * 3}),
        (9, {"degree": 4}),
        (9, {"momentum_degree": 4}),
        (9, {"cuts": [[2, 0]]}),
        (10, {"parts": [10]}),
        (10, {"delta": 0.01}),
    ],
)
def test_numbers_that_a_kernel_would_misread_are_refused(stage, change):
    writer = StageWriter()
    for each in STAGES:
        writer.place(each)
    assert tuple(restore(writer.entries, 0.0)[0][:9]) == STAGES[:9]
    writer.entries[stage] |= change
    with pytest.raises(ValueError, match=f"stage {stage}, a "):
        restore(writer.entries, 0.0)


@pytest.mark.parametrize(
    ("old", "new", "error", "words"),
    [
        ('"Potential"', '"Unknown"', qi.MapFileError, "'Unknown' is unknown"),
        ('"steps_count": 4', '"steps_count": 10000000000', qi.LimitError, "steps"),
        ('"matrix": [1.0', '"matrix": [1.01', qi.MapFileError, "area-preserving"),
        ('"kicks": [3', '"kicks": [4', qi.MapFileError, "kicks"),
        ('"plane": "xy"', '"plane": "x"', qi.MapFileError, "plane"),
        ('["all", ', '["all", -', qi.MapFileError, "valid int"),
    ],
)
def test_a_damaged_file_is_refused(old, new, error, words):
    with pytest.raises(error, match=words):
        qi.from_json(qi.to_json(varied()).replace(old, new))


def places(value):
    for key in value if isinstance(value, dict) else range(min(len(value), 30)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


@pytest.mark.parametrize("seed", range(4))
def test_any_damage_gives_a_refusal_or_a_map(seed):
    rng, refused = np.random.default_rng([19, seed]), 0
    text = qi.to_json(varied() if seed else qi.example_ring() ** 2)
    values = None, -1, 0, 1, 2, 10**9, 10**400, 1e308, -1e-308, 0.5, "x", True, [], [0], [[]], {}
    for _ in range(60):
        given = json.loads(text)
        found = list(places(given["map"]))
        holder, key = found[rng.integers(len(found))]
        holder[key] = values[rng.integers(len(values))]
        if rng.random() < 0.2:
            del holder[key]
        try:
            with warnings.catch_warnings(action="ignore"):
                m = qi.from_json(json.dumps(given))
                m(*(POINT if seed else (0.004, 0.0)))
        except qi.QuasinvError:
            refused += 1
    assert 20 < refused < 60


def test_a_chain_is_cached_by_its_content(tmp_path):
    cache, m = qi.Cache(tmp_path / "cache.sqlite"), qi.demo_ring("xy")
    K, chain = qi.invariant(m, 3, cache=cache), m.internal.chain
    renamed = replace(chain, elements=tuple(replace(x, name="e") for x in chain.elements))
    assert cache.lookup(qi.Map(replace(m.internal, chain=renamed)), 3)(*POINT) == K(*POINT)
    for other in (replace(chain, delta=1e-3), replace(chain, kicks=None)):
        assert cache.lookup(qi.Map(replace(m.internal, chain=other)), 3) is None
    assert cache.lookup(m**2, 3) is None


def test_chains_are_scanned_by_workers(tmp_path):
    def off_momentum(delta):
        return qi.Map(replace(model, chain=replace(model.chain, delta=delta)))

    model, deltas, cache = qi.demo_ring().internal, [-1e-3, 0.0, 1e-3], qi.Cache(tmp_path / "c")
    options = {"grid": {"delta": deltas}, "q": 0.004, "p": 0.0, "turns": 256, "cache": cache}
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        found = qi.scan(off_momentum, "tracked_tune", executor=pool, **options)
    (tunes,) = found.values.values()
    assert tunes.tolist() == [qi.tracked_tune(off_momentum(x), 0.004, 0.0, 256) for x in deltas]
    assert cache.verify().results == 3
