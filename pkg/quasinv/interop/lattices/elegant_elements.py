"""One element of Elegant as one of pyAT. What would not carry over is refused, or warned of."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from quasinv.arrays import Floats
from quasinv.errors import MapError
from quasinv.interop.lattices import reading
from quasinv.interop.lattices.elegant_text import Definition, Values

_PLACED = "L TILT DX DY"
_BEND = "L ANGLE E1 E2 K1 K2 HGAP FINT TILT"
_KICKS = "L TILT HKICK VKICK HCALIBRATION VCALIBRATION"
# Elegant's types: the one that pyAT is given, and the attributes that are followed.
_FOLLOWED = {
    **dict.fromkeys(("QUAD", "KQUAD"), ("KQUAD", f"{_PLACED} K1 FSE")),
    **dict.fromkeys(("SEXT", "KSEXT"), ("KSEXT", f"{_PLACED} K2 FSE")),
    **dict.fromkeys(("OCTU", "KOCT"), ("KOCT", f"{_PLACED} K3 FSE")),
    "KQUSE": ("KQUSE", f"{_PLACED} K1 K2"),
    "MULT": ("MULT", f"{_PLACED} KNL ORDER FACTOR"),
    **dict.fromkeys(("SBEN", "RBEN"), ("CSBEND", _BEND)),
    **dict.fromkeys(("CSBEND", "CSRCSBEND"), ("CSBEND", f"{_BEND} K3 K4")),
    **dict.fromkeys(("KICKER", "EKICKER"), ("KICKER", _KICKS)),
    **dict.fromkeys(("HKICK", "VKICK", "EHKICK", "EVKICK"), ("KICKER", "L TILT KICK CALIBRATION")),
    **dict.fromkeys(("SOLE", "MALIGN"), ("DRIF", "L")),  # as long as they are switched off
}
# Whatever their attributes, these are empty space for one particle without RF or radiation.
_EMPTY = (
    *("DRIF", "EDRIFT", "CSRDRIFT", "LSCDRIFT", "MONI", "HMON", "VMON", "MARK", "WATCH", "CHARGE"),
    *("RECIRC", "SREFFECTS", "FLOOR", "HISTOGRAM", "MHISTOGRAM", "WAKE", "TRWAKE", "ZLONGIT"),
    *("ZTRANSVERSE", "RFMODE", "TRFMODE", "IBSCATTER", "TSCATTER", "SCATTER"),
)
_LIMITS = "MAXAMP", "RCOL", "ECOL", "SCRAPER", "PFILTER"
_CAVITIES = "RFCA", "RFCW"
_KINDS = (*_FOLLOWED, *_EMPTY, *_LIMITS, *_CAVITIES)
# These choose how Elegant integrates, radiates or corrects, and not what the field is.
_NO_FIELD = {
    *("GROUP", "N_KICKS", "N_SLICES", "INTEGRATION_ORDER", "ORDER", "MATRIX_ORDER", "SQRT_ORDER"),
    *("EXPAND_HAMILTONIAN", "EXPANSION_ORDER", "EDGE_ORDER", "TRACKING_MATRIX", "MATRIX_TRACKING"),
    *("SYNCH_RAD", "ISR", "ISR1PART", "USE_RAD_DIST", "ADD_OPENING_ANGLE", "LERAD", "BORE"),
    *("SR_IN_ORDINARY_MATRIX", "STEERING", "HSTEERING", "VSTEERING", "HCALIBRATION"),
    *("VCALIBRATION", "REFERENCE_CORRECTION", "MALIGN_METHOD", "ETILT_SIGN", "FRINGE_TYPE"),
    *("ON_PASS", "FORCE_MODIFY_MATRIX", "CSR", "BINS", "SG_HALFWIDTH", "SG_ORDER"),
}
# Values that change nothing, where that is not just zero. Edge effects 1 to 3 model one edge.
_NEUTRAL = {"NONLINEAR": (1,), "FINT1": (-1,), "FINT2": (-1,), "LEFFECTIVE": (0, -1)}
_EDGES = {"CSBEND": (1, 2, 3), "KQUAD": (0, 1)}  # a quadrupole's need integrals, too
_EXACT = {
    "DriftPass": "ExactDriftPass",
    "StrMPoleSymplectic4Pass": "ExactMultipolePass",
    "BndMPoleSymplectic4Pass": "ExactSectorBendPass",
}
_PHASE_A_STEP = 0.02  # in radians, for tunes right to about 1e-7


@dataclass
class Maker:
    parser: Any  # pyAT's
    limits: list[str] = field(default_factory=list)  # the apertures that were left out

    def doubts(self) -> list[str]:
        names = reading.listed(list(dict.fromkeys(self.limits)))
        return [f"Elegant's apertures are left out: {names}."] * bool(names)

    def element(self, name: str, is_reversed: bool, given: Definition) -> Any:
        kind = _kind(name, given)
        if kind in _FOLLOWED:
            target, values = _FOLLOWED[kind][0], _followed(name, kind, given)
            values = _in_pyats_terms(kind, values, is_reversed=is_reversed)
        elif kind in _CAVITIES:
            target, values = "RFCA", {"FREQ": 5e8} | _numbers(given, "L VOLT FREQ PHASE")
        else:
            target, values = "DRIF", _numbers(given, "L")
            self.limits += [name] * (kind in _LIMITS)
        if not values.get("L") and target not in ("MULT", "KICKER", "RFCA"):
            if values.get("ANGLE"):
                raise given.line.fault("a bend needs a length")
            target, values = "MARK", {}
        phase, tilt, steps = values.pop("PHASE", 0.0), values.pop("TILT", 0.0), _steps(values)
        attributes = "".join(f", {key}={value!r}" for key, value in values.items())
        self.parser.parse_lines([f"ELEMENT: {target}{attributes}"])
        (element,) = self.parser.expand("ELEMENT")
        element.FamName = name
        element.PassMethod = _EXACT.get(element.PassMethod, element.PassMethod)
        if hasattr(element, "NumIntSteps"):
            element.NumIntSteps = steps
        if target == "CSBEND":
            element.gK = 2 * values.get("HGAP", 0) * values["FINT"]  # as the exact pass takes it
            if values.get("K1"):  # only this pass has the terms of a gradient in a curved frame
                element.PassMethod = "BndMPoleSymplectic4E2Pass"
        if tilt:  # pyAT would take it for an error, and leave a bend's reference orbit level
            element.R1, element.R2 = _roll(tilt), _roll(-tilt)
        if target == "RFCA":
            element.PhaseLag = math.pi - math.radians(phase)
        return element


def _roll(angle: float) -> Floats:
    c, s, matrix = math.cos(angle), math.sin(angle), np.eye(6, order="F")
    matrix[:4, :4] = np.kron([[c, s], [-s, c]], np.eye(2))
    return matrix


def _kind(name: str, given: Definition) -> str:
    """Elegant takes QUADRUPOLE for QUAD, and KICK for KICKER."""
    found = [x for x in _KINDS if x.startswith(given.kind) or given.kind.startswith(x)]
    if len(found) != 1:
        raise MapError(
            f"{name:.50} is of Elegant's type {given.kind:.30}, which pyAT cannot convert. Put a "
            "drift or multipoles in its place."
        )
    return found[0]


def _numbers(given: Definition, keys: str) -> dict[str, float]:
    found: Values = {key: given.values[key] for key in keys.split() if key in given.values}
    for key, value in found.items():
        if isinstance(value, str):
            raise given.line.fault(f"{key} is no number, and no formula that pyAT can work out")
    return {key: float(value) for key, value in found.items()}


def _followed(name: str, kind: str, given: Definition) -> dict[str, float]:
    target, keys = _FOLLOWED[kind]
    neutral = _NEUTRAL | dict.fromkeys(("EDGE1_EFFECTS", "EDGE2_EFFECTS"), _EDGES.get(target, (0,)))
    for key, value in given.values.items():
        if not (key in keys.split() or key in _NO_FIELD or value in neutral.get(key, (0, ""))):
            raise MapError(
                f"pyAT would drop {key:.30}={value!s:.40} of {name:.50} ({kind}), and give another "
                "ring. Take that attribute out."
            )
    values = _numbers(given, keys)
    if kind == "MULT" and values.get("ORDER", 1) not in range(21):
        raise given.line.fault("ORDER must be a whole number up to 20")
    return values


def _in_pyats_terms(kind: str, given: dict[str, float], *, is_reversed: bool) -> dict[str, float]:
    values, target = dict(given), _FOLLOWED[kind][0]
    scale = (1 + values.pop("FSE", 0)) * values.pop("FACTOR", 1)
    values |= {key: scale * values[key] for key in ("K1", "K2", "K3", "KNL") if key in values}
    if target == "MULT":
        values["ORDER"] = int(values.get("ORDER", 1))
    if target == "KICKER":
        if "KICK" in values:
            values[f"{kind[-5]}KICK"] = values.pop("KICK") * values.pop("CALIBRATION", 1)
        x, y = (values.get(f"{k}KICK", 0) * values.get(f"{k}CALIBRATION", 1) for k in "HV")
        return {"L": values.get("L", 0), "TILT": values.get("TILT", 0), "HKICK": x, "VKICK": y}
    if target == "CSBEND":
        values = {"ANGLE": 0.0, "E1": 0.0, "E2": 0.0, "FINT": 0.5} | values  # pyAT's FINT is 0
        if kind == "RBEN" and (half := values["ANGLE"] / 2):  # pyAT would drop the angle's sign
            values["L"] = values.get("L", 0) * half / math.sin(half)
            values |= {key: values[key] + half for key in ("E1", "E2")}
        if is_reversed:
            values["E1"], values["E2"] = values["E2"], values["E1"]
    return values


def _steps(values: dict[str, float]) -> int:
    """Enough for the tunes of Elegant's twiss, whatever N_SLICES its tracking takes."""
    length = abs(values.get("L", 0))
    focusing = values.get("K1", 0) * length + values.get("KNL", 0) * (values.get("ORDER") == 1)
    phase = math.sqrt(abs(focusing) * length + values.get("ANGLE", 0) ** 2)
    return min(max(10, math.ceil(phase / _PHASE_A_STEP)), 1000)
