import hashlib
import pickle
import shutil
import sqlite3
from contextlib import closing
from fractions import Fraction
from pathlib import Path

import pytest

import quasinv as qi
from cases import CASE_III
from quasinv import api
from quasinv.store import connection, schema, tables


def sql(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


@pytest.fixture
def path(tmp_path):
    """A cache with one entry."""
    qi.invariant(CASE_III, 4, cache=qi.Cache(tmp_path / "cache.sqlite"))
    return tmp_path / "cache.sqlite"


@pytest.mark.parametrize(
    "make",
    [
        lambda cache: qi.invariant(CASE_III, 7, "square-matrix", cache=cache),
        lambda cache: qi.invariant(qi.example_ring(), 5, cache=cache),
        lambda cache: qi.invariant(qi.henon_cubic(), 4, cache=cache),
        lambda cache: qi.invariant(qi.henon_cubic(0), 4, cache=cache),
        lambda cache: qi.fit_invariant(CASE_III, 4, 0.3, cache=cache),
    ],
)
def test_a_second_call_is_a_lookup(path, monkeypatch, make):
    first = make(cache := qi.Cache(path))
    assert make(cache) == first
    monkeypatch.setattr(api, "derive", pytest.fail)
    monkeypatch.setattr("quasinv.theory.fit._fit", pytest.fail)
    second = make(qi.Cache(path))
    assert (second, type(second), second.resonance) == (first, type(first), first.resonance)


def test_the_key_is_the_maps_content(path):
    cache = qi.Cache(path)
    assert cache.lookup(qi.planar_map("p", "p*(p + 0.5) - q"), 4).constants
    assert cache.lookup(qi.henon_quadratic(0.5), 4) is None
    assert cache.lookup(CASE_III, 4, "plain") is cache.lookup(CASE_III, 5) is None


def test_plain_sql_reads_it(path):
    rows = sql(path, "SELECT value FROM constants JOIN entries ON id = entry_id ORDER BY k")
    assert (
        tuple(Fraction(text) for (text,) in rows)
        == qi.invariant(CASE_III, 4, cache=False).constants
    )
    assert sql(path, "PRAGMA journal_mode") == [("delete",)]


def truncate(path):
    path.write_bytes(path.read_bytes()[:20_000])


def scramble(path):
    data = path.read_bytes()
    path.write_bytes(data[:16384] + b"\xff" * (len(data) - 16384))


def foreign(path):
    path.unlink()
    sql(path, "CREATE TABLE entries (mine)")


@pytest.mark.parametrize(
    "harm",
    [
        truncate,
        scramble,
        foreign,
        lambda path: path.write_text("my thesis " * 500),
        lambda path: sql(path, "UPDATE alembic_version SET version_num = '9999'"),
    ],
)
def test_an_unusable_file_is_left_alone_with_one_warning(path, harm):
    harm(path)
    before, cache = hashlib.sha256(path.read_bytes()).digest(), qi.Cache(path)
    with pytest.warns(qi.QuasinvWarning) as caught:
        found = [qi.invariant(CASE_III, n, cache=cache) for n in (4, 5, 6)]
    assert found == [qi.invariant(CASE_III, n, cache=False) for n in (4, 5, 6)]
    assert len(caught) == 1
    assert hashlib.sha256(path.read_bytes()).digest() == before


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE coefficients SET value = '7' WHERE position = 5",
        "DELETE FROM coefficients WHERE position = 9",
        "UPDATE entries SET resonance = '1/3'",
        "UPDATE constants SET value = x'ff00'",
    ],
)
def test_a_changed_row_fails_its_checksum_and_is_replaced(path, statement):
    sql(path, statement)
    assert len(qi.Cache(path).verify().damaged_entries) == 1
    with pytest.warns(qi.QuasinvWarning, match="checksum"):
        assert qi.invariant(CASE_III, 4, cache=qi.Cache(path)) == qi.invariant(
            CASE_III, 4, cache=False
        )
    assert qi.Cache(path).verify().ok


def test_a_locked_file(path, monkeypatch):
    monkeypatch.setattr(connection, "WAIT", 0.05)
    with closing(sqlite3.connect(path, isolation_level=None)) as holder:
        holder.execute("BEGIN EXCLUSIVE")
        with pytest.warns(qi.QuasinvWarning, match="locked"):
            assert qi.invariant(CASE_III, 5, cache=qi.Cache(path)).order == 5


def test_a_path_that_cannot_be_made(path):
    with pytest.warns(qi.QuasinvWarning, match="cannot be opened"):
        assert qi.invariant(CASE_III, 5, cache=path / "below" / "a-file").order == 5


def test_export_import_and_prune(path, tmp_path):
    cache, other = qi.Cache(path), qi.Cache(tmp_path / "other.sqlite")
    qi.invariant(CASE_III, 4, "plain", cache=cache)
    assert cache.export(tmp_path / "copy.sqlite") == 2
    with pytest.raises(qi.CacheError):
        cache.export(tmp_path / "copy.sqlite")
    assert [other.import_(tmp_path / "copy.sqlite") for _ in range(2)] == [2, 0]
    assert other.prune(older_than_days=1) == other.prune(outdated=True) == 0
    assert other.prune(method="plain") == 1
    assert other.lookup(CASE_III, 4) == cache.lookup(CASE_III, 4)
    assert [entry.key.method for entry in other.entries()] == ["averaged"]


@pytest.mark.parametrize("revision", schema.REVISIONS)
def test_a_stored_cache_of_each_revision_opens(tmp_path, revision):
    cache = qi.Cache(shutil.copy(Path(__file__).parent / f"revision-{revision}.sqlite", tmp_path))
    found = cache.verify()
    assert (found.ok, found.entries, found.results) == (True, 3, 2)
    for m in (CASE_III, qi.henon_cubic(), qi.henon_quadratic(0.5)):
        assert cache.lookup(m, 3).coefficients == qi.invariant(m, 3, cache=False).coefficients


def test_the_migrations_make_the_schema(path):
    from alembic.autogenerate import compare_metadata
    from alembic.migration import MigrationContext
    from sqlalchemy import create_engine

    with create_engine(f"sqlite:///{path}").connect() as link:
        assert compare_metadata(MigrationContext.configure(link), tables.metadata) == []


def test_a_hit_acts_as_the_solved_invariant_before_its_fractions_are_read(tmp_path):
    m = qi.henon_quadratic("1/2")
    solved = qi.invariant(m, 16, cache=qi.Cache(tmp_path))

    def hit():
        return qi.Cache(tmp_path).lookup(m, 16)

    assert hit()(0.1, 0.2) == solved(0.1, 0.2)
    assert hit() == solved and hash(hit()) == hash(solved)
    assert pickle.loads(pickle.dumps(hit())) == solved
    assert str(hit()) == str(solved)
