"""Hosts a preprocessor. What it changes is either carried on to the later steps or refused, and never dropped."""

from __future__ import annotations

import warnings
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fornix._host.definition import Ask, Method
from fornix._host.errors import UsageError
from fornix._host.results import to_array
from fornix._junifer.classes import construct_for, list_types, list_words, restrict
from fornix._junifer.data import build_data, read_confounds
from fornix._junifer.lazy import Lazy, LazyDict
from fornix._junifer.library import find, to_text
from fornix._junifer.visit import Visit, describe_grid, visiting

SECONDS_PER_UNIT = {"msec": 1e-3, "usec": 1e-6}


def hold_entries(entry: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Give each value in a data dictionary by its keys, without reading any."""
    if isinstance(entry, dict):
        for key, value in (entry.list_unread() if isinstance(entry, LazyDict) else entry).items():
            if key not in ("meta", "path"):
                yield from hold_entries(value, (*path, key))
    else:
        yield path, entry


def list_changes(before: Mapping[tuple[str, ...], Any], data: Mapping[str, Any]) -> set[tuple[str, ...]]:
    """Give the keys of the values that have been added or replaced."""

    def is_same(old: Any, new: Any) -> bool:
        old = old.get() if isinstance(old, Lazy) and not isinstance(new, Lazy) else old
        return old is new or (isinstance(new, str) and old == new)

    return {path for path, value in hold_entries(data) if not is_same(before.get(path), value)}


def to_voxels(image: Any, what: str) -> NDArray[np.float32]:
    """Give an image's values by (i, j, k, t)."""
    if not hasattr(image, "dataobj") or len(image.shape) not in (3, 4):
        raise UsageError(f"{what} must be a nibabel image with 3 or 4 axes, but is {type(image).__name__}.")
    values = np.asfortranarray(to_array(image.dataobj, what), np.float32)
    return values if values.ndim == 4 else values[..., np.newaxis]


def checksum_volumes(values: NDArray[np.float32]) -> list[int]:
    """Give a checksum for each volume."""
    return [
        zlib.crc32(np.ascontiguousarray(volume).data) for volume in values.reshape(*values.shape[:3], -1, order="F").T
    ]


def find_subsequence(part: Sequence[Any], whole: Sequence[Any]) -> list[int] | None:
    """Give where each of `part` is in `whole`, if there is exactly one such choice."""

    def match(wanted: Sequence[Any], among: Sequence[Any]) -> list[int]:
        rest = iter(enumerate(among))
        return [next((i for i, other in rest if other == each), -1) for each in wanted]

    first = match(part, whole)
    last = [len(whole) - 1 - i for i in reversed(match(part[::-1], whole[::-1]))]
    return first if -1 not in first and first == last else None


def list_rows(confounds: Any) -> list[tuple[str, ...]]:
    """Give rows that can be compared, NaN included."""
    return [tuple(map(str, row)) for row in confounds.itertuples(index=False)]


def find_kept(visit: Visit, given: Mapping[str, Any], before: list[int], entry: Any, values: Any) -> list[int]:
    """Tell which volumes are left, by their values or else by the rows of the confounds, which must agree."""
    count = values.shape[3]
    kept = list(range(count)) if count == len(before) else find_subsequence(checksum_volumes(values), before)
    has_confounds = any(
        each["dataType"] == given["dataType"] and each["name"] == "confounds" for each in given["items"]
    )
    if has_confounds and "confounds" in entry:
        old, new = read_confounds(visit, given["dataType"]), entry["confounds"]["data"]
        rows, new_rows = list_rows(old), list_rows(new)
        if kept is None and len(new) == count:
            kept = find_subsequence(new_rows, rows)
        is_followed = (
            new_rows == rows or kept is None or (len(rows) == len(before) and new_rows == [rows[t] for t in kept])
        )
        if list(new.columns) != list(old.columns) or not is_followed:
            raise UsageError(
                "It changes the confounds, which later steps would not see. Prepare that table in the data grabber."
            )
    if kept is None:
        raise UsageError(
            f"It makes {count} volumes of {len(before)}, and fornix cannot tell which are left. "
            "Drop volumes in a step of their own, or drop the same rows of the confounds."
        )
    return kept


def find_repetition_time(image: Any, recorded: float, drops_volumes: bool) -> float | None:
    """Give a new one, if the step has set one."""
    if len(image.shape) < 4:
        return None
    seconds = float(image.header.get_zooms()[3]) * SECONDS_PER_UNIT.get(image.header.get_xyzt_units()[1], 1)
    if np.isclose(seconds, recorded, rtol=1e-6) or seconds == 0:
        return None
    if seconds == 1:
        message = (
            f"Its image has the 1 s of a new header as repetition time. fornix keeps {recorded:g} s; junifer would not."
        )
        warnings.warn(message, stacklevel=1)
        return None
    if drops_volumes:
        raise UsageError("It both drops volumes and changes the repetition time, which fornix cannot follow.")
    return seconds


def check_changes(changes: set[tuple[str, ...]], data_type: str) -> None:
    """Refuse or warn of those that cannot be carried on."""
    for path in sorted(changes):
        if path[0] != data_type:
            raise UsageError(f"It changes {path[0]} while it runs on {data_type}. List that type under `on` instead.")
        if path[1:] == ("space",):
            raise UsageError("It changes the space, which fornix must know before the run. Use a SpaceWarper.")
        if path[1:2] == ("confounds",) and path[2:] != ("data",):
            raise UsageError("It changes the confounds, which later steps would not see. Do that in the data grabber.")
        if path[1] not in ("data", "mask", "confounds"):
            warnings.warn(
                f'It sets "{path[1]}" of {data_type}, which later steps and markers do not get.', stacklevel=1
            )


def build_methods(klass: type) -> dict[str, Method]:
    """Give those that `services/preprocessing/src/junifer-step.ts` calls."""

    def check(given: Mapping[str, Any], _: Ask) -> dict[str, Any]:
        step, is_default = construct_for(klass, given["parameters"], given["dataType"])
        if step is None:
            return {"runs": False, "isDefault": False}
        if not given["idle"]:
            step.validate(input=list(given["allTypes"]))
        return {"runs": True, "isDefault": is_default, "words": sorted(list_words([step, given["parameters"]]))}

    def run(given: Mapping[str, Any], ask: Ask) -> dict[str, Any]:
        data_type = given["dataType"]
        with visiting(ask, given["folder"]) as visit:
            step, _ = construct_for(klass, given["parameters"], data_type)
            if step is None:
                raise UsageError(f"It does not run on {data_type}.")
            data = build_data(visit, given)
            # By default it requires all that it can run on, and fornix runs it on those that the element has.
            if [to_text(each) for each in getattr(step, "_required_data_types", ())] == list_types(step):
                step._required_data_types = [data_type]
            restrict(step, data_type)
            entries, checksums = dict(hold_entries(data)), checksum_volumes(given["voxels"])
            data = step.fit_transform(data)
            entry, changes = data[data_type], list_changes(entries, data)
            check_changes(changes, data_type)
            # junifer's remover renames and adds columns as it works. No later step depends on that.
            if isinstance(step, find("preprocess", "fMRIPrepConfoundRemover") or ()):
                entry.pop("confounds", None)
            image = entry["data"]
            values = to_voxels(image, "The `data` that it returns")
            kept = find_kept(visit, given, checksums, entry, values)
            recorded = visit.ask("header", dataType=data_type)["repetitionTime"]
            mask = entry["mask"]["data"] if (data_type, "mask", "data") in changes else None
            return {
                "voxels": values,
                "grid": describe_grid(image),
                "kept": kept,
                "repetitionTime": find_repetition_time(image, recorded, len(kept) < len(checksums)),
                "mask": None if mask is None else {"voxels": to_voxels(mask, "The mask"), "grid": describe_grid(mask)},
            }

    return {"check": check, "run": run}
