"""A feature's values as one array, with the elements first."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .details import Annotations
from .reader import STACKED_KINDS, Feature, Label, Result
from .table import build_frame


@dataclass(frozen=True, eq=False, repr=False)
class FeatureArray:
    """What `Store.read_array` gives. `values[i]`, `elements[i]` and `annotations[i]` belong together."""

    feature: Feature
    values: NDArray[Any]
    """Elements x [time x] [rows x] columns. If series differ in length, an array of objects: each element's array."""
    elements: list[dict[str, str]]
    annotations: list[Annotations]

    @property
    def rows(self) -> list[Label]:
        """The labels of the last axis but one. Empty for a vector or a time series."""
        return list(self.feature.rows)

    @property
    def columns(self) -> list[Label]:
        """The labels of the last axis."""
        return list(self.feature.columns)

    @property
    def ragged(self) -> bool:
        """Whether the elements' series differ in length."""
        return bool(self.values.dtype == object)

    def padded(self) -> NDArray[Any]:
        """The values as one array of numbers, with NaN after the end of each shorter series."""
        if not self.ragged:
            return self.values
        shape = (len(self.values), max(map(len, self.values)), *self.values[0].shape[1:])
        padded = np.full(shape, np.nan, np.result_type(np.float32, *{series.dtype for series in self.values}))
        for own, series in zip(padded, self.values):
            own[: len(series)] = series
        return padded

    def to_frame(self, *, diagonal: bool = True) -> pd.DataFrame:
        """The table of `fornix export`, with the keys, the row axis and the annotations as its index.

        `diagonal=False` leaves out the diagonal of a matrix that is listed by a triangle.
        """
        if not diagonal and self.feature.triangle == "full":
            raise ValueError(f"{self.feature.name} is not listed by a triangle, so it has no diagonal to leave out.")
        feature = replace(self.feature, diagonal=self.feature.diagonal and diagonal)
        return build_frame(feature, self.elements, [Result(values) for values in self.values], self.annotations)

    def __repr__(self) -> str:
        shape = f"{len(self.values)} series of unequal length" if self.ragged else f"shape {self.values.shape}"
        return f"<FeatureArray {self.feature.name}: {self.feature.kind}, {shape}>"


def stack_results(feature: Feature, positions: Sequence[int], results: Iterable[tuple[int, Result]]) -> NDArray[Any]:
    """Puts each result where `positions` has its position."""
    places: dict[int, list[int]] = {}
    for place, position in enumerate(positions):
        places.setdefault(position, []).append(place)
    stack = np.empty(len(positions), dtype=object)
    for position, result in results:
        # These have one shape and type, so a cohort's matrices need not be held twice.
        if feature.kind in STACKED_KINDS and stack.dtype == object:
            stack = np.empty((len(positions), *result.values.shape), result.values.dtype)
        for place in places[position]:
            stack[place] = result.values
    is_regular = stack.dtype == object and len({values.shape for values in stack}) == 1
    return np.stack(list(stack)) if is_regular else stack
