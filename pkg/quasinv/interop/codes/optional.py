"""Imports of packages that are extras."""

import importlib
import re
from types import ModuleType

from quasinv.errors import MissingPackageError

# By the name that is imported. A host is often installed apart from its extra, and then pip
# has never seen these bounds of pyproject.toml.
OLDEST = {
    "at": ("accelerator-toolbox", "0.8"),
    "cpymad": ("cpymad", "1.17"),
    "daceypy": ("daceypy", "1.3"),
    "xtrack": ("xtrack", "0.118.2"),
}


def require(module: str, extra: str) -> ModuleType:
    cure = f'pip install ".[{extra}]" in your checkout of quasinv.'
    try:
        found = importlib.import_module(module)
    except ImportError as error:
        raise MissingPackageError(
            f"This needs {module}, which cannot be imported ({error}). Install it with: {cure}"
        ) from None
    package = module.partition(".")[0]
    if package in OLDEST:
        name, oldest = OLDEST[package]
        version = str(getattr(importlib.import_module(package), "__version__", ""))
        if () < _release(version) < _release(oldest):
            raise MissingPackageError(
                f"This needs {name} {oldest} or later, and {version} is installed. "
                f"Upgrade it with: {cure}"
            )
    return found


def _release(version: str) -> tuple[int, ...]:
    """The leading numbers of a version, or none if it does not say."""
    numbers = re.match(r"\d+(\.\d+)*", version)
    return tuple(map(int, numbers[0].split("."))) if numbers else ()
