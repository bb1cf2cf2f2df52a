"""The Steinbach diagram and the separatrices at a septum, against closed forms and tracking."""

from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

import quasinv as qi
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.stages.linear import ThinLens
from thin_extraction import ThinRing

FORMULAS = qi.ring([qi.arc("0.338 - 4*delta", beta=10, alpha=0.5), qi.multipole([0, 0, 1.5])])


def septum_of(thin):
    """Where S X = 0.03. The closed forms err by about half that share."""
    return 0.03 / abs(thin.strength) * np.sqrt(thin.beta)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_thin_rings_against_the_kobayashi_hamiltonian(seed):
    thin = ThinRing.drawn(seed)
    m, septum = thin.ring(("x", "xy")[seed % 2]), septum_of(thin)
    resonant = -thin.distance / thin.chromaticity
    deltas = resonant * np.array([1.8, 0.5, 0])
    diagram, arms = qi.steinbach(m, deltas), qi.separatrices(m, deltas, septum, place="septum")
    assert float(diagram.resonance) == thin.resonance
    assert diagram.resonant_delta == pytest.approx(resonant, abs=1e-10)
    assert diagram.areas == pytest.approx(thin.areas(deltas), rel=0.01)
    assert diagram.amplitudes**2 * np.pi == pytest.approx(arms.areas, rel=1e-4)
    p, steps = thin.at_septum(deltas, septum)
    assert arms.p == pytest.approx(p, abs=0.02 * septum / thin.beta)
    assert arms.spiral_steps == pytest.approx(steps, rel=0.02)
    assert arms.angle_spread == pytest.approx(np.ptp(p), abs=0.03 * thin.spread_scale(deltas))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [4, 5])
def test_the_arms_overlap_at_the_hardt_condition(seed):
    thin = ThinRing.drawn(seed)
    needed = thin.hardt_chromaticity
    deltas = np.array([0, 0.5]) * thin.distance / needed
    met, unmet = (
        qi.separatrices(replace(thin, chromaticity=x).ring(), deltas, septum_of(thin), place=2)
        for x in (needed, 2 * needed)
    )
    assert met.angle_spread < 0.05 * unmet.angle_spread


@pytest.mark.slow
def test_a_ring_of_thick_magnets_against_a_tracked_beam():
    m, deltas, septum = qi.demo_ring("xy"), [-0.0138, -0.013], 0.01
    found = qi.separatrices(m, deltas, septum, place="s1")
    for delta, one in zip(deltas, found.extractions, strict=True):
        flat = qi.demo_ring().subs(delta=delta).starting_at("s1")
        (q0, p0), edge = flat.fixed_point, one.region.extent()[1]
        run = qi.track(flat, q0 + edge * np.linspace(1.0005, 1.004, 600), p0, 1500, record=True)
        beyond = run.orbit_q >= septum
        hit = beyond.argmax(axis=0)[beyond.any(axis=0)], np.flatnonzero(beyond.any(axis=0))
        q, p = run.orbit_q[hit], run.orbit_p[hit]
        assert one.spiral_step == pytest.approx(np.ptp(q), rel=0.02)
        assert one.p == pytest.approx(np.polyfit(q - septum, p, 2)[-1], rel=0.002)
        assert one.area == pytest.approx(qi.stable_area(flat), rel=0.02)


@pytest.mark.slow
def test_the_arms_run_from_the_saddles_and_one_to_the_beam():
    found = qi.extraction(qi.invariant(FORMULAS.subs(delta=0.0), 8), 0.03)
    (cycle,) = found.region.cycles
    starts = np.array([arm[0] for arm in found.arms])
    assert starts == pytest.approx(np.c_[cycle.q, cycle.p], abs=1e-5)
    (out,) = [arm for arm in found.arms if arm[:, 0].max() > 0.03]
    assert np.interp(0.03, *out.T) == pytest.approx(found.p, rel=1e-3)


def test_two_arms_at_the_septum_bring_a_warning():
    thin = replace(ThinRing.drawn(0), strength=20, distance=2e-3, phase=np.pi / 2 + np.pi / 3)
    with pytest.warns(qi.QuasinvWarning, match="At delta = 0: Two arms"):
        qi.separatrices(thin.ring(), 0, 0.01 * np.sqrt(thin.beta), place="septum")


@pytest.mark.slow
def test_a_momentum_without_an_answer_says_why():
    resonant = (0.338 - 1 / 3) / 4
    with pytest.warns(qi.QuasinvWarning, match="3 of 4 momenta"):
        found = qi.separatrices(FORMULAS, [0, resonant, -0.004, 0.03], 0.012)
    assert found.errors[0] == ""
    for error, words in zip(found.errors[1:], ["On the res", "cuts", "no separatrix"], strict=True):
        assert words in error
    assert np.isnan([*found.p[1:], *found.spiral_steps[1:], found.angle_spread]).all()


@pytest.mark.slow
@pytest.mark.parametrize(("k3l", "trapped"), [(0, False), (300, True)])
def test_arms_that_close_around_islands(k3l, trapped):
    m = qi.ring([qi.arc("0.332 + delta", beta=10), qi.multipole([0, 0, 1.5, k3l])])
    found = qi.steinbach(m, [0])
    assert found.trapped == (trapped,)
    assert (qi.stable_area(m.subs(delta=0.0)) > 2 * found.areas[0]) == trapped


@pytest.mark.slow
def test_no_sextupole_and_no_chromaticity():
    with pytest.warns(qi.QuasinvWarning, match="sextupoles"):
        found = qi.steinbach(lambda delta: qi.ring([qi.arc(0.338)]), [0])
    assert np.isnan([*found.areas, found.resonant_delta]).all()


def test_results_are_immutable_and_leave_the_input_alone():
    found = qi.steinbach(FORMULAS, deltas := np.zeros(1))
    deltas[0] = 1
    assert found.deltas[0] == 0
    with pytest.raises(ValueError, match="read-only"):
        found.deltas[0] = 1
    with pytest.raises(FrozenInstanceError):
        found.resonant_delta = 0


def coupled():
    own = ThinRing.drawn(0).ring("xy").internal
    skew = LatticeElement("skew", "own", 0.0, (ThinLens(0.0, 0.0, 1e-3),))
    chain = replace(own.chain, elements=(*own.chain.elements, skew))
    return type(qi.demo_ring())(replace(own, chain=chain))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: qi.steinbach(FORMULAS, []), "one or more"),
        (lambda: qi.steinbach(FORMULAS, [0, np.nan]), "deltas"),
        (lambda: qi.steinbach(FORMULAS, np.zeros(1001)), "limit"),
        (lambda: qi.steinbach(qi.example_ring(), [0]), "needs a ring"),
        (lambda: qi.steinbach(qi.henon_quadratic(0.5), [0]), "delta"),
        (lambda: qi.steinbach(qi.invariant(qi.henon_quadratic(0.5), 1), [0]), "Expected a map"),
        (lambda: qi.steinbach(coupled(), [0]), "coupled"),
        (lambda: qi.separatrices(FORMULAS, [0], 0.03, place="es"), "needs a ring"),
        (lambda: qi.separatrices(qi.demo_ring(), [0], 0.03, place="es"), "no element"),
        (lambda: qi.separatrices(FORMULAS, [0], np.inf), "septum"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(qi.QuasinvError, match=words):
        call()
