"""Connects junifer's registries of regions to fornix's, both ways.

What a module registers becomes a definition. What a hosted class gets or loads comes from fornix, so that it has the
same regions as the built-in markers. Where fornix has no answer, junifer's own method runs.
"""

from __future__ import annotations

import functools
import importlib
import inspect
import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable

import numpy as np

from fornix._host.definition import Definition
from fornix._junifer.library import find, load, read_version, to_text
from fornix._junifer.visit import Visit, build_image, describe_grid

# By fornix's key under `register`: junifer's class, and its names for an entry's file and labels.
REGISTRIES = {
    "parcellations": ("ParcellationRegistry", "parcellation_path", "parcels_labels"),
    "maps": ("MapsRegistry", "maps_path", "maps_labels"),
    "masks": ("MaskRegistry", "mask_path", None),
    "coordinates": ("CoordinatesRegistry", None, "voi_names"),
}
MASKS_OF_THE_DATA = ("compute_epi_mask", "compute_background_mask")
COMPUTED_MASKS = ("compute_brain_mask", *MASKS_OF_THE_DATA)


@dataclass(frozen=True)
class Registration:
    """An entry for `register`, and where it was made."""

    entry: Mapping[str, Any]
    file: str
    line: int


# By kind and name, those that fornix has not been told of. Once it has been told, these are the ones that a class has
# registered since, such as an element's own atlas, and which therefore win over fornix's.
UNTOLD: dict[tuple[str, str], Registration] = {}


def find_caller() -> tuple[str, int]:
    """Give the innermost place that is neither junifer's nor fornix's."""
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in ("junifer", "fornix"):
        frame = frame.f_back
    return frame.f_code.co_filename, frame.f_lineno


def note_registration(kind: str, given: Mapping[str, Any]) -> None:
    """Keep the arguments of `register`. A relative path starts from the current folder or else from the module's."""
    _, path_key, labels_key = REGISTRIES[kind]
    file, line = find_caller()
    entry: dict[str, Any] = {"name": given["name"], "space": to_text(given["space"])}
    if path_key:
        path = os.fspath(given[path_key])
        entry["path"] = os.path.abspath(path if os.path.exists(path) else os.path.join(os.path.dirname(file), path))
    else:
        entry["points"] = np.asarray(given["coordinates"], float).tolist()
    if labels_key:
        entry["labels"] = [to_text(label) for label in given[labels_key]]
    UNTOLD[kind, given["name"]] = Registration(entry, file, line)


def list_regions() -> Iterator[Definition]:
    """Give a definition for each that is still registered."""
    registrations = dict(UNTOLD)
    UNTOLD.clear()
    for (kind, name), each in registrations.items():
        if name in load("data", REGISTRIES[kind][0])().list:
            yield Definition("regions", each.file, each.line, {kind: [each.entry]}, {})


def get_mask(visit: Visit, masks: list[Any], target: Mapping[str, Any], place: Mapping[str, Any]) -> Any:
    """Masks that depend on the data are made of the target's, which the class may have changed."""
    image, names = target["data"], [name for each in masks for name in ([each] if isinstance(each, str) else each)]
    sent = {}
    if any(name in MASKS_OF_THE_DATA for name in names):
        values = np.asanyarray(image.dataobj)
        sent["mean"] = np.asfortranarray(values.mean(axis=3, dtype=float) if values.ndim == 4 else values, np.float32)
    if "inherit" in names:
        own = (target.get("mask") or {}).get("data")
        if own is None or describe_grid(own) != place["grid"]:
            return None
        sent["inherited"] = np.asfortranarray(own.dataobj, np.float32)
    inside = visit.ask("placeMask", masks=masks, **place, **sent)
    return None if inside is None else build_image(inside.astype(np.int8), image.affine)


def get_region(visit: Visit, kind: str, wanted: Any, target: Mapping[str, Any]) -> Any:
    """Give what `get` would, on the target's grid, or None if fornix cannot."""
    names = list(wanted) if isinstance(wanted, (list, tuple)) else [wanted]
    if any(isinstance(name, str) and (kind, name) in UNTOLD for name in names):
        return None
    image = target["data"]
    place = {"grid": describe_grid(image), "space": to_text(target["space"])}
    if kind == "masks":
        return get_mask(visit, names, target, place)
    placed = visit.ask("placeRegions", kind=kind, names=names, **place)
    if placed is None:
        return None
    if kind == "coordinates":
        return np.array(placed["points"], float), placed["names"]
    if kind == "maps":
        return build_image(placed["voxels"], image.affine), placed["names"]
    labels = dict(sorted(zip(placed["values"], placed["names"])))
    # nilearn warns of integers, and single precision holds them only up to here.
    parcels = build_image(placed["voxels"].astype(np.float32 if max(labels) < 2**24 else float), image.affine)
    return parcels, list(labels.values()) if (0,) < read_version() < (0, 0, 7) else labels


def load_region(visit: Visit, kind: str, given: Mapping[str, Any]) -> Any:
    """Give what `load` would, on the region's own grid, or None if fornix cannot."""
    name = given["name"]
    if (kind, name) in UNTOLD or (kind == "masks" and name in COMPUTED_MASKS):
        return None
    size = float(given.get("resolution") or 0)
    region = visit.ask("loadRegion", kind=kind, name=name, voxelSize=size, space=given.get("target_space"))
    if region is None:
        if name in load("data", REGISTRIES[kind][0])().list:
            message = f'"{name}" is left to junifer, so a change to it makes no result stale. Name it in a parameter.'
            warnings.warn(message, stacklevel=1)
        return None
    if kind == "coordinates":
        return np.array(region["points"], float), region["names"], region["space"]
    path = visit.choose_path(Path(region["files"][0]["name"]).name)
    for file in region["files"]:
        file["content"].tofile(path.with_name(Path(file["name"]).name))
    image = None if given.get("path_only") else importlib.import_module("nibabel").load(path)
    return (image, path, region["space"]) if kind == "masks" else (image, region["names"], path, region["space"])


def intercept(klass: type, name: str, around: Callable[[dict[str, Any], Callable[[], Any]], Any]) -> None:
    """Replace a method by `around`, which gets its arguments by name, and a way to run the original."""
    original = getattr(klass, name)
    signature = inspect.signature(original)

    @functools.wraps(original)
    def replacement(*arguments: Any, **named: Any) -> Any:
        return around(dict(signature.bind(*arguments, **named).arguments), lambda: original(*arguments, **named))

    setattr(klass, name, replacement)


def connect_registry(kind: str, registry: type) -> None:
    """Intercept one registry's methods."""

    def register(given: dict[str, Any], original: Callable[[], Any]) -> None:
        original()
        note_registration(kind, given)

    def get(given: dict[str, Any], original: Callable[[], Any]) -> Any:
        # Each registry has its own name for the argument after `self`.
        wanted = list(given.values())[1]
        found = Visit.current and get_region(Visit.current, kind, wanted, given["target_data"])
        return original() if found is None else found

    def load_own(given: dict[str, Any], original: Callable[[], Any]) -> Any:
        return (Visit.current and load_region(Visit.current, kind, given)) or original()

    intercept(registry, "register", register)
    intercept(registry, "get", get)
    intercept(registry, "load", load_own)


def connect_registries() -> None:
    """Intercept those that this release has."""
    for kind, (name, _, _) in REGISTRIES.items():
        if (registry := find("data", name)) is not None:
            connect_registry(kind, registry)
