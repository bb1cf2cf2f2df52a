"""pyAT's .mat, .m and .json files."""

import json
import math
import re
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from quasinv.errors import MapFileError
from quasinv.interop.codes.optional import require
from quasinv.interop.codes.pyat.adapter import from_pyat
from quasinv.interop.codes.pyat.switches import label
from quasinv.interop.lattices import kinds, reading
from quasinv.interop.lattices.reading import Choice, Loaded
from quasinv.interop.text import read_bytes

# These take their strengths as normalised, or are switched off. Others may use the energy.
_NORMALISED = re.compile(
    r"(Identity|Drift|E?Aperture|LongtAperture|Corrector|Matrix|\w+Linear|DeltaQ|IdTable|Exact"
    r"|\w*MPole|\w*Cavity|\w*QuantDiff|SimpleRadiation|EnergyLoss|BeamMoments|SliceMoments)"
)
_NULL = re.compile(r'"(Length|BendingAngle|K|H|Polynom[AB]|KickAngle|M66)": null')
_CELLS = re.compile(r"=\s*\{(.*?)^\s*\}\s*;?(.*)", re.S | re.M)
_COMMENT = re.compile(r"('[^'\n]*')|(?:%|\.\.\.).*")
_SKIPPED = re.compile(r"(?:Invalid line (\d+) skipped|Line (\d+): Unknown class)")


def load(path: Path, choice: Choice) -> Loaded:
    with reading.quietly(path.name, kinds.PYAT):  # importing pyAT resets the warning filters
        at = require("at", "pyat")
    suffix, lines = kinds.suffix(path), list[str]()
    if suffix == ".mat":
        if not (data := read_bytes(path)):
            raise MapFileError(f"{path.name} is empty. Give a lattice file.")
        loader = at.load_mat
    else:
        reading.require_no_sequence(path.name, choice)
        if suffix == ".m":
            lines = _element_lines(kinds.text_of(path, kinds.PYAT), path.name)
            loader, text = at.load_m, "\n".join(["function", "{", *lines, "};"])
        else:
            loader, text = at.load_json, _json_text(path)
        data = text.encode("ascii", "replace")
    with (
        tempfile.TemporaryDirectory() as folder,
        reading.quietly(path.name, kinds.PYAT) as caught,
    ):
        (copy := Path(folder, "lattice")).write_bytes(data)
        given = {"use": _variable(copy, path.name, choice)} if suffix == ".mat" else {}
        try:
            lattice, lacks = loader(copy, **given), []
        except at.AtError as error:
            if "energy is not defined" not in str(error):
                raise
            lattice = loader(copy, **given, energy=reading.ANY_ENERGY)
            lacks = ["energy"] * (choice.energy is None)
        set_beam(lattice, choice)
    said = list(dict.fromkeys(str(warning.message) for warning in caught))
    for match in filter(None, map(_SKIPPED.match, said)):
        raise MapFileError(
            f"pyAT would leave out this line of {path.name}: "
            f"{lines[int(match[1] or match[2])]!r:.100}. Save the lattice as .mat."
        )
    loaded = described(lattice, f"pyAT {lattice.name or path.name}", lacks)
    loaded.notes += [f"pyAT says: {x}." for x in said if x.startswith("Inconsistent energy")]
    return loaded


def set_beam(lattice: Any, choice: Choice) -> None:
    particle, energy = lattice.particle, choice.energy or float(lattice.energy)
    if choice.particle:
        mass, charge = reading.PARTICLES[choice.particle]
        # Under its own name pyAT's antiproton would get the mass of a muon.
        particle = type(particle)(choice.particle.title(), rest_energy=mass, charge=charge)
    if choice.energy or choice.particle:
        reading.require_moving(energy, float(particle.rest_energy))
        lattice.particle, lattice.energy = particle, energy


def described(lattice: Any, name: str, lacks: list[str]) -> Loaded:
    for element in lattice if lacks else ():
        if not _NORMALISED.match(element.PassMethod):
            raise reading.beam_refusal(name, lacks, f"its {label(element)}")
    angle = sum(map(_horizontal_angle, lattice)) * lattice.periodicity
    return Loaded(partial(from_pyat, lattice), name, angle / math.tau, lacks=lacks)


def _horizontal_angle(element: Any) -> float:
    roll = getattr(element, "R1", None)
    return float(getattr(element, "BendingAngle", 0.0) * (1.0 if roll is None else roll[0, 0]))


def _variable(copy: Path, name: str, choice: Choice) -> str:
    """Which variable of a .mat file is the ring. RING is the usual one."""
    matlab = require("scipy.io.matlab", "pyat")
    if matlab.matfile_version(copy)[0] < 2:
        names = [key for key, _, kind in matlab.whosmat(copy) if kind == "cell"]
    else:
        with require("h5py", "pyat").File(copy) as file:
            names = [key for key in file if file[key].attrs.get("MATLAB_class") == b"cell"]
    return reading.chosen(name, choice.sequence, names, ["RING"] if "RING" in names else names)


def _json_text(path: Path) -> str:
    text = json.dumps({"atjson": 1} | reading.json_of(path, kinds.PYAT))
    if match := _NULL.search(text):  # pyAT would take another attribute's value, or none
        raise MapFileError(f"An element of {path.name} has null as its {match[1]}. Give a number.")
    return text


def _element_lines(text: str, name: str) -> list[str]:
    """pyAT passes over the first two lines, whatever they hold, and stops at the closing brace."""
    text = re.sub(r"(?ms)^\s*?%\{\s*?$.*?^\s*?%\}\s*?$", "", text)
    text = _COMMENT.sub(lambda match: match[1] or "", text)
    start = re.search(r"=\s*\{", text)
    if not (start and (match := _CELLS.match(text, start.start()))):
        raise MapFileError(
            f"{name} has no whole list of elements in braces, as atwritem writes it. It may be cut "
            "short. If it is a Matlab program, run it and save the ring as .mat."
        )
    before = re.sub(r"(?m)^\s*function\b.*|\w+\s*\Z", "", text[: start.start()])
    after = re.split(r"\bfunction\b|\bend\b", match[2])[0]
    if code := (before + after).strip():
        raise MapFileError(
            f"pyAT would pass over the Matlab code {code.splitlines()[0]!r:.80} in {name}. Run the "
            "file in Matlab, and save the ring as .mat."
        )
    return [line.strip() for line in match[1].splitlines() if line.strip()]
