import pytest

import quasinv as qi


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def tunes_of():
    def tunes_of(path, **options):
        m = qi.read_lattice(path, **{"check": False, "steps": "host"} | options)
        return [mode.tune for mode in qi.twiss(m)]

    return tunes_of


@pytest.fixture
def refused(capfd, recwarn):
    """In one line, and with nothing printed or warned."""

    def refused(path, words, **options):
        capfd.readouterr(), recwarn.clear()
        with pytest.raises(qi.QuasinvError, match=words) as caught:
            qi.read_lattice(path, **options)
        assert "\n" not in str(caught.value)
        assert (*capfd.readouterr(), recwarn.list) == ("", "", [])

    return refused
