"""The version of kept work, which depends on too much of the package to be raised by hand."""

import hashlib
import os
import zlib
from functools import cache

_ROOT = os.path.dirname(os.path.dirname(__file__))
_NO_PART = {"cli", "plot", "reporting", "scans", "tuning", "migrations", "__pycache__"}


@cache
def code_version() -> str:
    """A digest of the source and the compiled kernels, and so of every rule of trust."""
    total = hashlib.sha256()
    for folder, inner, names in os.walk(_ROOT):
        inner[:] = sorted(set(inner) - _NO_PART)
        for name in sorted(names):
            if name.endswith((".py", ".pyc", ".so", ".pyd")):
                with open(os.path.join(folder, name), "rb", buffering=0) as file:
                    total.update(zlib.crc32(file.read()).to_bytes(4))
    return total.hexdigest()[:16]
