"""Imports of packages that are extras."""

import importlib
from types import ModuleType

from quasinv.errors import MissingPackageError


def require(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingPackageError(
            f"This needs {module}, which cannot be imported ({error}). "
            f'Install it with: pip install ".[{extra}]" in your checkout of quasinv.'
        ) from None
