"""Which of the variables x, px, y, py a `plane=` argument asks for."""

from quasinv.errors import InputError, shown

_PLANES = {"x": (0, 1), "horizontal": (0, 1), "y": (2, 3), "vertical": (2, 3), "xy": (0, 1, 2, 3)}


def variables_of(plane: object) -> tuple[int, ...]:
    found = _PLANES.get(plane.lower()) if isinstance(plane, str) else None
    if found is None:
        raise InputError(f'plane must be "x", "y" or "xy", not {shown(plane)}.')
    return found
