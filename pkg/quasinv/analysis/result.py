"""The result of `analyse`: the best invariant found, and what it is trusted to tell."""

import warnings
from dataclasses import dataclass
from functools import cached_property

from quasinv import arrays
from quasinv.analysis.answers import trusted_amplitude
from quasinv.analysis.curves.islands import IslandChain
from quasinv.analysis.curves.region import StableRegion, chains_around, trusted_region
from quasinv.analysis.geometry import geometry_of, level_sets_of
from quasinv.analysis.obstacles import Names, obstacles
from quasinv.analysis.particles import Particles
from quasinv.analysis.thresholds import TOLERANCE
from quasinv.analysis.tori.level_tori import tori_of
from quasinv.arrays import Bools, PointsLike, Reals
from quasinv.display import Tabular, attributes
from quasinv.errors import QuasinvWarning
from quasinv.maps.map import Map
from quasinv.theory.invariant import AnyInvariant, require_invariant, require_pair


@dataclass(frozen=True, repr=False)
class Analysis(Tabular):
    """What the map confirms of its best invariant. Lengths are in units of q."""

    invariant: AnyInvariant

    @property
    def map(self) -> Map:
        return self.invariant.map

    @property
    def trusted_amplitude(self) -> float:
        """Inside the linear ellipse, or ellipsoid, that reaches this far every answer holds."""
        return trusted_amplitude(self.invariant)

    @property
    def truncation_amplitude(self) -> float:
        """Where the terms that a Taylor map lacks would end the trust; infinite for a formula."""
        return self.map.internal.truncation.amplitude(TOLERANCE)

    @property
    def region(self) -> StableRegion:
        """In one plane: out to a confirmed separatrix, or else to the last trusted level curve."""
        return trusted_region(require_invariant(self.invariant))

    @cached_property
    def islands(self) -> list[IslandChain]:
        """In one plane: the confirmed chains next to the region, innermost first."""
        return chains_around(self.region)

    @property
    def limited_by(self) -> str:
        """In two planes: what ends the trust, such as a resonance or the map's degree."""
        return tori_of(require_pair(self.invariant, "limited_by")).limited_by()

    def tune(self, q: PointsLike, p: PointsLike) -> Reals:
        """The best tune of each particle, or both: K's in its trusted core, and tracked beyond.

        It is NaN only for a particle that is lost. Points that are not `trusted` bring one warning.
        """
        particles = Particles(level_sets_of(self.invariant), q, p)
        if not particles.are_all(particles.trusted):
            message = (
                "Some points lie beyond trust: they are lost or chaotic, or their tunes are not "
                "known to the tolerance. Analysis.trusted(q, p) tells which."
            )
            warnings.warn(message, QuasinvWarning, stacklevel=2)
        return arrays.each_mode(list(particles.best_tunes), particles.shape)

    def trusted(self, q: PointsLike, p: PointsLike) -> bool | Bools:
        """True where `tune` is right to 1e-4, and the particle stays for 10,000 turns.

        That is all over K's trusted core, and beyond it wherever the orbit is regular.

        >>> import quasinv as qi
        >>> qi.analyse(qi.henon_quadratic(tune=0.31)).trusted([0.05, 2], 0)
        array([ True, False])
        """
        particles = Particles(level_sets_of(self.invariant), q, p)
        return arrays.shaped(particles.trusted, particles.shape)

    def tune_error(self, q: PointsLike, p: PointsLike) -> Reals:
        """An error bar for `tune`, from tracking each particle; NaN for one that is lost."""
        particles = Particles(level_sets_of(self.invariant), q, p)
        return arrays.each_mode(list(particles.errors), particles.shape)

    def obstacles(self, q: PointsLike, p: PointsLike) -> Names:
        """What is in K's way at each particle: "loss", "chaos", or a resonance by its name.

        It is "" where the tune is K's own.
        """
        return obstacles(Particles(level_sets_of(self.invariant), q, p))

    def __repr__(self) -> str:
        tunes = [f"{tune:.6f}" for tune in self.map.tunes]
        return (
            f"<Analysis: tune{'s' * (len(tunes) > 1)} {' and '.join(tunes)}; "
            f"K {self.invariant.internal.title}; trusted to amplitude {self.trusted_amplitude:.4g}"
            f"{geometry_of(self.map).describe_end(self.invariant)}>"
        )

    def _facts(self) -> dict[str, object]:
        found = {"map": self.map.description, "tunes": self.map.tunes}
        amplitudes = attributes(self, "trusted_amplitude", "truncation_amplitude")
        if self.map.variables > 2:
            end = attributes(self, "limited_by")
        else:
            end = attributes(self, "region.bounded_by", "region.area")
        return {**found, "invariant": self.invariant.internal.title, **amplitudes, **end}
