"""A feature's table in junifer's SQLite layout."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._elements import element_name
from .._errors import StoreError
from .reader import Feature, Result


class Table(NamedTuple):
    database: sqlite3.Connection
    name: str
    levels: list[str]
    """The columns that have an index: the element keys, and then the row axis."""
    columns: list[str]


def _quoted(*names: str) -> str:
    return ", ".join('"' + name.replace('"', '""') + '"' for name in names)


def read_table(database: sqlite3.Connection, feature_id: str) -> Table | None:
    name = f"meta_{feature_id}"

    def query(sql: str) -> list[str]:
        return [column for (column,) in database.execute(sql, [name])]

    columns = query("SELECT name FROM pragma_table_info(?) ORDER BY cid")
    indexed = set(query("SELECT c.name FROM pragma_index_list(?) AS i, pragma_index_info(i.name) AS c"))
    if not columns:
        return None
    return Table(database, name, [c for c in columns if c in indexed], [c for c in columns if c not in indexed])


def _list_distinct(table: Table, columns: Sequence[str]) -> list[Any]:
    names = _quoted(*columns)
    sql = f"SELECT {names} FROM {_quoted(table.name)} GROUP BY {names} ORDER BY min(_rowid_)"
    return table.database.execute(sql).fetchall()


def describe_table(table: Table, feature_id: str, metadata: dict[str, Any], path: Path) -> Feature:
    """junifer does not record the kind of a result, so its table is read as what it looks like."""
    declared = metadata.get("_element_keys")
    keys = [name for name in table.levels if (name in declared if declared else name not in ("timepoint", "pair"))]
    levels = [name for name in table.levels if name not in keys]
    if not keys or not table.columns or len(levels) > 1:
        raise StoreError(f"In {path}, the table {table.name} does not have the columns and indexes of a feature.")
    is_named = levels not in ([], ["timepoint"])
    return Feature(
        id=feature_id,
        name=metadata["name"],
        kind="scalar_table" if is_named else "timeseries" if levels else "vector",
        elements=[dict(zip(keys, values)) for values in _list_distinct(table, keys)],
        columns=list(table.columns),
        rows=[label for (label,) in _list_distinct(table, levels)] if is_named else [],
        metadata=metadata,
        row_axis=levels[0] if is_named else "",
    )


def _prepare_query(
    table: Table, feature: Feature, columns: Iterable[str], last_row: int = 2**63 - 1
) -> Callable[[int], list[Any]]:
    """Gives a function that reads these columns of the element at a position."""
    keys = feature.keys
    rarest = max(keys, key=lambda key: len({element[key] for element in feature.elements}))
    # A plus sign keeps SQLite from using the index of a key that many elements share.
    where = " AND ".join(f"{'' if key == rarest else '+'}{_quoted(key)} IS ?" for key in keys)
    sql = f"SELECT {_quoted(*columns)} FROM {_quoted(table.name)} WHERE {where} AND +_rowid_ <= ? ORDER BY _rowid_"

    def query(position: int) -> list[Any]:
        return table.database.execute(sql, [*(feature.elements[position][key] for key in keys), last_row]).fetchall()

    return query


def read_table_results(table: Table, feature: Feature, positions: Sequence[int], path: Path) -> Iterator[Result]:
    levels = [name for name in table.levels if name not in feature.keys]
    query = _prepare_query(table, feature, [*levels, *table.columns])
    places = {label: place for place, label in enumerate(feature.rows)}
    for position in positions:
        fault = f'In {path}, {feature.name} of "{element_name(feature.elements[position])}" has'
        rows: dict[int, Any] = {}
        for row in query(position):
            place = places[row[0]] if places else row[0] if levels else 0
            cells = row[len(levels) :]
            # junifer's collect, when repeated, adds every row again.
            if rows.setdefault(place, cells) != cells:
                raise StoreError(f"{fault} two different values of one cell.")
            if any(isinstance(cell, (str, bytes)) for cell in cells):
                raise StoreError(f"{fault} a value that is no number.")
        if not places and set(rows) != set(range(len(rows))):
            raise StoreError(f"{fault} time points that do not count up from 0.")
        values = np.full((len(places or rows), len(table.columns)), np.nan)
        values[list(rows)] = np.array(list(rows.values()), dtype=float)
        yield Result(values, list(rows)) if levels else Result(values[0])


def prepare_table_check(table: Table, feature: Feature, table_rows: int) -> Callable[[int, NDArray[Any]], bool]:
    """Gives a function that tells whether the table has these cells for the element at a position."""
    # Rows that another program appended are additions, not damage.
    query = _prepare_query(table, feature, table.columns, table_rows)

    def agrees(position: int, cells: NDArray[Any]) -> bool:
        try:
            found = np.array(query(position), dtype=float)
        except ValueError:
            return False
        return bool(np.array_equal(found.ravel(), cells.ravel(), equal_nan=True))

    return agrees
