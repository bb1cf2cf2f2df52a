"""The compiled solvers, which are built once for every processor and once for AVX2."""

import importlib
from typing import Any

from quasinv._ext import kernels


def compiled(name: str) -> Any:
    suffix = "" if kernels.in_use() == "baseline" else "_avx2"
    return importlib.import_module(f"quasinv._ext.{name}{suffix}")
