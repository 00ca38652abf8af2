"""`fornix.open` and the store that it gives."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from typing import Any

import pandas as pd

from .._elements import Selector, Selectors, list_elements, select
from .._errors import FornixWarning, NotFoundError, StoreError
from .arrays import FeatureArray, stack_results
from .current import check_current, list_element_files
from .formats import open_reader
from .images import StoredImage, load_image
from .reader import Feature, Reader
from .records import get_element, read_index, read_records
from .snapshot import Snapshot
from .sqlite import SqliteReader
from .table import build_frame, lengthen


def open(path: str | os.PathLike[str]) -> Store:
    """Opens an HDF5 or SQLite store of fornix's or junifer's. It reads no values, and never changes the file."""
    store = Store(path)
    store.list_features()
    for warning in check_current(store.path):
        warnings.warn(warning, FornixWarning, stacklevel=2)
    return store


def _read_stamp(path: Path) -> tuple[int, int, int]:
    """Changes whenever the file does."""
    try:
        stats = path.stat()
    except FileNotFoundError:
        remedy = ""
        if path.is_symlink():
            remedy = " It is a link to nothing; in a DataLad dataset, fetch it with `datalad get`."
        elif list_element_files(path):
            remedy = " Its elements' files are there: merge them with `fornix collect`."
        raise FileNotFoundError(f"There is no store at {path}.{remedy}") from None
    return stats.st_ino, stats.st_size, stats.st_mtime_ns


class Store:
    """A study's features. Each call reads the file as it is then, so there is nothing to close.

    A `feature` is a name or an id. `elements` is a selector or a list of them, and the results come in that order.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()
        self._known: tuple[tuple[int, int, int], Snapshot] | None = None

    def __repr__(self) -> str:
        return f"<Store {self.path}>"

    def __enter__(self) -> Store:
        return self

    def __exit__(self, *_: object) -> None:
        self._known = None

    @contextmanager
    def _reading(self) -> Iterator[tuple[Snapshot, Reader]]:
        stamp = _read_stamp(self.path)
        with open_reader(self.path) as reader:
            # An open file stays whole when a run replaces it, but it must be the one that was described.
            if _read_stamp(self.path) != stamp:
                raise StoreError(f"Another process changed {self.path} while it was being opened. Try again.")
            known = self._known
            if known is None or known[0] != stamp:
                known = self._known = (stamp, Snapshot(self.path, reader))
            yield known[1], reader

    def _select(self, wanted: str, elements: Selectors | None, *, image: bool) -> tuple[Snapshot, Feature, list[int]]:
        with self._reading() as (snapshot, reader):
            feature = snapshot.find_feature(reader, wanted)
        if image != (feature.kind == "image"):
            remedy = "read_array or read_df" if image else "read_image or read_images"
            raise TypeError(f"{feature.name} is of the kind {feature.kind}. Read it with {remedy}.")
        if not feature.elements:
            raise NotFoundError(f"{self.path} lists {feature.name}, but has no result of it.")
        return snapshot, feature, select(feature.elements, feature.keys, elements, f"{feature.name} in {self.path}")

    @contextmanager
    def _reading_again(self, snapshot: Snapshot) -> Iterator[Reader]:
        with self._reading() as (current, reader):
            if current is not snapshot:
                raise StoreError(f"Another process changed {self.path} while it was being read. Try again.")
            yield reader

    @property
    def features(self) -> list[str]:
        """The features' names, sorted."""
        with self._reading() as (snapshot, _):
            return sorted(snapshot.names.values())

    def list_features(self) -> dict[str, dict[str, Any]]:
        """Each feature's definition by its id, as in junifer."""
        with self._reading() as (snapshot, _):
            return deepcopy(snapshot.definitions)

    def describe(self, feature: str) -> Feature:
        """A feature's kind, elements, labels and definition, without reading its values."""
        with self._reading() as (snapshot, reader):
            return deepcopy(snapshot.find_feature(reader, feature))

    def read_df(
        self, feature_name: str | None = None, feature_md5: str | None = None, *, elements: Selectors | None = None
    ) -> pd.DataFrame:
        """The table that junifer's `read_df` gives for this file. Either argument takes a name or an id."""
        wanted = feature_name or feature_md5
        if not wanted or (feature_name and feature_md5):
            raise TypeError("Give either a feature's name or its id. To choose elements, write elements=[...].")
        snapshot, feature, positions = self._select(wanted, elements, image=False)
        with self._reading_again(snapshot) as reader:
            results = snapshot.read_results(reader, feature, positions)
            long_level, is_sqlite = reader.find_long_level(feature), isinstance(reader, SqliteReader)
        frame = build_frame(feature, [feature.elements[i] for i in positions], results)
        if long_level:
            return lengthen(frame, long_level)
        if is_sqlite and frame.index.nlevels == 1:
            frame.index = frame.index.get_level_values(0)
        return frame

    def read_array(self, feature: str, elements: Selectors | None = None) -> FeatureArray:
        """The values in their own shape, with the elements first. A matrix has both triangles."""
        snapshot, found, positions = self._select(feature, elements, image=False)
        with self._reading_again(snapshot) as reader:
            values = stack_results(found, positions, snapshot.stream_results(reader, found, positions))
        keys = found.keys
        return FeatureArray(
            feature=found,
            values=values,
            elements=[{key: found.elements[i][key] for key in keys} for i in positions],
            annotations=[snapshot.details.get_annotations(found, i) for i in positions],
        )

    def _select_images(self, wanted: str, elements: Selectors | None) -> tuple[Snapshot, Feature, list[int]]:
        snapshot, feature, positions = self._select(wanted, elements, image=True)
        with self._reading_again(snapshot) as reader:
            snapshot.read_results(reader, feature, positions)
        return snapshot, feature, positions

    def read_images(self, feature: str, elements: Selectors | None = None) -> Iterator[StoredImage]:
        """Each element's image in turn. One is loaded, and compared with its digest, when the iterator reaches it."""
        snapshot, found, positions = self._select_images(feature, elements)
        return (load_image(self.path, found, i, snapshot.details) for i in positions)

    def read_image(self, feature: str, element: Selector) -> StoredImage:
        """The image of the one element that the selector matches."""
        snapshot, found, positions = self._select_images(feature, [element])
        if len(positions) > 1:
            names = list_elements(found.elements[i] for i in positions)
            raise NotFoundError(
                f"{element!r} matches {len(positions)} elements: {names}. Name one, or use read_images."
            )
        return load_image(self.path, found, positions[0], snapshot.details)

    def read_provenance(self, elements: Selectors | None = None) -> list[dict[str, Any]]:
        """A record for each attempt that made a stored result, excluded an element or failed."""
        with self._reading() as (snapshot, reader):
            index = read_index(reader)
            recorded = [get_element(entry) for entry in index]
        if not index:
            raise NotFoundError(f"{self.path} has no provenance, as is so for a file that junifer wrote.")
        positions = select(recorded, list(recorded[0]), elements, str(self.path))
        with self._reading_again(snapshot) as reader:
            return read_records(reader, [index[i] for i in positions])
