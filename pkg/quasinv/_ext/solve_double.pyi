from collections.abc import Callable
from typing import Any

class Field:
    failed: bool
    def __init__(self) -> None: ...

solve: Callable[..., Any]
