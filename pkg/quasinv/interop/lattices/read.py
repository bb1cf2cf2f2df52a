"""A ring from a lattice file, in one call."""

import os
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from quasinv.errors import InputError, MapError, MapFileError, QuasinvWarning, refusal
from quasinv.interop.codes.host import Request
from quasinv.interop.codes.knobs import checked_names
from quasinv.interop.files import load
from quasinv.interop.lattices import elegant, kinds, madx, pyat, xsuite
from quasinv.interop.lattices.reading import Choice, Loaded
from quasinv.interop.text import FilePath, as_path, read_text
from quasinv.interop.vector_map import COUPLING
from quasinv.maps.map import Map, Ring
from quasinv.store.cache import CacheChoice

_READERS: dict[str, Callable[[Path, Choice], Loaded]] = {
    kinds.PYAT: pyat.load,
    kinds.XSUITE: xsuite.load,
    kinds.ELEGANT: elegant.load,
}
_CLOSED = 0.02  # of a turn; kickers and displaced magnets may bend the rest
_STRAIGHT = 1e-4  # a model without bends says nothing of how much of a ring it is


def read_lattice(
    path: FilePath | Sequence[FilePath],
    plane: str = "xy",
    *,
    sequence: str | None = None,
    energy: float | None = None,
    particle: str | None = None,
    delta: float | None = None,
    knobs: Sequence[str] = (),
    steps: str | None = None,
    apertures: bool | None = None,
    degree: int | None = None,
    coupling: float = COUPLING,
    check: bool = True,
    cache: CacheChoice = True,
) -> Ring:
    """The ring in a file of pyAT, Xsuite, MAD-X or Elegant, or one that `save` wrote.

    A list of paths is for MAD-X, which reads them in order. `sequence` names the ring where a file
    has several. `energy` is the total one in eV, and `particle` a name such as "proton". They
    replace the file's own, and are asked for only if it has none and an element depends on them.

    The other arguments are those of `from_pyat`, `from_xsuite` and `from_madx`, and None stands
    for that adapter's default. Lattice files are programs: read only those that you trust.
    """
    paths, choice = _paths(path), Choice.checked(sequence, energy, particle)
    names = checked_names(knobs)
    request = Request.checked(
        plane=plane,
        degree=degree,
        delta=0.0 if delta is None else delta,
        coupling=coupling,
        check=check,
        steps="fewest" if steps is None else steps,
        apertures=False if apertures is None else apertures,
    )
    optional = {"steps": steps, "apertures": apertures, "degree": degree}
    given = {name: value for name, value in optional.items() if value is not None}
    if (kind := _kind(paths)) == kinds.SAVED:
        fixed = [*given, *[name for name, value in vars(choice).items() if value is not None]]
        m = _saved(paths[0], request, names, fixed)
        return m if delta is None or request.delta == m.delta else m.subs(delta=request.delta)
    with ExitStack() as stack:
        if kind == kinds.MADX:
            loaded = stack.enter_context(madx.loaded(paths, choice))
        else:
            loaded = _READERS[kind](paths[0], choice)
        doubts = _whole(loaded)
        shared = {"delta": request.delta, "coupling": coupling, "check": check, "cache": cache}
        try:
            m = loaded.convert(plane=plane, knobs=names, **shared, **given)
        except MapError as error:
            error.args = (" ".join([str(error), *loaded.doubts(), *doubts]),)
            raise
        doubts += loaded.doubts()
    for doubt in doubts:
        warnings.warn(doubt, QuasinvWarning, stacklevel=2)
    return _labelled(m, loaded, doubts)


def _paths(path: FilePath | Sequence[FilePath]) -> list[Path]:
    if isinstance(path, str | os.PathLike):
        return [as_path(path)]
    if not isinstance(path, list | tuple) or not path:
        raise refusal("path", "a path, or a list of paths", path)
    return [as_path(x) for x in path]


def _kind(paths: Sequence[Path]) -> str:
    found = [kinds.kind_of(path) for path in paths]
    if len(paths) > 1:
        # Files of strengths and errors go by any name.
        for path, kind in zip(paths, found, strict=True):
            if kind not in (kinds.MADX, None):
                raise InputError(
                    f"Only MAD-X takes several files, and {path.name} is for {kind}. Give it alone."
                )
        return kinds.MADX
    if found[0] is None:
        fault = "not a lattice in a known format" if read_text(paths[0]).strip() else "empty"
        raise MapFileError(
            f"{paths[0].name} is {fault}. The formats are pyAT's .mat, .m and .json, Xsuite's "
            ".json, MAD-X's .madx and .seq, Elegant's .lte, and a ring that quasinv saved."
        )
    return found[0]


def _saved(path: Path, request: Request, knobs: Sequence[str], fixed: Sequence[str]) -> Ring:
    found = load(path)
    if not isinstance(m := found if isinstance(found, Map) else found.map, Ring):
        raise MapFileError(f"{path.name} holds a map that is no ring. Open it with load.")
    if fixed:
        raise InputError(f"{path.name} holds a finished ring. Leave out {fixed[0]}=.")
    if m.internal.own != request.own:
        plane = "".join("xy"[k // 2] for k in m.internal.own[::2])
        raise InputError(f'{path.name} was saved for the plane {plane}. Give plane="{plane}".')
    if unknown := [name for name in knobs if name not in m.knobs]:
        raise InputError(
            f"{path.name} was saved without the knob {unknown[0]!r:.60}. Read the lattice itself."
        )
    return m


def _whole(loaded: Loaded) -> list[str]:
    """A cell, or a lattice that was cut short, may well be stable."""
    turns = abs(loaded.turns)
    if turns < _STRAIGHT or abs(turns - max(round(turns), 1)) < _CLOSED:
        return []
    fault = f"{loaded.name} bends by {360 * turns:.4g} degrees, so it is not a whole ring."
    if loaded.is_guessed:
        raise MapFileError(
            f"{fault} The file may be cut short. To take it as one turn, name it with sequence=."
        )
    return [f"{fault} It is taken as one turn all the same."]


def _labelled(m: Ring, loaded: Loaded, doubts: Sequence[str]) -> Ring:
    model, notes = m.internal, [*loaded.notes, *doubts]
    if loaded.lacks and (rf := model.chain.rf):
        unknown = f"A lattice read with no {' and no '.join(loaded.lacks)}"
        model = replace(model, chain=replace(model.chain, rf=replace(rf, hidden_by=unknown)))
        notes.append(f"Its RF bucket is not known without the {' and the '.join(loaded.lacks)}.")
    return Ring(replace(model, name=loaded.name, notes=(*model.notes, *notes)))
