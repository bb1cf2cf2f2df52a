"""Pictures of extraction, and overlays that are drawn several times."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import quasinv as qi

RING = qi.ring([qi.arc("0.335 - 4*delta", beta=10), qi.multipole([0, 0, 1.5])])
DELTAS = [0, -1e-3, -2e-3, 2e-3]
OVERLAYS = {
    "separatrix": lambda m, ax: qi.plot.separatrix(qi.invariant(m, 6), ax=ax),
    "orbits": lambda m, ax: qi.plot.orbits(m, abs(m.tune - 1 / 3) / 5, 0, 100, ax=ax),
    "cycles": lambda m, ax: qi.plot.cycles(qi.stable_region(qi.invariant(m, 6)).cycles, ax=ax),
    "extraction": lambda m, ax: qi.plot.extraction(qi.extraction(qi.invariant(m, 6), 0.03), ax=ax),
}


@pytest.fixture
def ax():
    return Figure().subplots()


def is_all_in_view(ax):
    data = [line.get_xydata() for line in ax.lines if line.get_transform() is ax.transData]
    return all(ax.viewLim.contains(*point) for point in np.vstack(data))


@pytest.mark.slow
@pytest.mark.parametrize("name", OVERLAYS)
def test_overlays_of_several_momenta_are_all_in_view(ax, name):
    for delta in DELTAS:
        OVERLAYS[name](RING.subs(delta=delta), ax)
    assert is_all_in_view(ax)


@pytest.mark.slow
def test_a_window_yields_only_to_another_and_the_users_limits_to_nothing(ax):
    K, large = qi.invariant(RING.subs(delta=0.0), 6), qi.invariant(RING.subs(delta=-2e-3), 6)
    qi.plot.level_sets(K, 1e-3, trust=False, ax=ax)
    qi.plot.separatrix(large, ax=ax)
    assert ax.get_xlim() == pytest.approx((-1e-3, 1e-3), rel=0.01)
    qi.plot.level_sets(K, 2e-3, trust=False, ax=ax)
    assert ax.get_xlim() == pytest.approx((-2e-3, 2e-3), rel=0.01)
    ax = Figure().subplots()
    ax.set_xlim(1e-4, -1e-4)
    for each in (K, large, large):
        qi.plot.separatrix(each, ax=ax)
    assert ax.get_xlim() == (1e-4, -1e-4)


@pytest.mark.slow
def test_the_diagram_comes_down_to_the_axis_at_the_resonance(ax):
    found = qi.steinbach(RING, DELTAS)
    x, y = qi.plot.steinbach(found, ax=ax).lines[0].get_data()
    assert x == pytest.approx(sorted([*DELTAS, (0.335 - 1 / 3) / 4]))
    assert y.tolist() == [*found.amplitudes[[2, 1, 0]], 0, found.amplitudes[3]]


@pytest.mark.slow
def test_the_picture_holds_each_beam_and_the_septum(ax):
    found = qi.separatrices(RING, DELTAS[1:3], 0.03)
    lines = qi.plot.extraction(found, ax=ax).lines
    beams = [x.get_xdata() for x in lines if x.get_marker() == "o" and len(x.get_xdata())]
    assert [np.ptp(x) for x in beams] == pytest.approx(found.spiral_steps, rel=0.05)
    assert list(lines[-1].get_xdata()) == [0.03, 0.03]
    assert is_all_in_view(ax)
    with pytest.raises(qi.InputError, match="result of steinbach"):
        qi.plot.steinbach(found)
