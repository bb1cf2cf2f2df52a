"""A uniform magnet, integrated by splitting its Hamiltonian as its host does."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from quasinv import limits
from quasinv.errors import LimitError
from quasinv.maps.stages.exact import SectorBend
from quasinv.maps.stages.kicks import Multipole
from quasinv.maps.stages.stage import Flow, Stage, Step

# (which part, its share of one step), in the order that a particle meets them.
Schedule = tuple[tuple[int, float], ...]

# Limits for a file, far above any real magnet's.
_MOST_PARTS, _LONGEST_SCHEDULE, _LARGEST_SHARE = 100, 1000, 10


@dataclass(frozen=True)
class Thick(Stage):
    """Each of `parts` spans the whole magnet, which takes `steps_count` passes of `schedule`."""

    parts: tuple[Flow, ...]
    schedule: Schedule
    steps_count: int

    def is_sound(self) -> bool:
        count = len(self.parts)
        return (
            self.steps_count > 0
            and count <= _MOST_PARTS
            and 0 < len(self.schedule) <= _LONGEST_SCHEDULE
            and all(k < count and abs(share) <= _LARGEST_SHARE for k, share in self.schedule)
        )

    def steps(self, delta: float) -> Sequence[Step]:
        count, entries = self.steps_count, self.schedule
        if count * len(entries) > limits.CHAIN_STEPS:
            raise LimitError(f"A magnet has over {limits.CHAIN_STEPS} steps. Give it fewer.")
        # Where two passes meet, the same flow ends one and starts the next.
        (first, ahead), (last, behind) = entries[0], entries[-1]
        joint = ((first, ahead + behind), *entries[1:-1])
        is_joined = first == last and len(entries) > 1
        made = {
            (k, share): self.parts[k].share(share / count).steps(delta)
            for k, share in {*entries, *joint}
        }

        def of(some: Schedule) -> list[Step]:
            return [step for entry in some for step in made[entry]]

        if is_joined:
            return of(entries[:-1]) + of(joint) * (count - 1) + of(entries[-1:])
        return of(entries) * count

    def nonlinear(self, delta: float) -> list[Step]:
        return [step for part in self.parts for step in part.nonlinear(delta)]

    def as_one_bend(self, delta: float) -> Sequence[Step]:
        """Of a bend, the exact motion in its dipole field alone; otherwise nothing."""
        bend = self.parts[0]
        if not isinstance(bend, SectorBend):
            return ()
        fields = [x.normal[0] for x in self.parts if isinstance(x, Multipole) and x.normal]
        return replace(bend, field=bend.field + sum(fields)).steps(delta)


def schedule(drifts: Sequence[float], kicks: Sequence[float], parts: int = 2) -> Schedule:
    """Part 0 for each of `drifts`, and between them all the other parts for each of `kicks`."""
    found = [(0, drifts[0])]
    for kick, drift in zip(kicks, drifts[1:], strict=True):
        found += [*[(k, kick) for k in range(1, parts)], (0, drift)]
    return tuple(found)


def leapfrogs(shares: Sequence[float], parts: int = 2) -> Schedule:
    """Drift-kick-drift steps of these sizes, one after another."""
    drifts = [(a + b) / 2 for a, b in zip([0, *shares], [*shares, 0], strict=True)]
    return schedule(drifts, shares, parts)


# Yoshida, Phys. Lett. A 150, 262 (1990). The sixth order is his solution A.
_OUTER = 1 / (2 - 2 ** (1 / 3))
_SIXTH = 0.784513610477560, 0.235573213359357, -1.17767998417887
LEAPFROG = leapfrogs([1.0])
YOSHIDA4 = leapfrogs([_OUTER, 1 - 2 * _OUTER, _OUTER])
YOSHIDA6 = leapfrogs([*_SIXTH, 1 - 2 * sum(_SIXTH), *_SIXTH[::-1]])
