"""HDF5 stores of fornix's and junifer's."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from itertools import groupby
from math import prod
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from .._errors import StoreError
from .reader import STACKED_KINDS, TABLE_KINDS, Feature, Result, check_version, result_shape

BLOCK_VALUES = 2**22
"""The most values of a stack that are read at once."""


class Hdf5Reader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = h5py.File(path, "r")
        try:
            if "fornix" in self._file:
                check_version(path, int(self._file["fornix"].attrs["format"]))
            if "meta" not in self._file:
                raise StoreError(f"{path} is an HDF5 file, but no feature store: it has no /meta.")
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._file.close()

    def find_long_level(self, feature: Feature) -> str | None:
        return None

    def read_document(self, name: str) -> bytes | None:
        node = self._file.get(f"fornix/{name}")
        return None if node is None else bytes(node[()])

    def read_definitions(self) -> dict[str, dict[str, Any]]:
        return dict(self._decode(self._file["meta"]))

    def describe(self, feature_id: str, metadata: dict[str, Any]) -> Feature:
        group = self._file[feature_id]

        def read(name: str) -> Any:
            return self._decode(group.get(f"key_{name}"))

        kind, elements, columns, data = read("kind"), read("element"), read("column_headers"), group["key_data"]
        triangle: Any = read("matrix_kind") if kind == "matrix" else "full"
        if kind not in TABLE_KINDS or triangle not in ("full", "tril", "triu"):
            raise StoreError(f"{self._path} has {metadata['name']} as an unknown kind: {kind}, {triangle}.")
        stacked = kind in STACKED_KINDS
        count = data.shape[-1] if stacked else len(data)
        if count != len(elements):
            raise StoreError(
                f"{self._path} lists {len(elements)} elements of {metadata['name']}, but has values for {count}."
            )
        if columns is None:
            columns = range(data.shape[-2] if stacked else data["idx_0"].shape[-1])
        return Feature(
            id=feature_id,
            name=metadata["name"],
            kind=kind,
            elements=elements,
            columns=list(columns),
            rows=read("row_headers") or [],
            metadata=metadata,
            row_axis=read("row_header_column_name") if kind == "scalar_table" else "",
            triangle=triangle,
            diagonal=kind != "matrix" or bool(read("diagonal")),
        )

    def read_results(self, feature: Feature, positions: Sequence[int]) -> Iterator[Result]:
        data = self._file[feature.id]["key_data"]
        stacked = feature.kind in STACKED_KINDS
        shape = result_shape(feature)
        for values in _read_stack(data, positions) if stacked else (data[f"idx_{i}"][()] for i in positions):
            # junifer stores a series that was reduced over time without its time axis.
            if shape[0] == -1 and values.ndim == len(shape) - 1:
                values = values[np.newaxis]
            if values.ndim != len(shape) or any(side not in (-1, found) for side, found in zip(shape, values.shape)):
                raise StoreError(f"In {self._path}, the values of {feature.name} do not have the shape of its labels.")
            yield Result(values)

    def _decode(self, node: Any) -> Any:
        """A value in junifer's encoding, where the attribute TITLE names each node's type."""
        if node is None:
            return None
        title = node.attrs["TITLE"]
        title = title.decode() if isinstance(title, bytes) else title
        if title == "dict":
            return {name.removeprefix("key_"): self._decode(child) for name, child in node.items()}
        if title in ("list", "tuple", "chunkedlist"):
            return [self._decode(node[f"idx_{i}"]) for i in range(len(node))]
        if title in ("json", "unicode", "ascii"):
            text = np.asarray(node[()]).tobytes().decode()
            return json.loads(text) if title == "json" else text
        if title in ("int", "float") or title.startswith("np_"):
            return np.asarray(node[()]).item()
        if title == "ndarray":
            return node[()].tolist()
        if title == "None":
            return None
        raise StoreError(f'In {self._path}, {node.name} has the type "{title}", which no feature store needs.')


def _read_stack(stack: Any, positions: Sequence[int]) -> Iterator[NDArray[Any]]:
    """Neighbouring elements' values are interleaved on disk, so those that share a chunk are read together."""
    per_chunk = (stack.chunks or stack.shape)[-1]
    per_block = max(1, min(per_chunk, BLOCK_VALUES // max(1, prod(stack.shape[:-1]))))
    for _, group in groupby(positions, key=lambda position: position // per_block):
        wanted = list(group)
        block = stack[..., wanted[0] : wanted[-1] + 1]
        for position in wanted:
            yield block[..., position - wanted[0]].copy()
