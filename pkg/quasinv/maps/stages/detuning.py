"""A thin element that shifts the tunes, which stands for the sextupoles in a ring of matrices."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from quasinv.maps.stages.stage import Stage, Step, uncoupled


@dataclass(frozen=True)
class Detuning(Stage):
    """Turns each plane along the ellipses of `beta` and `alpha`, which are those of the slopes.

    `slopes` are dQx/dJx, dQx/dJy and dQy/dJy. `chromaticity` holds each tune's derivatives by
    delta, from the first on.
    """

    beta: tuple[float, ...]
    alpha: tuple[float, ...]
    slopes: tuple[float, ...]
    chromaticity: tuple[tuple[float, ...], ...]

    def is_sound(self) -> bool:
        return len(self.slopes) == 3 or not any(self.slopes)

    def steps(self, delta: float) -> Sequence[Step]:
        inward, outward, p = [], [], 1 + delta
        for beta, alpha, terms in zip(self.beta, self.alpha, self.chromaticity, strict=True):
            tune = sum(x * delta**n / math.factorial(n) for n, x in enumerate(terms, 1))
            c, s, r = math.cos(math.tau * tune), math.sin(math.tau * tune), math.sqrt(beta)
            inward.append((1 / r, 0.0, 0.0, alpha / r, r / p, 0.0))
            outward.append(
                (r * c, r * s, 0.0, -p * (s + alpha * c) / r, p * (c - alpha * s) / r, 0.0)
            )
        twist = Step("detuning", math.tau, self.slopes)
        return uncoupled(*inward), *[twist] * any(self.slopes), uncoupled(*outward)
