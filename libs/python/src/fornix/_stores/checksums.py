"""The checksum of a result, which covers its element, labels, details and values."""

from __future__ import annotations

import json
from collections.abc import Callable
from hashlib import sha256
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .details import Details, WrittenFloat
from .reader import Feature

CHECKSUM_BYTES = 16
QUIET_NAN = 0x7FF8000000000000


def _utf16(text: str) -> bytes:
    """Sorts as JavaScript does."""
    return text.encode("utf-16-be", "surrogatepass")


def _stringify(value: object) -> str:
    """JSON as JavaScript writes it, with sorted keys and without those that are null."""
    if isinstance(value, dict):
        keys = sorted((key for key in value if value[key] is not None), key=_utf16)
        return "{" + ",".join(f"{_stringify(key)}:{_stringify(value[key])}" for key in keys) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(_stringify, value)) + "]"
    return value.text if isinstance(value, WrittenFloat) else json.dumps(value, ensure_ascii=False)


def _encode(text: str) -> bytes:
    # JavaScript escapes a lone surrogate just so.
    return text.encode("utf-8", "backslashreplace")


def _canonical(values: NDArray[Any]) -> bytes:
    """As float64, with one zero and one NaN."""
    numbers = np.array(values, dtype="<f8", order="C")
    numbers[numbers == 0] = 0.0
    numbers.view("<u8")[np.isnan(numbers)] = QUIET_NAN
    return numbers.tobytes()


def prepare_checksum_check(
    feature: Feature, checksums: bytes | None, details: Details
) -> Callable[[int, NDArray[Any]], bool]:
    """Gives a function that tells whether these are the values at a position. Those without a checksum pass."""
    rows = [] if feature.kind in ("vector", "timeseries") else feature.rows
    labels = f"{_stringify([str(row) for row in rows])},{_stringify([str(column) for column in feature.columns])}"

    def is_intact(position: int, values: NDArray[Any]) -> bool:
        expected = (checksums or b"")[position * CHECKSUM_BYTES : (position + 1) * CHECKSUM_BYTES]
        if not expected:
            return True
        pairs = (_stringify([key, str(value)]) for key, value in feature.elements[position].items())
        digest = sha256(_encode(f"[{_stringify(','.join(sorted(pairs, key=_utf16)))},{labels}]"))
        entry = details.get_entry(feature, position)
        if entry is not None:
            digest.update(sha256(_encode(_stringify(entry))).hexdigest().encode())
        digest.update(_canonical(values))
        return digest.digest()[:CHECKSUM_BYTES] == expected

    return is_intact
