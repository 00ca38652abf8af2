"""junifer's dictionary of an element's data, made of what fornix's steps have left."""

from __future__ import annotations

import importlib
import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fornix._junifer.lazy import Lazy, LazyDict
from fornix._junifer.visit import Visit, build_image

NIFTI_ENDING = re.compile(r"\.nii(\.gz)?$", re.IGNORECASE)


def save_image(visit: Visit, image: Any, like: str) -> Path:
    """Write an image under the name of the file that it came from."""
    name = Path(like).name
    path = visit.choose_path(name if NIFTI_ENDING.search(name) else f"{name}.nii")
    image.to_filename(path)
    return path


def fetch_file(visit: Visit, original: str) -> Path:
    """Give the file itself if it is on this machine, so that its neighbours are there too, and else a copy."""
    path = Path(original)
    if path.is_dir():
        return path
    content = visit.ask("file", path=original)
    if path.is_file() and path.stat().st_size == content.size:
        return path
    copy = visit.choose_path(path.name)
    content.tofile(copy)
    return copy


def read_by_ending(path: Path) -> Any:
    """Give an image, a table, or None for any other file."""
    if NIFTI_ENDING.search(path.name):
        return importlib.import_module("nibabel").load(path)
    separator = {".tsv": "\t", ".csv": ","}.get(path.suffix.lower())
    return importlib.import_module("pandas").read_csv(path, sep=separator) if separator else None


def build_file(visit: Visit, item: Mapping[str, Any]) -> LazyDict:
    """Give the entry of a file that no step changes."""
    path = Lazy(lambda: fetch_file(visit, item["path"]))
    space = {"space": item["space"]} if item["space"] else {}
    return LazyDict(path=path, data=Lazy(lambda: read_by_ending(path.get())), **space)


def read_confounds(visit: Visit, data_type: str) -> Any:
    """Give a DataFrame with a row for each volume that is left. The index is the volume's number in the file."""
    table = visit.ask("confounds", dataType=data_type)
    frame = importlib.import_module("pandas").read_csv(io.StringIO(table["text"]), sep=table["separator"])
    return frame if table["rows"] is None else frame.iloc[table["rows"]].copy()


def build_confounds(visit: Visit, item: Mapping[str, Any]) -> LazyDict:
    """Its `path` has the same rows as its `data`."""

    def find_path() -> Path:
        table = visit.ask("confounds", dataType=item["dataType"])
        if table["rows"] is None and not table["isConverted"]:
            return fetch_file(visit, item["path"])
        path = visit.choose_path(Path(item["path"]).name)
        read_confounds(visit, item["dataType"]).to_csv(path, sep=table["separator"], index=False, na_rep="n/a")
        return path

    names = item["columnNames"]
    return LazyDict(
        path=Lazy(find_path),
        data=Lazy(lambda: read_confounds(visit, item["dataType"])),
        format="adhoc" if names else "fmriprep",
        **({"mappings": {"fmriprep": dict(names)}} if names else {}),
    )


def build_main_image(visit: Visit, item: Mapping[str, Any], sent: Any) -> LazyDict:
    """`sent` is the image if fornix has read it already. Its `path` always holds the values of its `data`."""
    data_type = item["dataType"]
    header = Lazy(lambda: visit.ask("header", dataType=data_type))

    def read() -> Any:
        values = visit.ask("voxels", dataType=data_type) if sent is None else sent
        return build_image(values, header.get()["affine"], header.get()["repetitionTime"])

    def find_path() -> Path:
        # Asking for the header also has fornix check that it may open the file.
        is_original = header.get()["isUnchanged"] and Path(item["path"]).is_file()
        return Path(item["path"]) if is_original else save_image(visit, image.get(), item["path"])

    image, space = Lazy(read), Lazy(lambda: header.get()["space"])
    entry = LazyDict(path=Lazy(find_path), data=image, space=space)
    if item["prewarpSpace"]:
        entry["prewarp_space"] = item["prewarpSpace"]
    if item["hasMask"]:
        mask = Lazy(lambda: build_image(visit.ask("mask", dataType=data_type).astype("int8"), header.get()["affine"]))
        entry["mask"] = LazyDict(
            path=Lazy(lambda: save_image(visit, mask.get(), "mask.nii.gz")), data=mask, space=space
        )
    return entry


def build_data(visit: Visit, given: Mapping[str, Any]) -> dict[str, Any]:
    """Give every data type of the element. Only the one that the class runs on has been read."""
    data: dict[str, Any] = {}
    for item in sorted(given["items"], key=lambda each: each["name"] != ""):
        data_type, name = item["dataType"], item["name"]
        meta = {"element": dict(given["element"]), "dependencies": set()}
        if item["warp"]:
            path = build_file(visit, item).list_unread()["path"]
            data.setdefault(data_type, []).append(LazyDict(path=path, meta=meta, **item["warp"]))
        elif not name:
            sent = given["voxels"] if data_type == given["dataType"] else None
            data[data_type] = build_main_image(visit, item, sent) if item["isImage"] else build_file(visit, item)
            data[data_type]["meta"] = meta
        elif name not in data.setdefault(data_type, LazyDict(meta=meta)):
            data[data_type][name] = (build_confounds if name == "confounds" else build_file)(visit, item)
    return data
