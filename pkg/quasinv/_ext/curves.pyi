from typing import Any

from quasinv.arrays import Floats

class Curve:
    closed: bool
    encircles: bool
    reach: float
    area: float
    level: float
    period: float
    rises: bool
    def __init__(self, grid: Floats, x: float, y: float, far: float) -> None: ...
    def points(self, each: int) -> Floats: ...
    def sample(self, x: Floats, y: Floats) -> None: ...
    def advance(self, x: Floats, y: Floats) -> float: ...

def encloses(polygon: Floats, x: Floats, y: Floats) -> Any: ...
