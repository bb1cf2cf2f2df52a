"""Elegant's .lte files, as lattices of pyAT."""

from dataclasses import replace
from pathlib import Path

from quasinv.errors import MapFileError
from quasinv.interop.codes.optional import require
from quasinv.interop.lattices import kinds, pyat, reading
from quasinv.interop.lattices.elegant_elements import Maker
from quasinv.interop.lattices.elegant_text import Definitions
from quasinv.interop.lattices.reading import Choice, Loaded


def load(path: Path, choice: Choice) -> Loaded:
    with reading.quietly(path.name, kinds.ELEGANT):
        at = require("at", "pyat")
        maker = Maker(at.ElegantParser())
        found = Definitions(maker.parser.rpn)
        found.read(path)
        wanted = found.used if choice.sequence is None else choice.sequence
        name = reading.chosen(path.name, wanted, list(found.lines), found.outer())
        if not (places := found.unrolled(name)):
            raise MapFileError(f"The line {name:.50} of {path.name} is empty. Check the file.")
        made = {x: maker.element(*x, found.elements[x[0]]) for x in dict.fromkeys(places)}
        lattice = at.Lattice([made[x] for x in places], periodicity=1, energy=reading.ANY_ENERGY)
        # Unless told otherwise, Elegant tracks electrons.
        pyat.set_beam(lattice, replace(choice, particle=choice.particle or "electron"))
    loaded = pyat.described(lattice, f"Elegant {name}", ["energy"] * (choice.energy is None))
    notes = [
        "Its host is pyAT, with converged steps, and bends' edges as with Elegant's EDGE_ORDER=2.",
        "A knob is pyAT's strength, which for a sextupole is K2/2.",
    ]
    return replace(loaded, is_guessed=wanted is None, notes=notes, doubts=maker.doubts)
