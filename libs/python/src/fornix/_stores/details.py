"""The document `details`: what junifer's layout has no place for, which is images and annotations."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, NamedTuple, Union

from .reader import FORMAT_VERSION, Feature, check_version

Annotations = dict[str, Union[list[str], list[float]]]
"""What an element's time points or numbered maps stand for, such as {"trial_type": [...], "onset": [...]}."""


class WrittenFloat(float):
    """Keeps its text for the checksum, since Python and JavaScript spell numbers differently."""

    text: str


def _parse_float(text: str) -> WrittenFloat:
    number = WrittenFloat(text)
    number.text = text
    return number


class Details(NamedTuple):
    images: dict[str, Feature]
    results: dict[str, list[dict[str, Any] | None]]
    """For a feature's id, an entry for each of its elements."""

    def get_entry(self, feature: Feature, position: int) -> dict[str, Any] | None:
        entries = self.results.get(feature.id, [])
        return entries[position] if position < len(entries) else None

    def get_annotations(self, feature: Feature, position: int) -> Annotations:
        return {
            each["name"]: [float(value) for value in each["values"]] if each["numeric"] else list(each["values"])
            for each in (self.get_entry(feature, position) or {}).get("annotations") or []
        }


def parse_details(document: bytes | None, path: Path) -> Details:
    if document is None:
        return Details({}, {})
    details = json.loads(document)
    check_version(path, details.get("version", FORMAT_VERSION))
    images = {
        image["id"]: Feature(
            id=image["id"],
            name=image["name"],
            kind="image",
            elements=[dict(pairs) for pairs in image["elements"]],
            columns=image["columns"],
            rows=[],
            metadata=image["metadata"],
            row_axis=image["row_axis"],
        )
        for image in details["images"]
    }
    return Details(images, json.loads(document, parse_float=_parse_float)["results"])
