"""What a stage from a file must keep to, beyond its fields' types.

The kernels trust their tables. So a stage needs a case here if one of its numbers becomes a count
or a place for a kernel, or if it hands on a tuple that the kernel takes to be of a fixed length.
"""

from itertools import pairwise

from quasinv import limits
from quasinv.maps.stages.arcs import PhaseAdvance
from quasinv.maps.stages.detuning import Detuning
from quasinv.maps.stages.exact import SectorBend
from quasinv.maps.stages.fitted import Fitted, GeneratingFunction
from quasinv.maps.stages.kick_map import KickMap
from quasinv.maps.stages.kicks import Potential
from quasinv.maps.stages.linear import Affine
from quasinv.maps.stages.polynomial import TaylorMap
from quasinv.maps.stages.stage import Stage
from quasinv.maps.stages.thick import Thick
from quasinv.maps.stages.wiggler import Wiggler

# All far above any real element's. Each radian of a bend is a step.
_RADIANS, _SHARE, _SCHEDULE, _PARTS, _SWEEPS, _REACH, _FITTED_DEGREE = (
    100,
    10,
    1000,
    100,
    1000,
    1e6,
    40,
)


def is_sound(stage: Stage) -> bool:
    match stage:
        case Affine(matrix, offset):
            return (len(matrix), len(offset)) == (16, 4)
        case Detuning(slopes=slopes) | PhaseAdvance(slopes=slopes):
            return len(slopes) == 3 or not any(slopes)
        case Thick(parts, schedule, count):
            is_valid = all(k < len(parts) and abs(share) <= _SHARE for k, share in schedule)
            return (
                is_valid and count > 0 and 0 < len(schedule) <= _SCHEDULE and len(parts) <= _PARTS
            )
        case SectorBend(length, curvature, field):
            return abs(length) * max(abs(curvature), abs(field)) <= _RADIANS
        case Potential(_, terms):
            return all(i + j <= limits.DEGREE for i, j, _ in terms)
        case Fitted(_, parts):
            return len(parts) <= _PARTS and not any(isinstance(part, Fitted) for part in parts)
        case Wiggler(_, count, shares, in_x, in_y):
            return 0 < count * len(shares) * (1 + len(in_x) + len(in_y)) <= limits.CHAIN_STEPS
        case GeneratingFunction():
            return _is_tree(stage)
        case KickMap(_, slices, xs, ys, first, second):
            ascend = all(a < b for nodes in (xs, ys) for a, b in pairwise(nodes))
            is_full = len(first) == len(second) == 2 * len(xs) * len(ys)
            return slices > 0 and min(len(xs), len(ys)) > 1 and ascend and is_full
        case TaylorMap(_, powers, coefficients, degree):
            # Of a map of one plane, the other has only its linear terms.
            variables = 4 if any(sum(e) > 1 and any(e[2:]) for e in powers) else 2
            is_table = len(set(powers)) == len(powers) == len(coefficients)
            is_low = all(0 < sum(e) <= degree <= limits.degree(variables) for e in powers)
            return is_table and is_low
    return True


def _is_tree(stage: GeneratingFunction) -> bool:
    reach, cuts = stage.reach, stage.cuts
    return (
        len(reach) == 4
        and all(0 <= size <= _REACH for size in reach)
        and stage.momentum_degree <= stage.degree <= _FITTED_DEGREE
        and stage.sweeps <= _SWEEPS
        and len({patch for patch, _ in cuts}) == len(cuts)
        and all(patch <= 3 * k and axis < 2 for k, (patch, axis) in enumerate(cuts))
    )
