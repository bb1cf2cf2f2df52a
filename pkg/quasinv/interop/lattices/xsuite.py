"""Xsuite's JSON: a line, an environment, or a line beside its particle."""

import math
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from quasinv.interop.codes.optional import require
from quasinv.interop.codes.xsuite.adapter import from_xsuite
from quasinv.interop.codes.xsuite.elements import Entry, LineElements
from quasinv.interop.lattices import kinds, reading
from quasinv.interop.lattices.reading import Choice, Loaded

# These take their strengths as normalised, or are switched off. Others may use the beam.
_NORMALISED = re.compile(
    r"(Drift|Thi(n|ck)Slice|Limit)\w*|\w*(Monitor|Rotation|Edge|Solenoid)|R?Bend|Multipole|Marker"
    r"|(SimpleThin)?(Quadrupole|Bend)|Sextupole|Octupole|Magnet|Cavity|XYShift|Translation|Wedge"
    r"|NonLinearLens|Device"
)


def load(path: Path, choice: Choice) -> Loaded:
    with reading.quietly(path.name, kinds.XSUITE):
        xt, given = require("xtrack", "xsuite"), reading.json_of(path, kinds.XSUITE)
        name, is_guessed = path.name, False
        if "lines" in given:
            lines = given["lines"]
            parts = {part for line in lines.values() for part in _parts(line)}
            outer = [key for key in lines if key not in parts]
            name = reading.chosen(path.name, choice.sequence, list(lines), outer)
            environment = xt.Environment.from_dict(given)
            line, is_guessed = environment.lines[name], choice.sequence is None
            own = environment.particle_ref
        else:
            reading.require_no_sequence(path.name, choice)
            line = xt.Line.from_dict(given.get("line", given))
            own = xt.Particles.from_dict(given["particle"]) if "particle" in given else None
        if line.mode == "compose":
            line.end_compose()
        lacks = _set_beam(xt, line, own if line.particle_ref is None else line.particle_ref, choice)
        elements = LineElements(line)
        angle = sum(map(_horizontal_angle, elements.entries))
    for entry in elements.distinct if lacks else ():
        if not _NORMALISED.fullmatch(entry.kind):
            raise reading.beam_refusal(path.name, lacks, f"its {entry.kind} {entry.name!r}")
    return Loaded(partial(from_xsuite, line), f"Xsuite {name}", angle / math.tau, is_guessed, lacks)


def _parts(line: dict[str, Any]) -> list[str]:
    """The names that a line was composed of, where the file still tells them."""
    components = (line.get("composer") or {}).get("components", ())
    return [x if isinstance(x, str) else str(x.get("name")) for x in components]


def _set_beam(xt: Any, line: Any, own: Any, choice: Choice) -> list[str]:
    """Returns what neither the file nor the user has said."""
    if own is not None and choice.energy is None and choice.particle is None:
        if line.particle_ref is None:
            line.particle_ref = own.copy()
        return []
    mass, charge, energy = *reading.PARTICLES["proton"], reading.ANY_ENERGY
    if own is not None:
        mass, charge, energy = (float(np.ravel(x)[0]) for x in (own.mass0, own.q0, own.energy0))
    if choice.particle:
        mass, charge = reading.PARTICLES[choice.particle]
    elif own is None:  # so that any energy will do
        mass, charge = reading.PARTICLES["electron"]
    reading.require_moving(energy := choice.energy or energy, mass)
    line.particle_ref = xt.Particles(mass0=mass, q0=charge, energy0=energy)
    return [x for x in ("energy", "particle") if own is None and getattr(choice, x) is None]


def _horizontal_angle(entry: Entry) -> float:
    """By how much it turns the reference orbit."""
    whole, share = entry.element, 1.0
    if entry.parent:
        if entry.kind.startswith("Drift") or entry.kind.endswith(("Entry", "Exit")):
            return 0.0
        whole, share = entry.parent.element, entry.element.weight
    if hasattr(whole, "hxl"):
        angle = whole.hxl
    else:
        angle = getattr(whole, "h", 0.0) * getattr(whole, "length", 0.0)
    return float(share * angle * math.cos(getattr(whole, "rot_s_rad", 0.0)))
