"""Opens a file with the reader that its first bytes call for."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from .._errors import FornixError, StoreError
from .hdf5 import Hdf5Reader
from .reader import Reader
from .sqlite import SqliteReader

DECODING_ERRORS = (OSError, sqlite3.Error, ValueError, LookupError, TypeError, AttributeError, RuntimeError)
"""What h5py, sqlite3 and json raise for a damaged file, or what follows from its nodes being of another type."""


@contextmanager
def open_reader(path: Path) -> Iterator[Reader]:
    """Names the file in whatever goes wrong while it is open."""
    with path.open("rb") as file:
        head = file.read(16)
    is_hdf5 = head.startswith(b"\x89HDF\r\n\x1a\n")
    if not is_hdf5 and head != b"SQLite format 3\0":
        raise StoreError(f"{path} is not a feature store: it is neither HDF5 nor SQLite.")
    try:
        reader: Reader = Hdf5Reader(path) if is_hdf5 else SqliteReader(path)
        with closing(reader):
            yield reader
    except FornixError:
        raise
    except DECODING_ERRORS as error:
        raise StoreError(f"Cannot read {path}: it is damaged, or another program has it open for writing.") from error
