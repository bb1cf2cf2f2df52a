from collections.abc import Callable
from typing import Any

class Field:
    failed: list[bool]
    def __init__(
        self, primes: list[int], denominator: int, finished: Field | None = None
    ) -> None: ...

solve: Callable[..., Any]
solve_once: Callable[..., Any]
average: Callable[..., Any]
