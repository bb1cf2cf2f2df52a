"""PTC in a MAD-X process of our own, which may die without harm."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from quasinv.arrays import Floats
from quasinv.errors import MapError
from quasinv.interop.formats.tfs import EXPONENTS
from quasinv.interop.vector_map import Component

Series = tuple[Component, ...]

FAILURES = RuntimeError, KeyError, ValueError  # how cpymad tells that MAD-X failed or died
SETTLED = 3  # the degree that sets the detuning
_STEPS = 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024
# What may be left of the steps' error, well inside 1e-7 of tune and 1e-4 of detuning.
_LINEAR, _NONLINEAR = 2e-8, 1e-6
_FLAT = 1e-6  # nonlinear terms that are smaller than this at 1 m are rounding
_ON_AXIS = 1e-14  # in metres and radians, after one turn
_WIDE = 1e3  # PTC's tracking would otherwise lose particles at 0.01 rad


@dataclass(frozen=True)
class Ptc:
    madx: Any
    delta: float
    fringe: bool
    multipoles: int  # the highest order in a bend, for which PTC must solve Maxwell's equations

    def _open(self, layout: dict[str, Any]) -> None:
        command = self.madx.command
        count = max(self.multipoles, 4) if self.multipoles > 2 else -1  # -1 leaves it to PTC
        command.ptc_create_universe(sector_nmul_max=count, sector_nmul=count)
        command.ptc_create_layout(**layout)
        command.ptc_setswitch(
            debuglevel=0, time=bool(layout["time"]), fringe=self.fringe, exact_mis=True
        )
        command.ptc_align()

    def series(self, layout: dict[str, Any], degree: int) -> Series:
        """Of x, px, y, py about the closed orbit, which is their constant."""
        try:
            return self._series(layout, degree, search=True)
        except KeyError:
            # PTC's search may never end on an orbit that is zero but for rounding, as it is
            # with a tilted bend.
            about_axis = self._series(layout, degree, search=False)
            if not np.abs(orbit(about_axis)).max() < _ON_AXIS:
                raise
            return about_axis

    def _series(self, layout: dict[str, Any], degree: int, *, search: bool) -> Series:
        madx = self.madx
        if "map_table" in madx.table:  # or a failure would leave the old map to be read
            madx.command.delete(table="map_table")
        self._open(layout)
        momentum = {"icase": 5, "deltap": self.delta} if self.delta else {"icase": 4}
        madx.command.ptc_normal(closed_orbit=search, maptable=True, no=degree, **momentum)
        madx.command.ptc_end()
        table = madx.table["map_table"]
        components: Series = {}, {}, {}, {}
        columns = [table[name.lower()].tolist() for name in ("COEF", "N_VECTOR", *EXPONENTS)]
        for value, vector, *powers in zip(*columns, strict=True):
            if vector <= 4 and not any(powers[4:]):
                components[int(vector) - 1][tuple(map(int, powers[:4]))] = value
        if not all(components):
            raise RuntimeError("its table is empty")
        return components

    def track(self, layout: dict[str, Any], points: Floats) -> Floats:
        """One turn of numbers, element by element; NaN where lost."""
        madx, pt = self.madx, self.delta
        if layout["time"]:
            beta = madx.sequence().beam.beta
            pt = math.sqrt(1 / beta**2 + pt * (2 + pt)) - 1 / beta
        self._open(layout)
        for x, px, y, py in points.T.tolist():
            madx.command.ptc_start(x=x, px=px, y=y, py=py, pt=pt)
        madx.command.ptc_track(icase=5 if pt else 4, element_by_element=True, maxaper=[_WIDE] * 6)
        table = madx.table["tracksumm"]
        done = (table["turn"] == 1) & (table["s"] >= table["s"].max())
        images = np.full(points.shape, np.nan)
        rows = np.array([table[name][done] for name in ("x", "px", "y", "py")])
        images[:, table["number"][done].astype(int) - 1] = rows
        madx.command.ptc_track_end()
        madx.command.ptc_end()
        return images

    def converged(self, layout: dict[str, Any], degree: int = SETTLED) -> tuple[int, Series]:
        """Double the steps until the terms that set tune and detuning stand still."""
        before = None
        # A doubling should gain 2^method; half of that is relied on.
        gain = 2.0 ** (layout["method"] - 1)
        for steps in _STEPS:
            try:
                now = self.series(layout | {"nst": steps}, degree)
            except FAILURES:
                if steps > 4 or not self.madx:  # the coarsest rings may be unstable
                    raise
                continue
            if before is not None and _change(before, now) < gain:
                return steps, now
            before = now
        raise MapError(
            f"PTC's tune and detuning have not converged at nst={_STEPS[-1]}. Give method=6, or "
            "fix the steps with nst=."
        )


def orbit(series: Series) -> Floats:
    return np.array([part.get((0, 0, 0, 0), 0.0) for part in series])


def matrix(series: Series) -> Floats:
    units = [tuple(row) for row in np.eye(4, dtype=int).tolist()]
    return np.array([[part.get(unit, 0.0) for unit in units] for part in series])


def tunes(series: Series) -> Floats:
    """Of the two normal modes, the more horizontal one first; NaN if the motion is unstable."""
    values, vectors = np.linalg.eig(matrix(series))
    areas = (vectors[::2].conj() * vectors[1::2]).imag  # [plane, mode]
    modes = np.flatnonzero(areas.sum(axis=0) > 0)
    if len(modes) != 2:
        return np.full(2, np.nan)
    modes = modes[np.argsort(areas[1, modes] / areas[:, modes].sum(axis=0))]
    found: Floats = np.angle(values[modes]) / (2 * np.pi) % 1
    return found


def is_coupled(series: Series) -> bool:
    return bool(matrix(series)[:2, 2:].any())


def _change(before: Series, now: Series) -> float:
    """The largest change in a degree's terms, over what is allowed."""
    m = np.abs(matrix(now))
    betas = [math.sqrt(m[k, k + 1] / m[k + 1, k]) if m[k + 1, k] else 1.0 for k in (0, 2)]
    units = np.array([1, 1 / (betas[0] or 1), 1, 1 / (betas[1] or 1)])
    sizes, changes = np.full(4, _FLAT), np.zeros(4)
    for old, new, unit in zip(before, now, units, strict=True):
        for powers in old | new:
            weight, d = np.prod(units**powers) / unit, sum(powers)
            sizes[d] = max(sizes[d], abs(new.get(powers, 0.0)) * weight)
            changes[d] = max(changes[d], abs(new.get(powers, 0.0) - old.get(powers, 0.0)) * weight)
    sizes[2] = max(sizes[2], math.sqrt(sizes[3]))
    return float((changes[1:] / sizes[1:] / [_LINEAR, _NONLINEAR, _NONLINEAR]).max())
