import pytest

import quasinv as qi

LEIR = "madx/leir.seq madx/leir_inj_nominal.str madx/leir_inj_nominal.beam"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:MAD-X takes")  # correctors and spare magnets have no value
@pytest.mark.parametrize(
    ("names", "tunes", "tolerance"),
    [
        ("pyat/soleil.m", (0.1568704, 0.2282352), 1e-7),
        ("pyat/hmba.mat", (0.2099983, 0.3400132), 1e-7),
        ("pyat/dba.mat", (0.3655322, 0.4937170), 1e-7),
        ("xsuite/psb.json", (0.15, 0.504), 1e-7),
        (LEIR, (0.7822544, 0.6982292), 2e-3),  # twiss's, which on this orbit are not PTC's
    ],
)
def test_each_reads_in_one_call(names, tunes, tolerance, shared, tunes_of):
    paths = [shared / "rings" / name for name in names.split()]
    assert tunes_of(paths) == pytest.approx(tunes, abs=tolerance)


@pytest.mark.slow
def test_pimms_has_the_tune_of_its_tracking(shared):
    paths = [shared / "rings/pimms" / name for name in ("PIMM.seq", "betatron.str")]
    with pytest.warns(qi.QuasinvWarning, match="takes qa1k1 as zero"):
        m = qi.read_lattice(paths, "x", knobs=["QF1k1"], check=False)
    assert qi.twiss(m.subs(QF1k1=0.3138)).tune == pytest.approx(0.661776, abs=2e-5)
