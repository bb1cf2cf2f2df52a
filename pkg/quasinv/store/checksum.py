"""Checksums of stored content. They are part of the file format: do not change them.

They guard against accidents, not forgery. CRC-32 is enough for that, and SHA-256 would
double the time of a large lookup.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Sequence

from quasinv.store.records import Record

_BLOCK = 32  # texts joined at a time: few calls, yet no copy of a whole large record


def of_record(record: Record, created: str) -> str:
    """The checksum of an entry's key and content."""
    key, terms, constants = record.key, record.coefficients, record.constants
    texts = [key.map_key, str(key.order), key.method, key.options, str(key.algorithm)]
    texts += [record.description, record.arithmetic, record.resonance or "", created]
    texts += [str(len(terms)), str(len(constants))]
    texts += [term.exponents for term in terms]
    texts += [term.value for term in terms]
    texts += [str(constant.k) for constant in constants]
    texts += [constant.value for constant in constants]
    doubles = [term.approx for term in terms] + [constant.approx for constant in constants]
    # SQLite stores NaN as NULL and -0.0 as 0.0, so each pair must sum alike.
    doubles = [math.nan if x is None or x != x else x + 0.0 for x in doubles]
    return _crc(texts, struct.pack(f"<{len(doubles)}d", *doubles))


def of_result(digest: str, label: str, created: str, value: str) -> str:
    """The checksum of a scan result."""
    return _crc((digest, label, created, value))


def _crc(texts: Sequence[str], tail: bytes = b"") -> str:
    crc = 0
    for start in range(0, len(texts), _BLOCK):
        crc = zlib.crc32("\0".join([*texts[start : start + _BLOCK], ""]).encode(), crc)
    return f"{zlib.crc32(tail, crc):08x}"
