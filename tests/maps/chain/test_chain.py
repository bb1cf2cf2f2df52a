import pickle

import numpy as np
import pytest

import quasinv as qi
from chains import element, fodo, ring
from quasinv import limits
from quasinv.maps.chain.splitting import SCHEMES
from quasinv.maps.stages.apertures import Ellipse, Rectangle
from quasinv.maps.stages.kicks import Multipole
from quasinv.maps.stages.linear import Affine, Drift, LinearMagnet

TUNES = 0.28, 0.31


def henon(*more, **options):
    """Each plane turns as in a focusing channel with beta = 1."""
    k = (2 * np.pi * np.array(TUNES)) ** 2
    turn = np.zeros((4, 4))
    for at, mu in zip((0, 2), np.sqrt(k), strict=True):
        turn[at : at + 2, at : at + 2] = [[np.cos(mu), np.sin(mu)], [-np.sin(mu), np.cos(mu)]]
    kick, arc = Multipole(1.0, (0, 0, -1.0)), Affine(tuple(turn.ravel().tolist()))
    return ring([element("kick", kick), *more, element("arc", arc)], **options)


def test_a_chain_is_the_map_that_its_formulas_give(instruction_set):
    m, formulas, start = henon(), qi.henon_4d(TUNES), ((np.linspace(0, 0.9, 70), 0.1), 0)
    ours, theirs = (qi.track(x, *start, 20, record=True) for x in (m, formulas))
    kept = theirs.lost_at < 0
    assert (ours.lost_at < 0).tolist() == kept.tolist()
    assert ours.orbit_q[0][:, kept] == pytest.approx(theirs.orbit_q[0][:, kept], abs=1e-9)
    assert qi.detuning(m) == pytest.approx(qi.detuning(formulas), rel=1e-13)
    for measure in (qi.tracked_tune, qi.lyapunov):
        found, right = (measure(x, (0.2, 0.1), 0, 256) for x in (m, formulas))
        assert found == pytest.approx(right, rel=1e-7)
    found, right = (qi.invariant(x, 6)((0.1, 0.05), 0) for x in (m, formulas))
    assert found == pytest.approx(right, rel=1e-11)


def test_one_plane_has_a_series_of_any_degree():
    m, right = henon(plane="x"), qi.ring([qi.multipole([0, 0, -2.0]), qi.arc(TUNES[0])])
    assert m.degree is None
    assert qi.twist(m, 12) == pytest.approx(qi.twist(right, 12), rel=1e-9)


def test_results_do_not_depend_on_company_or_threads():
    m, x = ring(fodo()), np.linspace(0, 0.08, 300)
    together = qi.track(m, (x, 0.005), 0, 60, threads=2)
    assert 0 < np.count_nonzero(together.lost_at > 0) < len(x)
    for k in (7, 100, 299):
        alone = qi.track(m, (x[k], 0.005), 0, 60, threads=1)
        assert np.array_equal(alone.q[0], together.q[0][k], equal_nan=True)
        assert alone.lost_at == together.lost_at[k]


def test_tracking_backwards_returns():
    m = ring(fodo(1))
    there = qi.track(m, (0.01, 0.005), 0, 30)
    assert qi.track(m, there.q, there.p, -30).q == pytest.approx((0.01, 0.005), abs=1e-12)


def test_a_loss_is_told_by_its_element():
    pipes = element("wide", Rectangle(-0.2, 0.2, -1, 1)), element("flat", Ellipse(1, 0.1))
    m, points = henon(*pipes), np.random.default_rng(0).uniform(-0.15, 0.15, (4, 200))
    found = qi.track(m, points[::2], points[1::2], 8)
    free = qi.track(qi.henon_4d(TUNES), points[::2], points[1::2], 7, record=True)
    x, y = free.orbit_q
    hits = np.stack([abs(x) > 0.2, x**2 + (y / 0.1) ** 2 > 1], axis=1).reshape(16, -1)
    first = hits.argmax(axis=0)
    assert m.elements == ("kick", "wide", "flat", "arc")
    assert found.lost_at.tolist() == np.where(hits.any(axis=0), first // 2 + 1, -1).tolist()
    assert found.lost_in.tolist() == np.where(hits.any(axis=0), first % 2 + 1, -1).tolist()
    assert (qi.track(henon(*pipes, apertures=False), points[::2], 0, 8).lost_at == -1).all()


def test_a_ring_is_a_value():
    m = ring(fodo(2))
    again = pickle.loads(pickle.dumps(m))
    assert qi.from_json(qi.to_json(m)) == m
    assert again == m == ring(fodo(2)) != ring(fodo(2), delta=1e-3)
    assert again((0.01, 0.01), 0) == m((0.01, 0.01), 0)


def test_equal_cells_are_found_and_whole_tunes_counted():
    cell = [
        element("channel", LinearMagnet(1.0, 4.0, 1.0)),
        element("s", Multipole(1, (0, 0, 1.0))),
    ]
    m = ring(cell * 3, cells=5).internal
    assert m.cells == 15
    assert m.whole_tunes == pytest.approx(np.array([30, 15]) / (2 * np.pi), rel=1e-13)
    assert m.cell.tunes == pytest.approx(np.array([2, 1]) / (2 * np.pi), rel=1e-13)
    assert henon().internal.whole_tunes is None


@pytest.mark.parametrize("kicks", SCHEMES)
def test_a_scheme_integrates_polynomials_to_its_order(kicks):
    gaps, weights = SCHEMES[kicks]
    places = np.cumsum(gaps)
    assert (len(weights), places[-1]) == (kicks, pytest.approx(1))
    for power in range(min(2 * kicks, 8)):
        assert weights @ places[:-1] ** power == pytest.approx(1 / (power + 1), abs=1e-14)


@pytest.mark.parametrize("seed", range(4))
def test_fewer_steps_keep_the_optics_and_the_tunes(seed):
    elements, delta = fodo(seed, drift=Drift) if seed % 2 else fodo(seed), 0.01 * (seed - 1)
    few, all_ = (ring(elements, delta=delta, steps=steps) for steps in ("fewest", "host"))
    assert len(few.internal.chain.table) < len(all_.internal.chain.table) / 2
    assert few.matrix == pytest.approx(all_.matrix, abs=1e-11)
    assert np.ravel(few(*all_.fixed_point)) == pytest.approx(np.ravel(all_.fixed_point), abs=1e-15)
    edge = qi.aperture_outline(all_, 256, angles=7).boundary[1:-1].T
    start = tuple(np.outer(edge, [0.3, 0.5, 0.7]).reshape(2, -1)), 0
    regular = qi.rem(all_, *start, 1024) < -10
    found, right = (np.array(qi.tracked_tune(m, *start, 512))[:, regular] for m in (few, all_))
    assert regular.sum() > 4
    assert found == pytest.approx(right, abs=1e-5)


def test_the_host_names_the_element_that_differs():
    ours, theirs = fodo(), fodo()
    # Too weak to be seen anywhere near the orbit.
    theirs[10] = element("gap", Multipole(1.0, (0,) * 7 + (1e7,)), *theirs[10].stages)
    ours[10] = element("culprit", *ours[10].stages)
    with pytest.raises(qi.MapError, match="does not agree.*'culprit'"):
        ring(ours, theirs)
    assert "It was not checked against its host." in ring(ours, theirs, check=False).notes


def test_a_lattice_past_the_limit_is_refused():
    with pytest.raises(qi.LimitError, match="elements"):
        ring([element("gap", Drift(1.0))] * (limits.CHAIN_ELEMENTS + 1))


def test_a_periodic_rings_tracked_tune_may_shift_by_over_half_a_turn():
    cell, ring_ = henon(plane="x"), henon(plane="x", cells=300)
    right = qi.tracked_tune(qi.ring([qi.multipole([0, 0, -2.0]), qi.arc(TUNES[0])]), 0.4, 0)
    assert 300 * abs(right - cell.tune) > 0.5
    assert qi.tracked_tune(ring_, 0.4, 0, 64) == pytest.approx(300 * right % 1, abs=1e-7)
