"""What a format must give: features, their values, and named documents."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol, Union

from numpy.typing import NDArray

from .._errors import StoreError

FORMAT_VERSION = 2
"""The newest that is read."""

Kind = Literal["vector", "matrix", "timeseries", "timeseries_2d", "scalar_table", "image"]
Triangle = Literal["full", "tril", "triu"]
Label = Union[str, int, float]
"""Only junifer's files have labels that are numbers."""

TABLE_KINDS = ("vector", "matrix", "timeseries", "timeseries_2d", "scalar_table")
STACKED_KINDS = ("vector", "matrix")
"""They have one row of a table for each element. In HDF5 all elements share one array, along its last axis."""
TIMED_KINDS = ("timeseries", "timeseries_2d")
PAIRED_KINDS = ("matrix", "timeseries_2d")


@dataclass(frozen=True)
class Feature:
    """All about one output of a marker but its values."""

    id: str
    name: str
    kind: Kind
    elements: list[dict[str, str]] = field(repr=False)
    """Those that have a result, each with its keys in the file's order."""
    columns: list[Label] = field(repr=False)
    """For an image, the names of its maps, if they have any."""
    rows: list[Label] = field(repr=False)
    """Empty for a vector, a time series and an image."""
    metadata: dict[str, Any] = field(repr=False)
    """Its definition: the marker, the steps and the data grabber."""
    row_axis: str = field(default="", repr=False)
    triangle: Triangle = field(default="full", repr=False)
    """The cells of a matrix that its table lists. Both triangles are stored."""
    diagonal: bool = field(default=True, repr=False)

    @property
    def keys(self) -> list[str]:
        """The element keys in the data grabber's order, which junifer's HDF5 does not keep."""
        stored = list(self.elements[0]) if self.elements else []
        declared = self.metadata.get("_element_keys") or []
        return [key for key in declared if key in stored] + [key for key in stored if key not in declared]


class Result(NamedTuple):
    """One element's values of one feature."""

    values: NDArray[Any]
    listed: Sequence[int] | None = None
    """The rows that its table lists, in order, if not all. junifer's long form has none for a missing value."""
    sound: bool = True
    """False if the format has found damage."""


class Reader(Protocol):
    """An open file."""

    def read_definitions(self) -> dict[str, dict[str, Any]]:
        """Those of the features that are tables, by id."""

    def describe(self, feature_id: str, metadata: dict[str, Any]) -> Feature: ...

    def read_results(self, feature: Feature, positions: Sequence[int]) -> Iterator[Result]:
        """The results of the elements at these positions, which ascend."""

    def find_long_level(self, feature: Feature) -> str | None:
        """The index level that holds the labels, if junifer's table has a row for each value."""

    def read_document(self, name: str) -> bytes | None: ...

    def close(self) -> None: ...


def check_version(path: object, version: int) -> None:
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{path} has format version {version}, and this package reads up to {FORMAT_VERSION}. "
            "Install the Python package of the fornix that wrote it."
        )


def result_shape(feature: Feature) -> tuple[int, ...]:
    """With -1 for time, whose length may differ between elements."""
    columns = len(feature.columns)
    named = (columns,) if feature.kind in ("vector", "timeseries") else (len(feature.rows), columns)
    return (-1, *named) if feature.kind in TIMED_KINDS else named
