"""`report`, and the page that it returns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from quasinv import api
from quasinv.analysis.answers import trusted_amplitude
from quasinv.analysis.curves.reach import interesting_amplitude
from quasinv.analysis.curves.region import StableRegion
from quasinv.errors import InputError
from quasinv.interop.text import FilePath, as_path, suffix_of, write_bytes
from quasinv.maps.map import Map, Ring, require_map
from quasinv.plot import view
from quasinv.plot.summary import phase_plane, tune_line
from quasinv.reporting import html, page, panels
from quasinv.reporting.attempts import Attempt
from quasinv.reporting.momenta import Momenta
from quasinv.reporting.page import Rows
from quasinv.reporting.panels import Panel
from quasinv.reporting.survey import SIGMAS, Beam, Survey, affordable_pair
from quasinv.tuning.result import Tuning

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ".png", ".pdf", ".svg", ".html"


def checked(path: FilePath, formats: Sequence[str] = FORMATS) -> str:
    """The suffix. What cannot be written is refused before any work is done."""
    suffix = suffix_of(path, *formats)
    if not as_path(path).parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no such folder. Choose another path.")
    return suffix


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The page on a `map`, as a Matplotlib `figure` or a file."""

    map: Map
    _headlines: Rows
    _panels: Sequence[Panel]
    _doubts: Callable[[], list[str]] = list
    _details: Rows = ()

    @cached_property
    def figure(self) -> Figure:
        return page.sheet(view.name_of(self.map), self._headlines, self._panels, self._doubts)

    def save(self, path: FilePath) -> None:
        """As .png, .pdf, .svg, or one self-contained .html file."""
        kind = checked(path)[1:]
        write_bytes(path, self._html() if kind == "html" else page.encoded(self.figure, kind))

    def _html(self) -> bytes:
        m, count = self.map, len(self._panels)
        pictures = [(x.title, *page.alone(x, count)) for x in self._panels]
        rows = [*(self._details or [("Map", m.description), *[("", x) for x in m.notes]])]
        rows += [("Warning", x) for x in self._doubts()]
        return html.document(view.name_of(m), self._headlines, pictures, rows).encode()

    def _repr_png_(self) -> bytes:
        return page.encoded(self.figure, "png")

    def __repr__(self) -> str:
        return f"<Report on {view.name_of(self.map)}: {len(self._panels)} panels>"


def of_two_planes(
    survey: Survey, ring: Momenta | None, tuning: Tuning | None, details: Rows = ()
) -> Report:
    def doubts() -> list[str]:
        parts = [*vars(survey).values(), *(vars(ring).values() if ring else ())]
        return list(dict.fromkeys(x for a in parts if isinstance(a, Attempt) for x in a.doubts))

    listed = panels.panels_of(survey, ring, tuning)
    return Report(survey.map, panels.headlines(survey, ring), listed, doubts, details)


def of_one_plane(
    region: StableRegion, amplitude: float, normalised: bool = False, details: Rows = ()
) -> Report:
    K = region.invariant
    m, trust = K.map, trusted_amplitude(K)
    lines = [("Tune", f"{(m.internal.whole_tunes or m.tunes)[0]:.4f}")]
    if region.bounded_by == "separatrix" and region.confirmed:
        lines.append(("Separatrix", panels.lengths(m, *region.extent((1, 0)))))
    lines.append(("Trusted amplitude", panels.lengths(m, trust) if trust else "none"))
    listed = [
        Panel("Phase space", lambda ax: phase_plane(region, amplitude, normalised, ax)),
        Panel("Tune against amplitude", lambda ax: tune_line(region, amplitude, ax)),
    ]
    return Report(m, lines, listed, list, details)


def report(
    m: Map,
    path: FilePath | None = None,
    *,
    emittances: ArrayLike | None = None,
    sigmas: float = SIGMAS,
    energy: float | None = None,
    mass: float | str | None = None,
    spread: float | None = None,
    septum: float | None = None,
    turns: int | None = None,
    tuning: Tuning | None = None,
) -> Report:
    """The page of `quasinv report`, saved as .png, .pdf, .svg or .html if there is a `path`.

    For a ring of two planes it has the aperture, the frequency map, the tunes against amplitude
    and momentum, the footprint, the momentum acceptance and the driving terms. A panel that the
    ring refuses says why. The options are for two planes.

    The beam is as in `footprint`; without `emittances` it fills the trusted region. `spread` is its
    half-width in dp/p. `septum` is as in `separatrices`, and `tuning` is a result of `optimise`.
    Each panel tracks as many turns as is quick, up to 1024, unless `turns` are given.
    """
    m, beam = require_map(m), Beam.of(emittances, sigmas, energy, mass)
    if path is not None:
        checked(path)
    if not isinstance(tuning, Tuning | None):
        raise InputError(f"tuning must be the result of optimise, not {type(tuning).__name__}.")
    if not (isinstance(m, Ring) and m.variables > 2) and (spread, septum) != (None, None):
        raise InputError('spread and septum are for rings of two planes, made with plane="xy".')
    if m.variables > 2:
        survey = Survey(m, partial(affordable_pair, m), beam, turns)
        ring = Momenta(m, survey, spread, septum) if isinstance(m, Ring) else None
        found = of_two_planes(survey, ring, tuning)
    elif beam != Beam() or (turns, tuning) != (None, None):
        raise InputError('A report\'s options are for two planes. Make the map with plane="xy".')
    else:
        best = api.analyse(m)
        found = of_one_plane(best.region, interesting_amplitude(best.region, best.islands))
    if path is not None:
        found.save(path)
    return found
