from collections.abc import Callable
from typing import Any

class Field:
    failed: bool
    def __init__(self, prime: int, denominator: int) -> None: ...

solve: Callable[..., Any]
