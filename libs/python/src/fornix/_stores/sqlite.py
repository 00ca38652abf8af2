"""SQLite stores of fornix's and junifer's."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import StoreError
from .reader import Feature, Result, check_version, result_shape
from .sqlite_table import Table, describe_table, prepare_table_check, read_table, read_table_results
from .table import flatten, has_row_level

APPLICATION_ID = 0x46524E58
""""FRNX", which marks fornix's files."""


class SqliteReader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._database = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)
        try:
            self._is_ours = self._query("PRAGMA application_id")[0][0] == APPLICATION_ID
            if self._is_ours:
                check_version(path, self._query("PRAGMA user_version")[0][0])
            if not self._query("SELECT 1 FROM pragma_table_info('meta') WHERE name = 'meta_md5'"):
                raise StoreError(f"{path} is an SQLite file, but no feature store: it has no table `meta`.")
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._database.close()

    def _query(self, sql: str, *parameters: object) -> list[Any]:
        return self._database.execute(sql, parameters).fetchall()

    def _query_own(self, column: str, feature_id: str) -> Any:
        """None for a feature that junifer wrote."""
        sql = f"SELECT {column} FROM fornix_features WHERE id = ?"
        found = self._query(sql, feature_id) if self._is_ours else []
        return found[0][0] if found else None

    def _require_table(self, feature_id: str, name: str) -> Table:
        table = read_table(self._database, feature_id)
        if table is None:
            raise StoreError(f"{self._path} lists {name}, but lacks its table.")
        return table

    def read_document(self, name: str) -> bytes | None:
        sql = "SELECT content FROM fornix_documents WHERE name = ? ORDER BY piece"
        pieces = self._query(sql, name) if self._is_ours else []
        return b"".join(content or b"" for (content,) in pieces) if pieces else None

    def read_definitions(self) -> dict[str, dict[str, Any]]:
        cursor = self._database.execute("SELECT * FROM meta")
        names = [column[0] for column in cursor.description]
        definitions = {}
        for row in cursor:
            cells = dict(zip(names, row))
            feature_id = cells.pop("meta_md5")
            definitions[feature_id] = {
                key: json.loads(cell) for key, cell in cells.items() if cell not in (None, "null")
            }
        return definitions

    def describe(self, feature_id: str, metadata: dict[str, Any]) -> Feature:
        text = self._query_own("description", feature_id)
        if text is None:
            return describe_table(self._require_table(feature_id, metadata["name"]), feature_id, metadata, self._path)
        own = json.loads(text)
        return Feature(
            id=feature_id,
            name=metadata["name"],
            kind=own["kind"],
            elements=[{key: element[key] for key in own["element_keys"]} for element in own["elements"]],
            columns=own["columns"],
            rows=own["rows"],
            metadata=metadata,
            row_axis=own["row_axis"],
            triangle=own["matrix_kind"],
            diagonal=own["diagonal"],
        )

    def find_long_level(self, feature: Feature) -> str | None:
        table = read_table(self._database, feature.id)
        is_long = table and len(table.levels) > len(feature.keys) + has_row_level(feature)
        return table.levels[-1] if table and is_long else None

    def read_results(self, feature: Feature, positions: Sequence[int]) -> Iterator[Result]:
        table_rows = self._query_own("table_rows", feature.id)
        if table_rows is None:
            yield from read_table_results(self._require_table(feature.id, feature.name), feature, positions, self._path)
            return
        is_sparse = json.loads(self._query_own("description", feature.id)).get("sparse")
        table = read_table(self._database, feature.id)
        # The table is what other programs read. Without it, no one can read a wrong number from it.
        agrees = prepare_table_check(table, feature, table_rows) if table else None
        to_cells = flatten(feature)
        for position in positions:
            stored = self.read_document(f"values/{feature.id}/{position}")
            try:
                values = np.frombuffer(stored or b"", "<f8").reshape(result_shape(feature)).copy()
            except ValueError:
                yield Result(np.empty(0), sound=False)
                continue
            cells = to_cells(values)
            listed = np.flatnonzero(~np.isnan(cells).all(axis=1)).tolist() if is_sparse else None
            yield Result(values, listed, agrees is None or agrees(position, cells if listed is None else cells[listed]))
