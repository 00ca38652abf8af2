"""Finds results that lie beside a store and are newer than what it holds."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from .._errors import FornixError
from .formats import DECODING_ERRORS, open_reader
from .records import get_element, read_index

Index = list[dict[str, Any]]


def _list_folder(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []


def list_element_files(store: Path) -> list[Path]:
    """The files that are named like those of the store's elements."""
    names = _list_folder(store.parent)
    return [store.parent / name for name in names if name.startswith("element_") and name.endswith(f"_{store.name}")]


def _name_element_file(store: Path, element: dict[str, str]) -> str:
    unsafe = re.compile(r"[%/\\\x00-\x1f\x7f-\x9f" + ("_]" if len(element) > 1 else "]"))
    values = [unsafe.sub(lambda match: f"%{ord(match[0]):02X}", value) for value in element.values()]
    return "_".join(["element", *values, store.name])


def _read_store_index(path: Path) -> Index:
    with open_reader(path) as reader:
        return read_index(reader)


def _read_part_index(path: Path) -> Index:
    """After a part's first line come a length, that much JSON with each section's place, and the sections."""
    with path.open("rb") as file:
        file.readline(64)
        start, length = dict(json.loads(file.read(int.from_bytes(file.read(4), "little"))))["index"]
        file.seek(start, os.SEEK_CUR)
        return list(json.loads(file.read(length)))


def _changes_results(entry: dict[str, Any]) -> bool:
    return bool(entry["features"] or entry.get("withdrawn") or entry["outcome"].get("excluded"))


def check_current(path: Path) -> list[str]:
    """Gives warnings. It stops at the first newer result of each sort, so it opens few files."""
    stored: set[str] | None = None

    def has_newer(files: Iterable[Path], read: Callable[[Path], Index]) -> bool:
        nonlocal stored
        for file in files:
            try:
                attempts = {entry["attempt"] for entry in read(file) if _changes_results(entry)}
                if attempts and stored is None:
                    stored = {entry["attempt"] for entry in _read_store_index(path)}
            except (FornixError, *DECODING_ERRORS):
                # What cannot be read, or is gone meanwhile, must not keep anyone from reading the store itself.
                continue
            if attempts - (stored or set()):
                return True
        return False

    def read_element_index(file: Path) -> Index:
        if file.stat().st_mtime <= path.stat().st_mtime:
            return []
        index = _read_store_index(file)
        return [
            entry for entry in index if any(_name_element_file(uri, get_element(entry)) == file.name for uri in uris)
        ]

    # The hidden folder and the elements' files lie beside a link or beside its target.
    uris = {path, path.resolve()}
    folders = [uri.parent / f".{uri.name}.fornix" / "parts" for uri in uris]
    parts = [folder / name for folder in folders for name in _list_folder(folder) if name.endswith(".part")]
    warnings = []
    if has_newer(parts, _read_part_index):
        warnings.append(
            f"{path} is out of date: newer results wait to be written into it. "
            "A run is under way, or its last write failed; `fornix run` finishes it."
        )
    if has_newer((file for uri in uris for file in list_element_files(uri)), read_element_index):
        warnings.append(f"{path} is out of date: newer results wait in the elements' files. Run `fornix collect`.")
    return warnings
