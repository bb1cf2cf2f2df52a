import sys
from types import ModuleType

import pytest

import quasinv as qi


@pytest.mark.parametrize(
    ("module", "version", "needed", "call"),
    [
        ("at", "0.7.1", "accelerator-toolbox 0.8", "from_pyat"),
        ("xtrack", "0.99.2", "xtrack 0.118.2", "from_xsuite"),
        ("cpymad", "1.9.3", "cpymad 1.17", "from_madx"),
        ("daceypy", "1.2.1.dev3+g1f", "daceypy 1.3", "from_dace"),
    ],
)
def test_an_old_host_is_refused_with_both_versions(monkeypatch, module, version, needed, call):
    old = ModuleType(module)
    old.__version__ = version
    monkeypatch.setitem(sys.modules, module, old)
    monkeypatch.setitem(sys.modules, f"{module}.madx", old)
    with pytest.raises(qi.MissingPackageError) as raised:
        getattr(qi, call)(None)
    assert f"needs {needed} or later, and {version} is installed" in str(raised.value)


@pytest.mark.parametrize("version", ["1.3", "1.3.0rc1", "1.10.0", "2", "unknown", None])
def test_a_later_host_passes_and_so_does_one_of_unknown_age(monkeypatch, version):
    host = ModuleType("daceypy")
    if version:
        host.__version__ = version
    monkeypatch.setitem(sys.modules, "daceypy", host)
    with pytest.raises(qi.InputError, match="from_dace takes"):
        qi.from_dace(None)
