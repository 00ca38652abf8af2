"""What is known of one version of a store's file, and the checked reading of its values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._elements import list_elements
from .._errors import DamagedError, NotFoundError, suggest
from .checksums import prepare_checksum_check
from .details import parse_details
from .reader import Feature, Reader, Result


class Snapshot:
    """Describes a feature only when it is asked for, since junifer's files take long to list their elements."""

    def __init__(self, path: Path, reader: Reader) -> None:
        self.path = path
        self.details = parse_details(reader.read_document("details"), path)
        images = {feature_id: image.metadata for feature_id, image in self.details.images.items()}
        self.definitions: dict[str, dict[str, Any]] = {**reader.read_definitions(), **images}
        self.names: dict[str, str] = {feature_id: each["name"] for feature_id, each in self.definitions.items()}
        self._features = dict(self.details.images)

    def find_feature(self, reader: Reader, wanted: str) -> Feature:
        ids = [feature_id for feature_id, name in self.names.items() if wanted in (feature_id, name)]
        if not ids:
            raise NotFoundError(
                f'{self.path} has no feature "{wanted}". {suggest(wanted, sorted(self.names.values()))}'
            )
        if len(ids) > 1:
            raise NotFoundError(
                f"{self.path} has {len(ids)} features named {wanted}. Give one of their ids: {', '.join(ids)}."
            )
        if ids[0] not in self._features:
            self._features[ids[0]] = reader.describe(ids[0], self.definitions[ids[0]])
        return self._features[ids[0]]

    def stream_results(
        self, reader: Reader, feature: Feature, positions: Sequence[int]
    ) -> Iterator[tuple[int, Result]]:
        """Each intact result once, with its position, in the file's order. It ends in an error if any is damaged."""
        is_intact = prepare_checksum_check(feature, reader.read_document(f"checksums/{feature.id}"), self.details)
        ascending = sorted(set(positions))
        # An image has no values here, and its checksum covers the record of its files.
        no_values = (Result(np.empty(0)) for _ in ascending)
        results = no_values if feature.kind == "image" else reader.read_results(feature, ascending)
        damaged = []
        for position, result in zip(ascending, results):
            if result.sound and is_intact(position, result.values):
                yield position, result
            else:
                damaged.append(feature.elements[position])
        if damaged:
            raise DamagedError(
                f"{self.path} has damaged values of {feature.name} for {list_elements(damaged)}. "
                "`fornix verify` lists all damage, and `fornix run` makes those results again."
            )

    def read_results(self, reader: Reader, feature: Feature, positions: Sequence[int]) -> list[Result]:
        """In the order given."""
        found = dict(self.stream_results(reader, feature, positions))
        return [found[position] for position in positions]
