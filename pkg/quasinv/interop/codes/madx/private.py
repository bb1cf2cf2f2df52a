"""Elements tracked by a MAD-X process of our own, which may die without harm.

Only numbers and names of our own pass into its input.
"""

import math
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import cached_property
from itertools import count, groupby

import numpy as np

from quasinv.arrays import Floats
from quasinv.errors import MapError
from quasinv.interop.codes.madx.elements import NOT_IN_PTC
from quasinv.interop.codes.madx.fields import MOST_ORDERS, field_of, powers_kept
from quasinv.interop.codes.madx.lattice import Lattice, Node, with_values
from quasinv.interop.codes.madx.layout import Layout
from quasinv.interop.codes.madx.protocols import Madx
from quasinv.interop.codes.optional import require

FAILURES = RuntimeError, KeyError, ValueError  # how cpymad tells that MAD-X failed or died
NAMES = "x", "px", "y", "py"
WIDE = "maxaper={1e3, 1e3, 1e3, 1e3, 1e9, 1e3}"  # or particles are lost at 0.01 rad
_FLAGS = {
    *("kill_ent_fringe", "kill_exi_fringe", "entrance", "true_rbend", "time_var"),
    *("slice_straight", "spacecharge", "bb_sc", "long_coup_off", "no_cavity_totalpath"),
}


class PrivateMadx(ExitStack):
    """It starts when it is first needed, and ends with the `with` block."""

    def __init__(self, lattice: Lattice, delta: float) -> None:
        super().__init__()
        self.lattice, self.delta = lattice, delta
        self._serial = count()
        self._defined: dict[str, str] = {}
        self._in_ptc: tuple[Sequence[Node], Layout] | None = None

    @cached_property
    def madx(self) -> Madx:
        folder = self.enter_context(tempfile.TemporaryDirectory())  # for the files that PTC writes
        cpymad = require("cpymad.madx", "madx")
        madx: Madx = self.enter_context(cpymad.Madx(stdout=False, stderr=False, cwd=folder))
        madx.input(f"option, echo=false, warn=false{_listed(self.lattice.options)};")
        return madx

    def use(self, nodes: Sequence[Node]) -> None:
        # Anew each time, or MAD-X keeps the beam's current, and changes npart with the length.
        beam = f"resbeam; beam, particle=ion{_listed(self.lattice.beam)};"
        self.madx.input("ptc_end;" * bool(self._in_ptc) + beam + self._line(nodes))
        self._in_ptc = None

    def _line(self, nodes: Sequence[Node]) -> str:
        definitions, names, errors = [], [], []
        for node in nodes:
            text, name = node.kind + _listed(node.values), f"q{next(self._serial)}"
            if node.shifts or node.errors:
                errors.append(f"select, flag=error, clear; select, flag=error, range={name};")
                errors += [f"ealign{_listed(node.shifts)};"] * bool(node.shifts)
                errors += [f"efcomp{_listed(node.errors)};"] * bool(node.errors)
                names.append(name)
            else:
                names.append(self._defined.setdefault(text, name))
            definitions += [f"{name}: {text};"] * (names[-1] == name)
        ring = f"q{next(self._serial)}"
        line = f"{ring}: line=({', '.join(names)}); use, sequence={ring};"
        return "\n".join([*definitions, line, *errors])

    def open_ptc(self, nodes: Sequence[Node], layout: Layout) -> None:
        if self._in_ptc == (nodes, layout):
            return
        self.use(
            [
                with_values(node, model=layout.of(node).model) if "bend" in node.kind else node
                for node in nodes
            ]
        )
        # PTC cuts a bend's field off at this degree, and so is symplectic only up to there.
        fields = [field_of(node, layout, 1.0) for node in nodes if "bend" in node.kind]
        degrees = [f.order + 1 + powers_kept(f.curvature) for f in fields if f.order or f.skew[0]]
        orders = min(max([4, *degrees, *[len(f.normal) for f in fields]]), MOST_ORDERS)
        settings = {"model": layout.model or 1, "method": layout.method, "nst": layout.nst}
        settings |= {"exact": layout.exact, "mad_mult": layout.mad_mult, "time": False}
        self.madx.input(
            f"ptc_create_universe, sector_nmul_max={orders}, sector_nmul={orders};"
            f"ptc_create_layout{_listed(settings)}; ptc_setswitch, debuglevel=0, time=false, "
            f"exact_mis=true{_listed({'fringe': layout.fringe})}; ptc_align;"
        )
        self._in_ptc = nodes, layout

    def track(self, nodes: Sequence[Node], layout: Layout, points: Floats) -> Floats:
        """One pass by PTC, and by MAD-X's track where PTC lacks the element. NaN where lost."""
        points = np.array(points, float)
        for is_foreign, group in groupby(nodes, lambda node: node.kind in NOT_IN_PTC):
            alive, some = np.isfinite(points).all(axis=0), tuple(group)
            points[:, ~alive] = np.nan
            if not alive.any():
                break
            try:
                if is_foreign:
                    points[:, alive] = self._by_track(some, points[:, alive])
                else:
                    points[:, alive] = self._by_ptc(some, layout, points[:, alive])
            except FAILURES as error:
                raise MapError(
                    f"MAD-X fails to track {self.lattice.name} between {some[0]} and {some[-1]} "
                    f"({str(error).strip('!')}). Check that its own tracking takes those elements."
                ) from None
        return points

    def _by_ptc(self, nodes: Sequence[Node], layout: Layout, points: Floats) -> Floats:
        self.open_ptc(nodes, layout)
        self.madx.input(
            starts("ptc_start", points, self.delta)
            + f"ptc_track, icase=5, element_by_element, recloss, {WIDE}; ptc_track_end;"
        )
        return self.ends(points.shape[1], 1)

    def _by_track(self, nodes: Sequence[Node], points: Floats) -> Floats:
        """With bborbit, so a lens gives its whole kick. Its part on the orbit is removed later."""
        beam, delta = self.lattice.beam, self.delta
        slowness = 1 / math.sqrt(1 - (beam["mass"] / beam["energy"]) ** 2)
        pt = delta * (2 + delta) / (math.sqrt(slowness**2 + delta * (2 + delta)) + slowness)
        self.use(nodes)
        self.madx.input(
            "option, bborbit=true; track, onepass, recloss;"
            + starts("start", points, pt)
            + f"run, turns=1, {WIDE}; endtrack;"
            + f"option{_listed(self.lattice.options)};"
        )
        return self.ends(points.shape[1], 1)

    def ends(self, particles: int, turns: int) -> Floats:
        """The final coordinates of the last tracking; NaN where lost."""
        table, losses = self.madx.table["tracksumm"], self.madx.table["trackloss"]
        done = (table["turn"] == turns) & ~np.isin(table["number"], losses["number"])
        images = np.full((4, particles), np.nan)
        images[:, table["number"][done].astype(int) - 1] = [table[name][done] for name in NAMES]
        return images

    def tunes(self) -> tuple[float, float] | None:
        """By twiss, of the lattice as it was given. Off momentum its deltap is another machine."""
        if self.delta:
            return None
        try:
            self.use(self.lattice.nodes)
            summary = self.madx.twiss(tolerance=1e-11).summary
            return float(summary["q1"]), float(summary["q2"])
        except FAILURES:
            if not self.madx:
                del self.madx
                self._defined.clear()
            return None


def starts(command: str, points: Floats, pt: float) -> str:
    return "".join(
        f"{command}{_listed(dict(zip(NAMES, point, strict=True)))}, pt={pt!r};\n"
        for point in points.T.tolist()
    )


def _listed(values: Mapping[str, object]) -> str:
    def text(value: object) -> str:
        if isinstance(value, tuple):
            return "{" + ", ".join(map(repr, value or (0.0,))) + "}"
        return repr(value).lower()

    return "".join(f", {k}={text(bool(v) if k in _FLAGS else v)}" for k, v in values.items())
