import json
import os
import signal
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from quasinv._ext import kernels

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
os.environ["MPLBACKEND"] = "Agg"
signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores Ctrl-C


# These start other programs or processes, or draw many maps. Other slow tests bear the mark.
SLOW = (
    "test_package", "test_manual", "madx", "xsuite", "pyat", "test_sharing",
    "scans/", "survey", "ctrl_c", "runaway", "test_report",
    "test_composed", "test_cells", "test_machine_code", "test_probe", "test_plots",
)  # fmt: skip


def pytest_ignore_collect(collection_path, config):
    """The quick tests need not wait for the slow ones' imports."""
    is_test = collection_path.name.startswith("test_")
    name = os.path.relpath(collection_path, config.rootpath)
    if config.option.markexpr == "not slow" and is_test and any(word in name for word in SLOW):
        return True
    return None


def pytest_collection_modifyitems(items):
    for item in items:
        if any(word in item.nodeid for word in SLOW):
            item.add_marker(pytest.mark.slow)
    # The longest test goes first, so that the other workers are not left waiting for it.
    items.sort(key=lambda item: "wheel" not in item.nodeid)


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    """No test sees the user's cache, or another test's."""
    monkeypatch.setenv("QUASINV_CACHE", str(tmp_path / "default-cache.sqlite"))


@pytest.fixture(autouse=True)
def no_figures_left():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(scope="session")
def shared():
    """Reference numbers and other codes' files, which are kept beside the project."""
    folder = Path(os.environ.get("QUASINV_REFERENCE", Path(__file__).parents[1] / "shared"))
    if not (folder / "reference-values.json").exists():
        pytest.skip("the reference data is not beside the project")
    return folder


@pytest.fixture(scope="session")
def reference(shared):
    return json.loads((shared / "reference-values.json").read_text())


@pytest.fixture(params=kernels.available())
def instruction_set(request):
    before = kernels.in_use()
    kernels.use(request.param)
    yield
    kernels.use(before)
