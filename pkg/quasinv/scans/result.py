"""The labelled arrays that a scan gives, and their files."""

import csv
import io
import json
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasinv.arrays import Floats
from quasinv.display import Columns, Tabular
from quasinv.errors import InputError, MapFileError
from quasinv.interop.text import FilePath, as_path, suffix_of, write_bytes

SUFFIXES = (".npz", ".csv")
_VERSION = 1


def per_point(messages: Mapping[int, Iterable[str]], shape: tuple[int, ...]) -> NDArray[np.object_]:
    """An array of tuples, from those of some places in the flattened grid."""
    found = np.empty(shape, object)
    found.fill(())
    for place, texts in messages.items():
        found[np.unravel_index(place, shape)] = tuple(texts)
    return found


@dataclass(frozen=True, eq=False, repr=False)
class Scan(Tabular):
    """Results on a grid: `scan["area"]` has one dimension for each of `axes`, in their order.

    Where a point failed, the values are NaN and `errors` has the reason; elsewhere it has "".
    `warnings` has a tuple of messages for each point.
    """

    label: str
    axes: dict[str, Floats]
    values: dict[str, Floats]
    errors: NDArray[np.object_]
    warnings: NDArray[np.object_] = field(default_factory=lambda: np.empty(0, object))

    def __post_init__(self) -> None:
        if not self.warnings.size:
            object.__setattr__(self, "warnings", per_point({}, self.errors.shape))

    def __getitem__(self, name: str) -> Floats:
        both = self.axes | self.values
        if name not in both:
            raise InputError(f"The scan has no {name!r:.60}. It has: {', '.join(both)}.")
        return both[name]

    def __repr__(self) -> str:
        axes = " x ".join(f"{name} ({len(values)})" for name, values in self.axes.items())
        failed = np.count_nonzero(self.errors != "")
        warned = sum(map(bool, self.warnings.flat))
        counts = f"{failed} failed" + (f", {warned} warned" if warned else "")
        return f"<Scan of {self.label} over {axes}: {', '.join(self.values)}; {counts}>"

    def to_csv(self) -> str:
        """One row for each point. A value that is an array gets a column for each element.

        After the errors comes a column of warnings, if there are any.
        """
        depth, out = len(self.axes), io.StringIO()
        names = [
            name + (str(list(index)) if index else "")
            for name, value in self.values.items()
            for index in np.ndindex(value.shape[depth:])
        ]
        writer = csv.writer(out, lineterminator="\n")
        warned = any(self.warnings.flat)
        names += ["error", "warnings"] if warned else ["error"]
        # An axis may share its name with a result, as in a scan of the tune over the tune.
        writer.writerow([*(f"axis:{n}" if n in names else n for n in self.axes), *names])
        for index in np.ndindex(self.errors.shape):
            place = [axis[k].item() for axis, k in zip(self.axes.values(), index, strict=True)]
            numbers = [x for value in self.values.values() for x in value[index].ravel().tolist()]
            said = [" | ".join(self.warnings[index])] if warned else []
            writer.writerow([*place, *numbers, self.errors[index], *said])
        return out.getvalue()

    def save(self, path: FilePath) -> None:
        """Write a .npz, which `load_scan` and `numpy.load` read, or a .csv."""
        if suffix_of(path, *SUFFIXES) == ".csv":
            write_bytes(path, self.to_csv().encode())
            return
        named: dict[str, Any] = {f"axis:{name}": axis for name, axis in self.axes.items()}
        named |= {f"value:{name}": value for name, value in self.values.items()}
        named["warnings"] = json.dumps({k: w for k, w in enumerate(self.warnings.flat) if w})
        out = io.BytesIO()
        errors = self.errors.astype(str)
        np.savez_compressed(out, version=_VERSION, label=self.label, errors=errors, **named)
        write_bytes(path, out.getvalue())

    def _title(self) -> str:
        return repr(self)[1:-1]

    def _tables(self) -> list[Columns]:
        """A row for each point."""
        count, depth = self.errors.size, len(self.axes)
        grid = np.meshgrid(*self.axes.values(), indexing="ij")
        axes = {f"axis:{name}": x.ravel() for name, x in zip(self.axes, grid, strict=True)}
        values = {name: x.reshape(count, *x.shape[depth:]) for name, x in self.values.items()}
        said = {"errors": self.errors.ravel(), "warnings": self.warnings.ravel()}
        return [{**axes, **values, **{name: x for name, x in said.items() if any(x)}}]


def load_scan(path: FilePath) -> Scan:
    """A scan from the .npz that `Scan.save` wrote."""
    source = as_path(path)
    try:
        with np.load(source, allow_pickle=False) as file:
            stored = dict(file)
        version, label, errors = int(stored["version"]), str(stored["label"]), stored["errors"]
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise MapFileError(f"{path} is not a saved scan ({error}). Check the path.") from None
    if version > _VERSION:
        raise MapFileError(f"{path} was written by a newer quasinv. Upgrade to read it.")
    axes, values = (
        {name.removeprefix(kind): x for name, x in stored.items() if name.startswith(kind)}
        for kind in ("axis:", "value:")
    )
    try:
        said = json.loads(str(stored.get("warnings", "{}")))  # older files have none
        warned = per_point({int(k): texts for k, texts in said.items()}, errors.shape)
    except (ValueError, TypeError, AttributeError) as error:
        raise MapFileError(f"{path} has damaged warnings ({error}). Save it again.") from None
    return Scan(label, axes, values, errors.astype(object), warned)
