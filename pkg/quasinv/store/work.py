"""Work that is kept between processes, as JSON of plain values and arrays of doubles."""

import base64
import json
import platform
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from quasinv._ext import kernels
from quasinv.arrays import Floats
from quasinv.maps.kinds.model import Document
from quasinv.store import codec
from quasinv.store.cache import Cache
from quasinv.store.version import code_version

T = TypeVar("T")


def key_of(kind: str, *content: object) -> str:
    """Other arithmetic rounds otherwise, and may then choose other steps or another invariant."""
    arithmetic = platform.machine(), kernels.in_use(), np.__version__
    return f"{kind}/{code_version()}/{codec.digest(*arithmetic, *content)}"


def find(store: Cache, keys: Sequence[str], restore: Callable[[Document], T]) -> T | None:
    """From the first of these keys that is held; None also if its value cannot be read."""
    found = store.internal.database.get_results(keys)
    for key in filter(found.__contains__, keys):
        with suppress(ValueError, LookupError, TypeError, zlib.error):
            return restore(json.loads(found[key], object_hook=_unpacked))
    return None


def keep(store: Cache, key: str, description: str, value: Document) -> None:
    store.internal.database.keep(key, description[:1000], json.dumps(value, default=_packed))


def once(
    store: Cache | None,
    key: tuple[str, *tuple[object, ...]],
    description: str,
    make: Callable[[], Document],
) -> Document:
    """`key` is the arguments of `key_of`."""
    if store is None:
        return make()
    if (found := find(store, [name := key_of(*key)], dict)) is None:
        keep(store, name, description, found := make())
    return found


def _packed(array: Floats) -> Document:
    data = zlib.compress(array.astype("<f8", casting="equiv").tobytes(), 1)
    return {"shape": array.shape, "doubles": base64.b64encode(data).decode()}


def _unpacked(value: Document) -> Any:
    if "doubles" not in value:
        return value
    data = zlib.decompress(base64.b64decode(value["doubles"]))
    return np.frombuffer(data, "<f8").astype(float).reshape(value["shape"])
