"""Messages on a pipe: the length of a JSON header, the header, and the bytes of each array that it lists.

`libs/extensions/src/python/frames.ts` is the other end.
"""

from __future__ import annotations

import json
import struct
from collections.abc import Mapping
from io import BufferedIOBase
from typing import Any

import numpy as np

LENGTH = struct.Struct("<I")


def read_message(pipe: BufferedIOBase) -> dict[str, Any] | None:
    """Give the next message, or None at the end of the pipe."""
    start = pipe.read(LENGTH.size)
    if len(start) < LENGTH.size:
        return None
    header = json.loads(pipe.read(LENGTH.unpack(start)[0]))
    message: dict[str, Any] = header["message"]
    for listed in header["arrays"]:
        flat = np.empty(int(np.prod(listed["shape"])), listed["dtype"])
        if pipe.readinto(flat.view(np.uint8).data) < flat.nbytes:
            return None
        holder = message
        for key in listed["path"][:-1]:
            holder = holder[key]
        holder[listed["path"][-1]] = flat.reshape(listed["shape"], order=listed["order"])
    return message


def encode_message(message: Mapping[str, Any]) -> list[bytes | memoryview]:
    """Give the pieces to write. An array goes as float32 if it is that, and else as float64."""
    arrays: list[dict[str, Any]] = []
    pieces: list[bytes | memoryview] = []

    def extract(value: Any, path: list[str | int]) -> Any:
        if isinstance(value, np.ndarray):
            dtype = "float32" if value.dtype == np.float32 else "float64"
            by_first_axis = value.ndim > 1 and value.flags.f_contiguous
            arrays.append({"path": path, "dtype": dtype, "shape": value.shape, "order": "F" if by_first_axis else "C"})
            pieces.append(np.asarray(value.T if by_first_axis else value, dtype).ravel().view(np.uint8).data)
            return None
        if isinstance(value, Mapping):
            return {str(key): extract(each, [*path, str(key)]) for key, each in value.items()}
        if isinstance(value, (list, tuple)):
            return [extract(each, [*path, index]) for index, each in enumerate(value)]
        return value.item() if isinstance(value, np.generic) else value

    header = json.dumps({"message": extract(message, []), "arrays": arrays}, allow_nan=False).encode()
    return [LENGTH.pack(len(header)), header, *pieces]
