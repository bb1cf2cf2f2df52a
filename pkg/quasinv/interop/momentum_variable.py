"""From the momentum that a user asks for to the value of a map file's own variable."""

import math
from typing import Literal

from quasinv import arrays, limits
from quasinv.errors import InputError, refusal

# What a format defines its variable to be. "kinetic" is the kinetic energy's relative deviation.
Stated = Literal["dp/p", "kinetic"] | None


def in_own_variable(
    delta: float | None, beta0: float | None, stated: Stated, pt: str
) -> tuple[float | None, list[str]]:
    """The variable's value, and a note if that is not plainly `delta`.

    `pt` says when a variable that is not `stated` is pt, as the end of a sentence.
    """
    if beta0 is not None and (beta0 := arrays.positive(beta0, "beta0")) > 1:
        raise refusal("beta0", "the beam's v/c, at most 1", beta0)
    if delta is None:
        return None, []
    if beta0 is None and stated is None:
        delta = arrays.number(delta, "delta", -limits.LENGTH, limits.LENGTH)
        doubt = (
            f"delta is taken as the file's own variable, which {pt}. Then it means a dp/p "
            "of about delta / beta0. To give dp/p, add the beam's v/c as beta0=."
        )
        return delta, [doubt] * bool(delta and pt)
    delta = arrays.momentum(delta, "delta")
    if stated == "dp/p" or (stated and not delta):
        return delta, []
    if beta0 is None:
        raise InputError(
            "COSY's variable is the kinetic energy's relative deviation, which is between one and "
            "two times dp/p, and its file lacks the energy. Give the beam's v/c as beta0."
        )
    rise = beta0 * delta * (2 + delta)
    value, name = rise / (1 + math.sqrt(1 + beta0 * rise)), "pt"
    if stated:
        value, name = value * (1 + math.sqrt(1 - beta0**2)) / beta0, "dK/K"
    return value, [
        f"The file's variable is taken as {name}, which is {value:.9g} at beta0 = {beta0:g}."
    ]
