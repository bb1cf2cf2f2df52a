"""Rings in both planes, against their hosts' tracking and normal forms; and a pair's exports."""

import ctypes
import json
import shutil
import subprocess

import numpy as np
import pytest

import quasinv as qi
import rings
import survey
import survey_coupled
from cases import DATA
from quasinv.cli.main import main

ORBIT = qi.ring(
    [qi.arc((0.23, 0.36), 8, 0.4), qi.multipole([1e-4, 0, 9], [2e-4, 0.003])], plane="xy"
)


def assert_tunes_agree(m, track):
    K = qi.analyse(m).invariant
    points = rings.fan(m, qi.trusted_amplitude(K), [0.5, 0.99], [3, 25, 45, 65, 87])
    assert qi.trusted(K, *rings.pairs(points)).all()
    theirs = rings.spectral_tunes(m, track(points))
    assert np.array(qi.tune(K, *rings.pairs(points))) == pytest.approx(theirs, abs=1e-6)
    return K


def assert_normal_forms_agree(m, madx):
    (detuning, terms), ours = rings.ptc_normal_form(madx), qi.driving_terms(m)
    assert qi.detuning(m) == pytest.approx(detuning, abs=1e-6 * np.abs(detuning).max())
    assert len(terms) >= 5
    largest = max(map(abs, terms.values()))
    assert {key: ours[key] for key in terms} == pytest.approx(terms, abs=1e-6 * largest)


@pytest.mark.parametrize("coupled", [False, True])
def test_pimms_in_madx(shared, coupled):
    with rings.madx_with(rings.pimms(shared, rings.COUPLING * coupled)) as madx:
        if coupled:
            m = qi.from_madx(madx, 7, plane="xy", **rings.LAYOUT)
        else:
            m = qi.read_map(shared / "rings/pimms/map.tfs", plane="xy")
        assert_normal_forms_agree(m, madx)
        K = assert_tunes_agree(m, lambda points: rings.ptc_orbits(madx, points, 1024))
    assert rings.diagonal_share(K, 1e-4)[0] > 0.5


def test_the_example_ring_in_madx():
    with rings.madx_with((DATA / "ring.madx").read_text()) as madx:
        assert_normal_forms_agree(m := qi.example_ring("xy"), madx)
        assert_tunes_agree(m, lambda points: rings.ptc_orbits(madx, points, 2048))


def test_the_hmba_cell_in_pyat_and_madx():
    cell = rings.hmba(1)
    assert_tunes_agree(qi.from_pyat(cell, plane="xy"), lambda z: rings.pyat_orbits(cell, z, 2048))
    with rings.madx_with(rings.hmba_for_madx()) as madx:
        assert_normal_forms_agree(qi.from_madx(madx, 3, plane="xy", **rings.LAYOUT), madx)


def thin_ring():
    """Drifts and thin multipoles, for which first-order perturbation theory is exact."""
    kicks = [[0, 0, 0.3], [0, -0.31], [0, 0.36], [0, -0.31], [0, 0.36], [0, -0.31], [0, 0.36]]
    return list(zip([1.5, 1.5, 3, 3, 3, 3, 3], kicks, strict=True))


def test_driving_terms_in_xsuite_and_pyat():
    import at
    import xtrack as xt

    pieces = [(qi.straight(size), qi.multipole(knl)) for size, knl in thin_ring()]
    m = qi.ring([x for piece in pieces for x in piece], plane="xy")
    ours, keys = qi.driving_terms(m), [(3, 0, 0, 0), (2, 1, 0, 0), (1, 0, 2, 0), (1, 0, 1, 1)]
    pieces = [(xt.Drift(length=size), xt.Multipole(knl=knl)) for size, knl in thin_ring()]
    line = xt.Line([x for piece in pieces for x in piece], particle_ref=xt.Particles(p0c=2e9))
    names = ["f" + "".join(map(str, key)) for key in keys]
    found = xt.rdt_first_order_perturbation(names, line.twiss4d(), line.get_table(attr=True))
    assert [found[name][0] for name in names] == pytest.approx([ours[k] for k in keys], rel=1e-7)
    elements, thin = [at.Marker("start")], 1e-8
    for size, knl in thin_ring():
        kind, strength = (at.Sextupole, knl[2] / 2) if len(knl) > 2 else (at.Quadrupole, knl[1])
        elements += [at.Drift("d", size), kind("k", thin, strength / thin)]
    found = at.get_rdts(at.Lattice(elements, energy=2e9, periodicity=1), 0, at.RDTType.GEOMETRIC1)
    for (j, k, n, o), name in zip(keys, names, strict=True):
        divisor = 1 - np.exp(2j * np.pi * np.dot([j - k, n - o], m.tunes))
        expected = np.conj(ours[j, k, n, o]) * divisor
        assert found[2][f"h{name[1:]}0"][0] == pytest.approx(expected, rel=1e-6)


def test_a_power_of_a_taylor_map_keeps_its_limits():
    m = qi.example_ring("xy")
    start, cube = ((0.01, 0.004), (0, 1e-4)), m**3
    assert np.array(qi.track(cube, *start, 5).q) == pytest.approx(qi.track(m, *start, 15).q)
    assert qi.lyapunov(cube, *start, 20) == pytest.approx(3 * qi.lyapunov(m, *start, 60), rel=1e-3)
    assert cube.degree <= m.degree
    assert qi.detuning(cube) == pytest.approx(3 * qi.detuning(m), rel=1e-8)


@pytest.mark.parametrize(
    "make",
    [
        lambda: qi.invariant(ORBIT, 3, aspect=0.3),
        lambda: qi.fit_invariant(ORBIT, 2, 1e-3),
        lambda: qi.invariant(qi.example_ring("xy"), 2),
        lambda: qi.invariant(
            qi.coupled_map("px", "-x + px/2 + py^2", "py", "-y + py/3 + 2*px*py"), 2
        ),
        lambda: qi.invariant(qi.coupled_map("px", "-x + a*px + px^2", "py", "-y + py/3"), 2),
    ],
)
def test_a_pair_reads_back(make, tmp_path):
    qi.save(K := make(), tmp_path / "K.json")
    back = qi.load(tmp_path / "K.json")
    assert (back, back.constants, back.aspect) == (K, K.constants, K.aspect)
    damaged = json.loads(qi.to_json(K))
    damaged["modes"][1]["coefficients"].pop()
    with pytest.raises(qi.MapFileError, match="do not fit"):
        qi.from_json(json.dumps(damaged))


def test_tables_of_a_pair_and_its_map(tmp_path):
    K = qi.invariant(ORBIT, 3)
    for name, options in (
        ("K.csv", {"delimiter": ",", "skiprows": 1}),
        ("K.tfs", {"comments": list("@*$")}),
    ):
        qi.save(K, tmp_path / name)
        rows = np.loadtxt(tmp_path / name, **options)
        for mode in (0, 1):
            assert {tuple(x[:4]): x[4 + mode] for x in rows if x[4 + mode]} == K[mode].coefficients
    qi.save(qi.example_ring("xy"), tmp_path / "m.csv")
    assert qi.read_map(tmp_path / "m.csv", plane="xy") == qi.example_ring("xy")
    assert qi.read_map(tmp_path / "m.csv") == qi.example_ring()


@pytest.mark.parametrize("compiler", ["cc", "gfortran"])
def test_generated_source_of_a_pair(compiler, tmp_path):
    if not shutil.which(compiler):
        pytest.skip(f"no {compiler}")
    K, z = qi.invariant(ORBIT, 5), np.array([0.002, -3e-4, 0.001, 2e-4])
    slopes = [np.transpose(part.gradient(*rings.pairs(z))).ravel() for part in K]
    if compiler == "cc":
        qi.save(K, tmp_path / "K.c")
        flags = ["-std=c89", "-Wall", "-Werror", "-shared", "-fPIC"]
        subprocess.run(["cc", *flags, "K.c", "-o", "K.so"], cwd=tmp_path, check=True)
        library, found = ctypes.CDLL(tmp_path / "K.so"), np.zeros(10)
        library.invariant(z.ctypes, found.ctypes)
        library.invariant_gradient(z.ctypes, found[2:].ctypes)
    else:
        program = "use k_module\nreal(8) z(4), g(2, 4)\nz = [2d-3, -3d-4, 1d-3, 2d-4]\n"
        program += "call k_gradient(z, g)\nprint *, k(z), transpose(g)\nend\n"
        (tmp_path / "K.f90").write_text(qi.to_fortran(K, "k") + program)
        subprocess.run([compiler, "-Wall", "-Werror", "K.f90", "-o", "K"], cwd=tmp_path, check=True)
        found = np.array(subprocess.check_output(tmp_path / "K").split(), float)
    assert found == pytest.approx([*K(*rings.pairs(z)), *np.ravel(slopes)], rel=1e-13)


def test_the_command_line_takes_both_planes(capsys):
    flags = "--set nu_x=0.252 --set nu_y=0.41 --order 5 --at 0.05,0,0.04,0 --track 4096 --json"
    assert main(["tune", "henon-4d", *flags.split()]) == 0
    (point,) = json.loads(capsys.readouterr().out)["points"]
    assert (point["y"], point["trusted"]) == (0.04, True)
    assert point["tune"] == pytest.approx(point["tracked_tune"], abs=1e-7)
    assert main(["invariant", "example", "--plane", "xy", "--order", "1", "--json"]) == 0
    assert qi.from_json(capsys.readouterr().out) == qi.invariant(qi.example_ring("xy"), 1)
    assert main(["tune", "example", "--plane", "xy", "--at", "0.01,0"]) == 1
    assert "X,PX,Y,PY" in capsys.readouterr().err


@pytest.mark.parametrize("ask", [qi.stable_region, qi.island_chains, qi.critical_points])
def test_planar_questions_are_refused(ask):
    with pytest.raises(qi.InputError, match='plane="x"'):
        ask(qi.invariant(ORBIT, 1))


@pytest.mark.parametrize("seed", [7, 15, 33, 193, 224])
def test_a_small_survey_in_four_variables(seed):
    """Next to the coupling resonance; where K folds; and three where one mode drives the other."""
    findings = survey.Findings()
    survey_coupled.examine_map(survey_coupled.draw(seed), findings, findings, seed)
    assert findings.faults == []
    assert findings.coverage > 0.9


@pytest.mark.parametrize(
    ("seed", "size", "turns"),
    [(162, 3e-3, 5120), (193, 6e-5, 5120), (209, 3e-7, 16_384), (253, 4e-6, 16_384)],
)
def test_the_tracked_tune_of_a_driven_mode_is_its_own(seed, size, turns):
    """At small amplitudes that is the linear tune, however the other mode's harmonics crowd it."""
    m = survey_coupled.draw(seed)
    points = rings.fan(m, size, [1], [0, 0.01, 89.99, 90])
    found = np.transpose(qi.tracked_tune(m, *rings.pairs(points), turns))
    assert found == pytest.approx(np.tile(m.tunes, (4, 1)), abs=1e-5)


@pytest.mark.parametrize(
    ("seed", "start", "turns"),
    [
        (51, [0.00123, 0.00109, 0.0806, -0.09327], 4096),
        (1143, [0, 0, 1.1e-4, 1.57e-4], 65_536),  # driven, and next to a half-integer tune
    ],
)
def test_the_tracked_tune_of_a_mode_that_swings_past_zero(seed, start, turns):
    m, (q, p) = survey_coupled.draw(seed), rings.pairs(np.array(start))
    run = qi.track(m, q[:, None], p[:, None], turns, record=True)
    (x, y), (px, py) = run.orbit_q, run.orbit_p
    lines = rings.spectral_tunes(m, np.stack([x, px, y, py], axis=1))
    assert qi.tracked_tune(m, q, p, turns) == pytest.approx(lines.ravel(), abs=1e-7)


@pytest.mark.parametrize(
    ("seed", "size", "degrees"),
    [(2087, 0.422496, 10), (2093, 0.0023295, 80), (2112, 0.205895, 10), (2134, 0.00272796, 88)],
)
@pytest.mark.filterwarnings("ignore:The tunes are")
def test_a_tracked_tune_that_crosses_a_harmonic_of_the_other(seed, size, degrees):
    m = survey_coupled.draw(seed)
    q, p = rings.pairs(rings.fan(m, size, 1 + np.linspace(-5e-5, 5e-5, 41), [degrees]))
    series = np.array(qi.tune(qi.invariant(m, 7, cache=False), q, p))
    assert np.array(qi.tracked_tune(m, q, p)) == pytest.approx(series, abs=1e-5)


@pytest.mark.parametrize("seed", range(2010, 2020))
def test_the_tracked_tunes_of_the_fixed_point_are_the_linear_ones(seed):
    m = survey_coupled.draw(seed)
    assert qi.tracked_tune(m, (0, 0), (0, 0)) == pytest.approx(m.tunes, abs=1e-14)


@pytest.mark.filterwarnings("ignore:The tunes are")
@pytest.mark.slow
@pytest.mark.parametrize("seed", [2077, 2161])
def test_a_slow_beat_does_not_take_all_trust(seed):
    """These lie 4e-4 from nu1 + 3 nu2 = 1, and 1e-4 from nu1 = 2 nu2."""
    m = survey_coupled.draw(seed)
    amplitude = qi.trusted_amplitude(K := qi.invariant(m, 7, cache=False))
    assert amplitude > 0
    q, p = rings.pairs(rings.fan(m, amplitude, [0.95], [20, 45, 70, 90]))
    tracked = np.array(qi.tracked_tune(m, q, p, survey_coupled.LONGER))
    assert np.array(qi.tune(K, q, p)) == pytest.approx(tracked, abs=survey.TOLERANCE)


@pytest.mark.filterwarnings("ignore:The tunes are")
def test_trust_ends_inside_the_separatrix_where_the_invariants_fall_outwards():
    m = survey_coupled.draw(5251)
    amplitude = qi.trusted_amplitude(qi.invariant(m, 9, cache=False))
    z = amplitude * np.exp(2j * np.pi * np.arange(90) / 90)
    q, p = rings.pairs(np.array(m.internal.frame.outward(z.real, z.imag, 0 * z.real, 0 * z.real)))
    assert amplitude > 0.05
    assert (qi.track(m, q, p, 10_000).lost_at < 0).all()
