from collections.abc import Callable
from typing import Any

class Field:
    failed: bool
    def __init__(self) -> None: ...

solve: Callable[..., Any]

def accepted(found: Any, tolerance: float) -> list[float] | None: ...
def solve_coupled(f: Field, terms: list[Any], plan: Any, progress: Any = None) -> Any: ...
