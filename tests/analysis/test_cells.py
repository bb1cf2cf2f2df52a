"""Periodic rings are analysed by their cell. Tracking of whole turns is the judge."""

import json
from fractions import Fraction

import numpy as np
import pytest

import quasinv as qi
from quasinv.analysis.cell import cell_of, ring_invariant
from quasinv.cli import options
from quasinv.cli.main import main
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.kinds.chain import ChainModel
from quasinv.maps.stages.kicks import Multipole
from quasinv.maps.stages.linear import LinearMagnet

BETA = 5.0


def periodic(tunes, cells, kick=(0, 0, 3), planes=2):
    """Even focusing, with these tunes for each cell and BETA in x, and one thin multipole."""
    length = 2 * np.pi * tunes[0] * BETA
    kx, ky = ((2 * np.pi * tune / length) ** 2 for tune in tunes)
    stages = [LinearMagnet(length / 16, kx, ky)] * 16 + [Multipole(1.0, tuple(map(float, kick)))]
    elements = tuple(LatticeElement("e", "magnet", 0.0, (stage,)) for stage in stages)
    return qi.Map(ChainModel(Chain(elements, cells=cells), (0, 1, 2, 3)[: 2 * planes]))


def drawn(seed, planes):
    rng = np.random.default_rng(seed)
    tunes, cells = rng.uniform(0.05, 1.95, 2).tolist(), int(rng.integers(2, 13))
    return periodic(tunes, cells, (0, 0, *rng.normal(size=2) * [3, 100]), planes)


def apart(first, second):
    return np.abs((np.subtract(first, second) + 0.5) % 1 - 0.5)


@pytest.mark.parametrize("seed", range(4))
def test_random_rings_of_one_plane(seed):
    m = drawn(seed, 1)
    found = qi.analyse(m)
    K, q = found.invariant, np.linspace(0, 0.99, 50) * found.trusted_amplitude
    errors = apart(found.tune(q, 0), qi.tracked_tune(m, q, 0, 20_000))
    assert K.map is m and found.trusted_amplitude > 0
    assert (errors <= qi.tune_error(K, q, 0) + 1e-12).all() and errors.max() < 1e-4
    assert K.coefficient(p=2) == pytest.approx(abs(m.matrix[0, 1]), rel=0.02)


@pytest.mark.parametrize("seed", range(2))
def test_random_rings_of_two_planes(seed):
    m = drawn(seed, 2)
    K = qi.invariant(m, 5)
    reach = qi.trusted_amplitude(K)
    q = np.outer([0.8, 0.55], np.linspace(0.1, 1, 8) * reach)
    errors = apart(qi.tune(K, q, 0), qi.tracked_tune(m, q, 0, 20_000))
    assert (errors <= np.add(qi.tune_error(K, q, 0), 1e-12)).all() and errors.max() < 1e-4
    beam = qi.footprint(K, [(reach / 5) ** 2 / x.beta for x in qi.twiss(m)], radii=6, angles=3)
    errors = apart(beam.tunes, qi.tracked_tune(m, beam.q, beam.p, 20_000))
    assert beam.trusted[:, 0].all() and errors[:, beam.trusted].max() < 1e-6


def test_a_resonance_that_the_cells_cancel_does_not_end_the_trust():
    m = periodic((2.3337 / 8, 0.2), 8, planes=1)
    found = qi.analyse(m)
    q = np.linspace(0, found.trusted_amplitude, 30)
    tunes = found.tune(q, 0)
    assert tunes.min() < 0.325 < 1 / 3 < tunes.max()
    assert apart(tunes, qi.tracked_tune(m, q, 0)).max() < 1e-4


def test_a_frequency_map_follows_a_shift_of_more_than_half_a_turn():
    tunes, kick, x = (0.281, 0.187), (0, 0, 0, 1000), np.linspace(1e-3, 7e-3, 7)
    expected = np.array(qi.tracked_tune(periodic(tunes, 1, kick), (x, 1e-4), 0))
    assert 50 * np.ptp(expected[0]) > 0.6
    found = qi.frequency_map(periodic(tunes, 50, kick), x, 1e-4, 256)
    assert apart(found.tunes, 50 * expected).max() < 1e-7


def test_the_best_series_is_the_rings_own_where_nothing_is_left_to_choose():
    m = periodic((0.281, 0.187), 6)
    ours, theirs = qi.best_invariant(m, 1e-4, max_order=1), qi.invariant(m, 1)
    assert (ours.map, ours.order) == (m, 1)
    q = np.array([[1e-2, -2e-2], [3e-2, 1e-2]])
    assert np.array(ours(q, q / 7)) == pytest.approx(np.array(theirs(q, q / 7)), rel=1e-10)


def test_the_constants_are_scaled_with_the_series():
    m = periodic((0.281, 0.187), 6)
    K, plain = ring_invariant(m, qi.invariant(cell_of(m), 2)), qi.invariant(m, 2, "plain")
    q, p = (2e-2, -1e-2), (1e-3, 3e-3)
    first, second = qi.invariant(m, 0)(q, p)
    added = np.array(K.constants) @ [first**2, first * second, second**2]
    assert np.subtract(K(q, p), plain(q, p)) == pytest.approx(added, rel=1e-8)


def test_drift_is_still_that_of_a_whole_turn():
    m = periodic((0.281, 0.187), 6, planes=1)
    K, point = qi.invariant(m, 2), (2e-3, 1e-4)
    image = m(*point)
    by_q, by_p = K.gradient(*image)
    expected = abs(K(*image) - K(*point)) / np.hypot(by_q, by_p / BETA)
    assert qi.drift(K, *point, turns=1) == pytest.approx(expected, rel=1e-2)


def test_islands_and_saddles_count_whole_turns():
    m = periodic((0.255, 0.2), 6, (0, 0, 0, -100), planes=1)
    found = qi.analyse(m)
    chain = found.islands[0]
    assert (chain.tune, chain.period, len(chain.centres)) == (Fraction(1, 2), 2, 4)
    assert qi.tracked_tune(m, chain.centres[0].q, chain.centres[0].p) == pytest.approx(0.5)
    assert [cycle.period for cycle in found.region.cycles] == [2, 2]
    for cycle in found.region.cycles:
        assert cycle.map is m
        assert m(cycle.q, cycle.p)[0] == pytest.approx(np.roll(cycle.q, -1), abs=1e-12)
        steps = np.array([[1e-8, 0], [0, 1e-8]])
        ahead, back = (m(*m(cycle.q[0] + s * steps[0], cycle.p[0] + s * steps[1])) for s in (1, -1))
        assert cycle.matrix == pytest.approx(np.subtract(ahead, back) / 2e-8, abs=1e-5)


def test_resonances_are_the_cells_in_the_rings_tunes():
    tunes, kick = (0.252, 0.4137), (0, 0, 0, -100)
    m, cell = periodic(tunes, 7, kick), periodic(tunes, 1, kick)
    beams = [qi.footprint(qi.fit_invariant(x, 5, 0.01), (5e-7, 1e-8), angles=3) for x in (m, cell)]
    found = [beam.resonances(4) for beam in beams]
    assert [str(x) for x in found[0]] == ["4νx = 3", "νx − 3νy = −2"]
    ours, theirs = (x[0] for x in found)
    assert ours.confirmed and ours.strength == pytest.approx(7 * theirs.strength, rel=0.1)
    assert ours.amplitude == pytest.approx(theirs.amplitude, rel=1e-2)


def test_the_diagram_leaves_out_lines_that_the_cells_cancel():
    from matplotlib.figure import Figure

    def named(m):
        beam = qi.footprint(qi.fit_invariant(m, 3, 5e-3), 1e-7, radii=3, angles=2)
        ax = qi.plot.footprint(beam, order=4, ax=Figure().subplots())
        return [text.get_text() for text in ax.texts]

    kick = 0, 0, 0, -100
    assert named(periodic((1.2502 / 5, 0.4137), 5, kick)) == [r"4$\nu_x$ = 1"]
    assert named(periodic((1.5002 / 6, 0.4137), 6, kick)) == [r"4$\nu_x$ = 2"]
    assert named(periodic((2.2502 / 5, 0.4137), 5, kick)) == []


def test_a_report_has_whole_tunes_areas_and_sigmas(capsys, monkeypatch):
    m = periodic((0.281, 0.187), 6)
    monkeypatch.setattr(options, "map_of", lambda _: m)
    command = ["report", "ring", "--order", "3", "--emittances", "2e-9,1e-9"]
    assert main([*command, "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    aperture, sizes = facts["aperture"], np.sqrt([2e-9 * BETA, 1e-9 * BETA * 0.281 / 0.187])
    assert (facts["cells"], facts["whole_tunes"]) == (6, pytest.approx([1.686, 1.122]))
    assert aperture["sigmas"] == pytest.approx(aperture["boundary"] / sizes)
    assert main([*command, "--no-figure"]) == 0
    text = capsys.readouterr().out
    assert "tune 1.686000000" in text and f"{aperture['area'] * 1e6:.5g} mm^2" in text
    assert f"to {aperture['sigmas'][0][0]:+.1f}, y" in text
