import pytest
from cpymad.madx import Madx


@pytest.fixture(scope="module", autouse=True)
def _quick_starts():
    """Each MAD-X process imports numpy, whose threads would spin for nothing."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        yield


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    with Madx(stdout=False, cwd=tmp_path_factory.mktemp("madx")) as instance:
        yield instance


@pytest.fixture
def madx(started):
    """Shared, since a start costs more than a map. Each test defines its ring anew."""
    started.input("resbeam; option, bborbit=false;")
    return started


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """For tests that leave more behind than a line of elements."""
    monkeypatch.chdir(tmp_path)
    with Madx(stdout=False, history=[]) as instance:
        yield instance
