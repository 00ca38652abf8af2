"""The functions that `junifer.data` had up to 0.0.5, one for each kind of region, in terms of today's."""

from __future__ import annotations

import importlib
from typing import Any

import numpy as np

from fornix._junifer.library import find, load


def register_parcellation(
    name: str, parcellation_path: Any, parcels_labels: Any, space: str, overwrite: bool = False
) -> None:
    """Add a parcellation."""
    load("data", "register_data")(
        "parcellation", name, space, overwrite, parcellation_path=parcellation_path, parcels_labels=parcels_labels
    )


def register_mask(name: str, mask_path: Any, space: str, overwrite: bool = False) -> None:
    """Add a mask."""
    load("data", "register_data")("mask", name, space, overwrite, mask_path=mask_path)


def register_coordinates(name: str, coordinates: Any, voi_names: Any, space: str, overwrite: bool = False) -> None:
    """Add coordinates."""
    load("data", "register_data")("coordinates", name, space, overwrite, coordinates=coordinates, voi_names=voi_names)


def get_parcellation(parcellation: Any, target_data: Any, extra_input: Any = None) -> tuple[Any, list[str]]:
    """Give an image whose parcels are numbered from 1, since a list names them by their place."""
    image, labels = load("data", "get_data")("parcellation", parcellation, target_data, extra_input)
    if not isinstance(labels, dict):
        return image, labels
    values = np.asanyarray(image.dataobj)
    numbers = np.zeros(values.shape, np.int32)
    for number, value in enumerate(labels, 1):
        numbers[values == value] = number
    return type(image)(numbers, image.affine), list(labels.values())


def get_mask(masks: Any, target_data: Any, extra_input: Any = None) -> Any:
    """Give a mask on the target's grid."""
    return load("data", "get_data")("mask", masks, target_data, extra_input)


def get_coordinates(coords: str, target_data: Any, extra_input: Any = None) -> Any:
    """Give points in the target's space, and their names."""
    return load("data", "get_data")("coordinates", coords, target_data, extra_input)


def load_parcellation(name: str, parcellations_dir: Any = None, resolution: Any = None, path_only: bool = False) -> Any:
    """Give a parcellation on its own grid."""
    del parcellations_dir
    load_data = load("data", "load_data")
    # The resolution counts only for a target in the parcellation's own space.
    space = load_data("parcellation", name, target_space=None, path_only=True)[3]
    return load_data("parcellation", name, target_space=space, resolution=resolution, path_only=path_only)


def load_mask(name: str, resolution: Any = None, path_only: bool = False) -> Any:
    """Give a mask on its own grid."""
    return load("data", "load_data")("mask", name, resolution=resolution, path_only=path_only)


def load_coordinates(name: str) -> Any:
    """Give points in their own space."""
    return load("data", "load_data")("coordinates", name)


def list_parcellations() -> Any:
    """Give the names that junifer knows."""
    return load("data", "list_data")("parcellation")


def list_masks() -> Any:
    """Give the names that junifer knows."""
    return load("data", "list_data")("mask")


def list_coordinates() -> Any:
    """Give the names that junifer knows."""
    return load("data", "list_data")("coordinates")


BY_SUBPACKAGE = {
    "parcellations": (register_parcellation, get_parcellation, load_parcellation, list_parcellations),
    "masks": (register_mask, get_mask, load_mask, list_masks),
    "coordinates": (register_coordinates, get_coordinates, load_coordinates, list_coordinates),
}


def add_older_functions() -> None:
    """Put each where it used to be."""
    for subpackage, functions in BY_SUBPACKAGE.items():
        for module in ("data", f"data.{subpackage}"):
            for function in functions:
                if find(module, function.__name__) is None:
                    setattr(importlib.import_module(f"junifer.{module}"), function.__name__, function)
