"""Each row of the manual's table of detuning and driving terms, against its code."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

import host_terms
import quasinv as qi
import rings
from cases import DATA
from host_terms import apart

KICKS = host_terms.drawn(1)
PLACES = np.arange(0, 4 * len(KICKS), 4)
QUARTIC = [(4, 0, 0, 0), (3, 1, 0, 0), (2, 0, 0, 2), (1, 1, 2, 0), (0, 0, 4, 0)]


def without_sextupoles(kicks):
    return [(size, [x * (n != 2) for n, x in enumerate(knl)], ksl) for size, knl, ksl in kicks]


@pytest.mark.parametrize("seed", range(3))
def test_pyat_to_second_order(seed):
    import at

    lattice = host_terms.in_pyat(kicks := host_terms.drawn(seed))
    m, places = qi.from_pyat(lattice, plane="xy"), np.arange(0, 4 * len(kicks), 4)
    ours = qi.driving_terms_along(m, 4, places, convention="pyat").terms
    theirs = host_terms.from_pyat(lattice, places)
    assert len(theirs) == 16
    assert max(apart(ours, theirs, 3), apart(ours, theirs, 4)) < 1e-5
    found = at.get_rdts(lattice, 0, at.RDTType.TUNESHIFT, second_order=True)[2][0]
    slopes = found["dnux_dJx"], found["dnux_dJy"], found["dnuy_dJy"]
    assert qi.detuning(m)[np.triu_indices(2)] == pytest.approx(np.real(slopes), rel=1e-4)


@pytest.mark.parametrize("has_sextupoles", [False, True])
def test_pyat_is_a_multiple_of_f_to_first_order_only(has_sextupoles):
    lattice = host_terms.in_pyat(KICKS if has_sextupoles else without_sextupoles(KICKS), 3)
    m = qi.from_pyat(lattice, plane="xy")
    theirs = host_terms.from_pyat(lattice, PLACES, second_order=False)
    multiples = {
        (j, k, n, o): f.conj() * (1 - np.exp(2j * np.pi * np.dot([j - k, n - o], m.tunes)))
        for (j, k, n, o), f in qi.driving_terms_along(m, 4, PLACES).terms.items()
    }
    driven = {e: h for e, h in theirs.items() if e in multiples}
    ours, degree = qi.driving_terms_along(m, 4, PLACES, convention="pyat").terms, 4 - has_sextupoles
    assert max(apart(multiples, driven, degree), apart(ours, theirs, degree)) < 1e-5
    assert (apart(multiples, driven, 4) > 0.1) == has_sextupoles


@pytest.mark.parametrize("delta", [0, 0.005])
def test_xsuite_to_first_order(delta):
    assert host_terms.beside_xsuite(host_terms.in_xsuite(KICKS), PLACES, delta) < 1e-6


def test_xsuite_has_degree_4_without_sextupoles():
    line = host_terms.in_xsuite(without_sextupoles(KICKS))
    ours = qi.driving_terms_along(qi.from_xsuite(line, plane="xy"), 4, PLACES, convention="xsuite")
    theirs = {e: f[PLACES] for e, f in host_terms.from_xsuite(line, keys=QUARTIC).items()}
    assert apart(ours.terms, theirs, 4) < 1e-6


def test_detuning_in_xsuite(monkeypatch):
    """Xsuite leaves the spectrum to nafflib, which would bring Numba with it."""
    from scipy.optimize import minimize_scalar

    def get_tune(x):
        turns, x = np.arange(len(x)), x * np.hanning(len(x)) ** 4
        peak = np.abs(np.fft.rfft(x)).argmax()

        def depth(offset):
            return -abs(x @ np.exp(2j * np.pi * (peak + offset) * turns / len(x)))

        return (peak + minimize_scalar(depth, (-0.5, 0.5)).x) / len(x)

    monkeypatch.setitem(sys.modules, "nafflib", SimpleNamespace(get_tune=get_tune))
    m = qi.from_xsuite(line := host_terms.in_xsuite(KICKS), plane="xy")
    found = line.get_amplitude_detuning_coefficients(nemitt_x=1e-5, nemitt_y=1e-5, num_turns=1024)
    theirs = [[found[f"det_{a}{b}"] for b in "xy"] for a in "xy"]
    ours = qi.detuning(m) * np.sign(0.5 - np.c_[list(m.tunes)])  # its tunes lie below 1/2
    assert ours == pytest.approx(np.array(theirs), abs=1e-2 * np.abs(ours).max())


@pytest.mark.parametrize(("place", "s"), [("s2", 8.4), ("qd", 3.8)])
def test_ptc_in_madx(place, s):
    marker = f"here: marker; seqedit, sequence=ring; install, element=here, at={s};"
    with rings.madx_with((DATA / "ring.madx").read_text()) as madx:
        m = qi.from_madx(madx, 3, plane="xy", **rings.LAYOUT)
        madx.input(f"{marker} flatten; cycle, start=here; endedit; use, sequence=ring;")
        madx.command.ptc_create_universe()
        madx.command.ptc_create_layout(**rings.LAYOUT, exact=True, time=False)
        madx.input("select_ptc_normal, gnfu=4,0,0; select_ptc_normal, gnfu=3,0,0;")
        madx.input("ptc_normal, closed_orbit, normal, icase=4, no=4; ptc_end;")
        table, theirs = madx.table.normal_results, {}
        orders = np.transpose([table[f"order{k}"] for k in range(1, 5)]).astype(int).tolist()
        for name, e, value in zip(table.name, map(tuple, orders), table.value, strict=True):
            if name in ("gnfc", "gnfs") and e[::2] != e[1::2]:
                theirs[e] = theirs.get(e, 0) + value * (1j if name == "gnfs" else 1)
    ours = qi.driving_terms_along(m, 4, [place], convention="ptc").terms
    assert max(apart(ours, theirs, 3), apart(ours, theirs, 4)) < 1e-6


@pytest.mark.slow
def test_madng():
    """Thin kicks between exact drifts, written out for both, since we read no lattice of its."""
    import pymadng
    import xtrack as xt

    pieces = [(xt.DriftExact(length=size), xt.Multipole(knl=knl)) for size, knl, _ in KICKS]
    line = xt.Line([x for piece in pieces for x in piece], particle_ref=xt.Particles(p0c=2e9))
    m = qi.from_xsuite(line, 3, plane="xy")
    elements = [
        f"drift {{l={size}}}, multipole {{knl={{{', '.join(map(str, knl))}}}}}"
        for size, knl, _ in KICKS
    ]
    keys = [(3, 0, 0, 0), (2, 1, 0, 0), (1, 0, 2, 0), (1, 0, 0, 2), *QUARTIC]
    asked = ["anhx{1, 0}", "anhx{0, 1}", "anhy{1, 0}", "anhy{0, 1}"]
    asked += ["gnfu'{}{}{}{}00'".format(*e) for e in keys]
    with pymadng.MAD() as mad:
        mad.send(f"""
            local drift, multipole in MAD.element
            local ring = MAD.sequence {{ {", ".join(elements)}, beam=MAD.beam {{}} }}
            local _, flow = MAD.track {{sequence=ring, mapdef=4}}
            local form = MAD.gphys.normal(flow[1]):analyse('all')
            {" ".join(f"py:send(form:{x})" for x in asked)}
        """)
        theirs = np.array([mad.recv() for _ in asked])
    assert qi.detuning(m).ravel() == pytest.approx(2 * theirs[:4], rel=1e-8)
    ours = qi.driving_terms_along(m, 4, [0], convention="madng").terms
    assert [ours[e][0] for e in keys] == pytest.approx(theirs[4:], rel=1e-8)
