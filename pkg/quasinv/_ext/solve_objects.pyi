from collections.abc import Callable
from typing import Any

class Field:
    def __init__(self, one: Any, vanishes: Callable[[Any], bool]) -> None: ...

solve: Callable[..., Any]
solve_once: Callable[..., Any]
average: Callable[..., Any]

def solve_coupled(f: Field, terms: list[Any], plan: Any, progress: Any = None) -> Any: ...
