"""Loads a stored image from the very bytes that were compared with its digest."""

from __future__ import annotations

import gzip
import os
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from typing import Any

from .._elements import element_name
from .._errors import DamagedError, StoreError
from .details import Annotations, Details
from .reader import Feature

REMEDY = "`fornix run` makes it again; with a file for each element, `fornix collect` then brings it in."
NIFTI2_START = (540).to_bytes(4, "little")


@dataclass(frozen=True, eq=False)
class StoredImage:
    """One element's result of a feature that is an image."""

    element: dict[str, str]
    image: Any = field(repr=False)
    """nibabel's Nifti1Image or Cifti2Image, or the GiftiImages of the left and the right hemisphere as a pair."""
    maps: list[str] | None = field(repr=False)
    """The name of each map, or its number if they have none. None for a series in time."""
    annotations: Annotations = field(repr=False)
    space: str
    paths: list[Path] = field(repr=False)


def _read_file(store: Path, file: dict[str, Any], owner: str) -> tuple[Path, bytes]:
    fault = f"The image of {owner} cannot be read: {file['path']}"
    relative = Path(file["path"])
    if relative.anchor or ".." in relative.parts:
        raise DamagedError(f"{fault} is outside the store's folder.")
    # A store that is a link has its images beside the link or beside its target.
    places = [store.parent / relative, store.resolve().parent / relative]
    path = next((place for place in places if os.path.lexists(place)), None)
    unfetched = f"{fault} is annexed, and its content is not here. Fetch it with `datalad get`."
    if path and not path.exists() and "annex/objects/" in os.readlink(path):
        raise StoreError(unfetched)
    if path is None or not path.is_file():
        raise DamagedError(f"{fault} was removed. The store and its folder of images must be moved together. {REMEDY}")
    content = path.read_bytes()
    if content.startswith(b"/annex/objects/"):
        raise StoreError(unfetched)
    if sha256(content).hexdigest() != file["sha256"]:
        raise DamagedError(f"{fault} has changed since it was stored. {REMEDY}")
    return path, content


def _parse(path: Path, content: bytes) -> Any:
    # Tables need not wait for it.
    import nibabel

    if path.suffix == ".gii":
        return nibabel.GiftiImage.from_bytes(content)
    if path.suffix == ".nii":
        return nibabel.Cifti2Image.from_bytes(content)
    content = gzip.decompress(content)
    return (nibabel.Nifti2Image if content.startswith(NIFTI2_START) else nibabel.Nifti1Image).from_bytes(content)


def load_image(store: Path, feature: Feature, position: int, details: Details) -> StoredImage:
    element = feature.elements[position]
    owner = f'{feature.name} for "{element_name(element)}" in {store}'
    record = (details.get_entry(feature, position) or {}).get("image")
    if not record:
        raise DamagedError(f"The files of {owner} are not recorded. {REMEDY}")
    files = [_read_file(store, file, owner) for file in record["files"]]
    images = [_parse(*file) for file in files]
    is_series = feature.row_axis == "time" and not feature.columns
    return StoredImage(
        element=dict(element),
        image=images[0] if len(images) == 1 else tuple(images),
        maps=None if is_series else [str(name) for name in feature.columns or range(record["maps"])],
        annotations=details.get_annotations(feature, position),
        space=record["header"].get("space", ""),
        paths=[path for path, _ in files],
    )
