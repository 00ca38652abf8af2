"""Provenance: the documents `index`, `records/<attempt>`, `arrays/<attempt>` and `runs/<run>`."""

from __future__ import annotations

import json
from typing import Any

from .reader import Reader


def read_index(reader: Reader) -> list[dict[str, Any]]:
    """An entry for each attempt. junifer's files have none."""
    return list(json.loads(reader.read_document("index") or b"[]"))


def get_element(entry: dict[str, Any]) -> dict[str, str]:
    return {entity["key"]: entity["value"] for entity in entry["outcome"]["element"]["entities"]}


def _read_json(reader: Reader, name: str, arrays: bytes = b"") -> Any:
    def revive(value: dict[str, Any]) -> object:
        if "$bytes" in value:
            return arrays[slice(*value["$bytes"])]
        return float(value["$number"]) if "$number" in value else value

    return json.loads(reader.read_document(name) or b"", object_hook=revive)


def read_records(reader: Reader, entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    runs = {run: _read_json(reader, f"runs/{run}") for run in {entry.get("runId") for entry in entries} if run}
    records = []
    for entry in entries:
        attempt, run = entry["attempt"], runs.get(entry.get("runId"))
        arrays = reader.read_document(f"arrays/{attempt}") or b""
        record = _read_json(reader, f"records/{attempt}", arrays) if run else entry
        # The index says which of the record's results are still the stored ones.
        names = {feature["name"] for feature in entry["features"]}
        current = {
            "outcome": entry["outcome"],
            "features": entry["features"],
            "coverage": [each for each in record.get("coverage", []) if each["feature"] in names],
        }
        records.append({"element": get_element(entry), **record, **current, "run": run})
    return records
