"""Lays results out as junifer's `read_df` does: a row for each element or time point, a column for each cell."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .details import Annotations
from .reader import PAIRED_KINDS, STACKED_KINDS, Feature, Label, Result


def has_row_level(feature: Feature) -> bool:
    return feature.kind not in STACKED_KINDS


def _list_pairs(feature: Feature) -> tuple[NDArray[np.intp], ...]:
    """The row and the column of each cell that the table lists, row by row."""
    row, column = np.indices((len(feature.rows), len(feature.columns)))
    listed = {"full": row >= 0, "tril": row >= column, "triu": row <= column}[feature.triangle]
    return np.nonzero(listed if feature.diagonal else listed & (row != column))


def flatten(feature: Feature) -> Callable[[NDArray[Any]], NDArray[Any]]:
    """Gives a function from one element's values to its rows of the table."""
    if feature.kind not in PAIRED_KINDS:
        return lambda values: np.atleast_2d(values)
    rows, columns = _list_pairs(feature)
    return lambda values: np.atleast_2d(values[..., rows, columns])


def _name_columns(feature: Feature) -> list[Label]:
    if feature.kind not in PAIRED_KINDS:
        return feature.columns
    return [f"{feature.rows[row]}~{feature.columns[column]}" for row, column in zip(*_list_pairs(feature))]


def _unused_name(wanted: str, taken: Sequence[str]) -> str:
    """An element key may well be called "timepoint"."""
    name, number = wanted, 1
    while name.lower() in (other.lower() for other in taken):
        number += 1
        name = f"{wanted}_{number}"
    return name


def build_frame(
    feature: Feature,
    elements: Sequence[dict[str, str]],
    results: Sequence[Result],
    annotations: Sequence[Annotations] = (),
) -> pd.DataFrame:
    """Its index has the element keys, the row axis if there is one, and then the annotations."""
    to_cells = flatten(feature)
    blocks = [to_cells(result.values) for result in results]
    listed = [range(len(block)) if result.listed is None else result.listed for block, result in zip(blocks, results)]
    levels: dict[str, list[Any]] = {
        key: [element[key] for element, rows in zip(elements, listed) for _ in rows] for key in elements[0]
    }
    if feature.kind == "scalar_table":
        labels = [feature.rows[row] for rows in listed for row in rows]
        levels[_unused_name(feature.row_axis or "feature", list(levels))] = labels
    elif has_row_level(feature):
        levels[_unused_name("timepoint", list(levels))] = [row for rows in listed for row in rows]
    for name in dict.fromkeys(name for own in annotations for name in own):
        values = [own[name][row] if name in own else None for own, rows in zip(annotations, listed) for row in rows]
        levels[_unused_name(name, list(levels))] = values
    cells = [block if result.listed is None else block[list(result.listed)] for block, result in zip(blocks, results)]
    index = pd.MultiIndex.from_frame(pd.DataFrame(levels))
    return pd.DataFrame(np.concatenate(cells), index=index, columns=_name_columns(feature), copy=False)


def lengthen(frame: pd.DataFrame, level: str) -> pd.DataFrame:
    """SQLite's long form: a row for each value, with its label in `level`."""
    height, width = frame.shape
    repeated = frame.index.repeat(width)
    levels = [repeated.get_level_values(i) for i in range(repeated.nlevels)]
    labels = frame.columns[np.tile(np.arange(width), height)]
    index = pd.MultiIndex.from_arrays([*levels, labels], names=[*repeated.names, level])
    return pd.DataFrame({"0": frame.to_numpy().ravel()}, index=index)
