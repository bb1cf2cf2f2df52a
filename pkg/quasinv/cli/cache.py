"""Look into the cache, check it, prune it, or copy it."""

import argparse
from dataclasses import asdict

from quasinv.cli import output
from quasinv.cli.defaults import monomial
from quasinv.cli.output import Facts
from quasinv.errors import CacheError, InputError
from quasinv.store import codec
from quasinv.store.cache import Cache
from quasinv.store.records import Entry, Kept

_PRUNE = {
    "outdated": "entries of another version of the algorithm, and its kept work",
    "damaged": "whatever fails its checksum",
    "scans": "scan points",
    "everything": "all of it",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, metavar="ACTION")
    made = {}
    for action in (_list, _show, _verify, _prune, _export, _import):
        made[action] = command = actions.add_parser(action.__name__[1:], help=action.__doc__)
        command.add_argument("--cache", metavar="PATH", help="the cache file")
        command.set_defaults(action=action)
    for action in (_list, _show):
        made[action].add_argument("--json", action="store_true", help="print JSON")
    for action in (_export, _import):
        made[action].add_argument("file")
    made[_show].add_argument("id", help="an entry's id from `list`, or its start")
    made[_prune].add_argument("--older-than", type=float, metavar="DAYS", help="old entries")
    made[_prune].add_argument(
        "--method", help="entries of this method, or conversion, series or analysis"
    )
    for name, text in _PRUNE.items():
        made[_prune].add_argument(f"--{name}", action="store_true", help=text)


def run(arguments: argparse.Namespace) -> int | None:
    status: int | None = arguments.action(Cache(arguments.cache), arguments)
    return status


def _id(entry: Entry) -> str:
    return codec.digest(*asdict(entry.key).values())[:10]


def _facts(entry: Entry) -> Facts:
    return {
        "id": _id(entry),
        **asdict(entry.key),
        "map": entry.description,
        "arithmetic": entry.arithmetic,
        "resonance": entry.resonance,
        "created": entry.created.isoformat(),
        "size": entry.size,
    }


def _line(entry: Entry) -> str:
    key = entry.key
    what = f"{key.method:<13} {key.order:>3}  {entry.arithmetic:<8}"
    return f"{_id(entry)}  {entry.created.date()}  {what}  {entry.description[:80]} {key.options}"


def _kept_facts(kept: Kept) -> Facts:
    created = kept.created.isoformat()
    return {"kind": kept.kind, "map": kept.description, "created": created, "size": kept.size}


def _kept_line(kept: Kept) -> str:
    what = f"{kept.kind:<13} {kept.size / 1000:>10.0f} kB"
    return f"{'':10}  {kept.created.date()}  {what}  {kept.description[:80]}"


def _list(cache: Cache, arguments: argparse.Namespace) -> None:
    """list the invariants and the kept work"""
    database = cache.internal.database
    entries, kept, points = cache.entries(), database.kept_work(), database.result_count()
    if arguments.json:
        listed = {"entries": list(map(_facts, entries)), "kept": list(map(_kept_facts, kept))}
        output.print_json({"path": str(cache.path), **listed, "scan_points": points})
    else:
        total = f"{len(entries)} invariants and {points} scan points in {cache.path}"
        print(*map(_line, entries), *map(_kept_line, kept), total, sep="\n")


def _show(cache: Cache, arguments: argparse.Namespace) -> None:
    """print one entry"""
    found = [entry for entry in cache.entries() if _id(entry).startswith(arguments.id)]
    if len(found) != 1:
        raise InputError(f"{len(found)} entries match. Take an id from `quasinv cache list`.")
    record = cache.internal.database.get(found[0].key)
    if record is None:
        raise CacheError("The entry is damaged. Remove it with `quasinv cache prune --damaged`.")
    constants = {f"C_{c.k}": c.value for c in record.constants}
    terms = {c.exponents: c.value for c in record.coefficients}
    if arguments.json:
        output.print_json(_facts(found[0]) | {"constants": constants, "coefficients": terms})
    else:
        print(_line(found[0]))
        powers = [(monomial(key.split(",")), value) for key, value in terms.items()]
        output.print_rows([*constants.items(), *powers])


def _verify(cache: Cache, arguments: argparse.Namespace) -> int:
    """check the file and every checksum"""
    found = cache.verify()
    damaged = len(found.damaged_entries) + len(found.damaged_results)
    print(*found.problems, f"{found.entries} invariants, {found.results} scan points", sep="\n")
    if found.kept:
        print(f"{found.kept} conversions, series and analyses")
    if found.ok:
        print("All is intact.")
    else:
        print(f"{damaged} are damaged. Use `prune --damaged`, or `export` what is intact.")
    return int(not found.ok)


def _prune(cache: Cache, arguments: argparse.Namespace) -> None:
    """delete what the flags name"""
    flags = {name: getattr(arguments, name) for name in _PRUNE}
    if arguments.older_than is None and not arguments.method and not any(flags.values()):
        raise InputError("Say what to delete, such as --older-than 90 or --everything.")
    count = cache.prune(older_than_days=arguments.older_than, method=arguments.method, **flags)
    print(f"Deleted {count}.")


def _export(cache: Cache, arguments: argparse.Namespace) -> None:
    """copy what is intact to a new file"""
    print(f"Exported {cache.export(arguments.file)}.")


def _import(cache: Cache, arguments: argparse.Namespace) -> None:
    """add what another cache file holds"""
    print(f"Imported {cache.import_(arguments.file)}.")
