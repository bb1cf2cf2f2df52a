from collections.abc import Callable
from typing import Any

class Field:
    def __init__(self, one: Any, vanishes: Callable[[Any], bool]) -> None: ...

solve: Callable[..., Any]
