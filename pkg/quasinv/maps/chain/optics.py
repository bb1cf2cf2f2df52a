"""The linear optics along a chain."""

import numpy as np

from quasinv.maps.chain.chain import Chain
from quasinv.maps.stages.linear import Affine

_STEP = 1e-7  # in metres: the phases only have to tell the whole turns
_THIN = 1e-3  # in radians of phase


def phase_turns(chain: Chain) -> list[float] | None:
    """Roughly, each mode's tune with its integer part. None if a matrix hides whole turns."""
    offsets = _STEP * np.array(chain.frame.displacement(*np.eye(4)))
    places = chain.through(chain.orbit[:, None] + np.c_[offsets, np.zeros(4)])
    moved = places[:, :, :4] - places[:, :, 4:]
    waves = np.array([moved[:, k, k] + 1j * moved[:, k, k + 1] for k in (0, 2)])
    advances = np.angle(waves[:, 1:] * waves[:, :-1].conj())
    for element, advance in zip(chain.elements, np.abs(advances).max(axis=0).tolist(), strict=True):
        if advance > _THIN and any(isinstance(stage, Affine) for stage in element.stages):
            return None
    turns: list[float] = (chain.cells * advances.sum(axis=1) / (2 * np.pi)).tolist()
    return turns
