"""Hosts a marker: junifer's own `fit_transform` runs it, into a storage that keeps what it is given."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from fornix._host.definition import Ask, Method
from fornix._host.errors import UsageError
from fornix._host.results import to_array
from fornix._junifer.classes import construct_for, list_words, restrict
from fornix._junifer.data import build_data
from fornix._junifer.library import to_text
from fornix._junifer.visit import visiting

AXES = {"vector": 1, "timeseries": 2, "matrix": 2, "scalar_table": 2, "timeseries_2d": 3}
TRIANGLES = {"full": None, "tril": "lower", "triu": "upper"}


def list_outputs(marker: Any, data_type: str) -> dict[str, str]:
    """Give the kind of each."""
    by_type = {to_text(key): outputs for key, outputs in marker._MARKER_INOUT_MAPPINGS.items()}
    kinds = {str(name): to_text(kind) for name, kind in by_type[data_type].items()}
    for name, kind in kinds.items():
        if kind not in AXES:
            raise UsageError(f'The output "{name}" is of the kind "{kind}". Choose one of: {", ".join(AXES)}.')
    return kinds


def name_axis(names: Any, length: int, prefix: str, what: str) -> list[str]:
    """Number an axis that has no names."""
    # A marker may hand on a parcellation's labels as it got them, by value.
    names = list(names.values()) if isinstance(names, Mapping) else names
    texts = [f"{prefix}{i}" for i in range(length)] if names is None else [to_text(name) for name in names]
    if len(texts) != length:
        raise UsageError(f"{what} has {len(texts)} names for {length} {'rows' if prefix == 'r' else 'columns'}.")
    return texts


def convert_output(name: str, kind: str, stored: Mapping[str, Any]) -> dict[str, Any]:
    """Give what a marker stored as fornix has it."""
    what = f'The output "{name}"'
    values = to_array(stored.get("data"), f"{what}: `data`")
    values = np.ascontiguousarray(values.ravel() if kind == "vector" else values, float)
    if values.ndim != AXES[kind] or values.size == 0:
        raise UsageError(
            f"{what} has the shape {values.shape}, but a {kind} has {AXES[kind]} axes, none of them empty."
        )
    output: dict[str, Any] = {
        "kind": kind,
        "values": values,
        "columns": name_axis(stored.get("col_names"), values.shape[-1], "c", what),
    }
    if kind not in ("vector", "timeseries"):
        output["rows"] = name_axis(stored.get("row_names"), values.shape[-2], "r", what)
    if kind == "scalar_table":
        output["rowAxis"] = stored.get("row_header_col_name") or "feature"
    if kind == "matrix":
        part, omits_diagonal = to_text(stored.get("matrix_kind", "full")), not stored.get("diagonal", True)
        if part not in TRIANGLES or (omits_diagonal if part == "full" else len(values) != len(values.T)):
            raise UsageError(f"{what} must be `full` with its diagonal, or else square and `tril` or `triu`.")
        output.update(triangle=TRIANGLES[part], omitDiagonal=omits_diagonal)
    return output


class Collector:
    """Stands in for a storage."""

    def __init__(self, marker_name: str) -> None:
        self.prefix = f"{marker_name}_"
        self.outputs: dict[str, dict[str, Any]] = {}

    def store(self, kind: Any, meta: Mapping[str, Any], **stored: Any) -> None:
        """Keep one output."""
        name = meta["marker"]["name"].removeprefix(self.prefix)
        self.outputs[name] = convert_output(name, to_text(kind), stored)


def build_methods(klass: type) -> dict[str, Method]:
    """Give those that `services/markers/src/junifer.ts` calls."""

    def check(given: Mapping[str, Any], _: Ask) -> dict[str, Any]:
        marker, is_default = construct_for(klass, given["parameters"], given["dataType"])
        if marker is None:
            return {"runs": False, "isDefault": False}
        if not given["idle"]:
            marker.validate(input=list(given["allTypes"]))
        return {
            "runs": True,
            "isDefault": is_default,
            "name": marker.name,
            "outputs": list_outputs(marker, given["dataType"]),
            "words": sorted(list_words([marker, given["parameters"]])),
        }

    def run(given: Mapping[str, Any], ask: Ask) -> dict[str, Any]:
        data_type = given["dataType"]
        with visiting(ask, given["folder"]) as visit:
            marker, _ = construct_for(klass, given["parameters"], data_type)
            if marker is None:
                raise UsageError(f"It does not run on {data_type}.")
            restrict(marker, data_type)
            marker.name = given["name"]
            collector = Collector(marker.name)
            marker.fit_transform(build_data(visit, given), storage=collector)
        announced = list_outputs(marker, data_type)
        if {name: output["kind"] for name, output in collector.outputs.items()} != announced:
            raise UsageError(
                f"It gave the outputs {sorted(collector.outputs)}, but `_MARKER_INOUT_MAPPINGS` lists "
                f"{sorted(announced)}. "
                "If they depend on the parameters, set that attribute in `__init__`."
            )
        return collector.outputs

    return {"check": check, "run": run}
