import gzip
import json

import pytest

import lattice_files as own
import quasinv as qi

pytestmark = pytest.mark.slow
TUNES = pytest.approx(own.tunes(), abs=1e-6)


@pytest.fixture
def xt():
    return pytest.importorskip("xtrack")


def text(value):
    import xobjects

    return json.dumps(value, cls=xobjects.JEncoder)


def test_a_line_an_environment_and_a_line_beside_its_particle(xt, write, tunes_of, refused):
    env = own.xsuite_environment()
    line = env.ring.to_dict()
    assert tunes_of(write("line.json", text(line).encode("utf-16"))) == TUNES
    pair = text({"line": line, "particle": xt.Particles(p0c=1e9).to_dict()})
    m = qi.read_lattice(write("pair.json.gz", gzip.compress(pair.encode())), knobs=["kf"])
    assert [x.tune for x in qi.twiss(m.subs(kf=0.5))] == pytest.approx(own.tunes(0.5), abs=1e-5)
    assert tunes_of(write("env.json", text(env.to_dict()))) == TUNES
    env.new_line(name="other", components=["qf", "d"])
    refused(path := write("two.json", text(env.to_dict())), "ring, other. Give sequence=")
    assert tunes_of(path, sequence="ring") == TUNES
    refused(write("cut.json", pair[:2000]), "cut short")
    refused(write("hollow.json", '{"__class__": "Line"}'), "cannot be read")


def test_a_wire_needs_the_beam(xt, write, tunes_of, refused):
    env = own.xsuite_environment()
    env.elements["w"] = xt.Wire(L_phy=1, L_int=2, current=20, xma=0.03)
    line = env.new_line(components=[*env.ring.element_names, "w"])
    path = write("wire.json", text(line.to_dict()))
    refused(path, "Wire 'w'.*Give energy=.*and particle=")
    refused(path, "Give particle=", energy=2e9)
    line.particle_ref = xt.Particles(energy0=2e9, mass0=xt.PROTON_MASS_EV)
    optics = line.twiss4d()
    expected = pytest.approx([optics.qx % 1, optics.qy % 1], abs=1e-7)
    assert tunes_of(path, energy=2e9, particle="proton") == expected != own.tunes()
    path = write("other.json", text(line.to_dict() | {"particle_ref": xt.Particles().to_dict()}))
    assert tunes_of(path, energy=2e9) == expected
