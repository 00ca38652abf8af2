"""Markers and steps. A pipeline names the file under `with`; the function itself stays a plain function."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Callable, Literal, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
OutputKind = Literal["vector", "timeseries", "matrix", "scalar_table", "timeseries_2d", "image"]


@dataclass(frozen=True)
class Declaration:
    """What a decorator was told, and where it stands."""

    role: str
    function: Callable[..., Any]
    file: str
    line: int
    fields: Mapping[str, Any]


DECLARED: list[Declaration] = []


def _declare(role: str, **fields: Any) -> Callable[[Function], Function]:
    caller = sys._getframe(2)
    file, line = caller.f_code.co_filename, caller.f_lineno
    given = {key: value for key, value in fields.items() if value is not None}

    def decorate(function: Function) -> Function:
        DECLARED.append(Declaration(role, function, file, line, given))
        return function

    return decorate


def measure(
    *,
    kind: str,
    outputs: Mapping[str, OutputKind],
    over: Literal["parcels", "spheres", "maps"] | None = None,
    join: Literal["concatenate", "average", "append"] | None = None,
    data_types: Sequence[str] | None = None,
    extra_inputs: Sequence[str] | None = None,
    requires: Mapping[str, Any] | None = None,
) -> Callable[[Function], Function]:
    """Define the markers `<kind>Parcels`, `<kind>Spheres` and `<kind>Maps`, or with `over` only `<kind>`.

    The function takes `series` (volumes by regions) and `names`. Or it takes `voxels` (volumes by voxels), and is then
    called for each region. Arguments that are no input are the marker's parameters. It returns a dict by output.
    """
    return _declare(
        "measure",
        kind=kind,
        outputs=outputs,
        over=over,
        join=join,
        dataTypes=data_types,
        extraInputs=extra_inputs,
        requires=requires,
    )


def marker(
    *,
    kind: str,
    outputs: Mapping[str, OutputKind],
    join: Literal["average", "append"] | None = None,
    data_types: Sequence[str] | None = None,
    extra_inputs: Sequence[str] | None = None,
    requires: Mapping[str, Any] | None = None,
) -> Callable[[Function], Function]:
    """Define a marker of a whole image, which the function takes as `image` (nibabel) or as `data` (an array)."""
    return _declare(
        "marker",
        kind=kind,
        outputs=outputs,
        join=join,
        dataTypes=data_types,
        extraInputs=extra_inputs,
        requires=requires,
    )


def step(
    *,
    kind: str,
    data_types: Sequence[str] | None = None,
    extra_inputs: Sequence[str] | None = None,
    requires: Mapping[str, Any] | None = None,
) -> Callable[[Function], Function]:
    """Define a preprocessor.

    The function takes one of `series` (volumes by some of the voxels), `volume`, `image` and `data`, and returns it
    changed. If it takes none of them, it returns the volumes to keep.
    """
    return _declare("preprocessor", kind=kind, dataTypes=data_types, extraInputs=extra_inputs, requires=requires)
