"""Hosts a data grabber. It says which files there are; fornix clones its DataLad datasets and fetches from them."""

from __future__ import annotations

import importlib
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any, Callable

from fornix._host.definition import Ask, Method
from fornix._host.errors import UsageError
from fornix._junifer.classes import construct, list_words, overrides
from fornix._junifer.library import load, to_text
from fornix._junifer.regions import intercept
from fornix._junifer.visit import use_element_folder

# How many elements are tried for one that has its files.
MAX_PROBED_ELEMENTS = 100
NESTED_ITEMS = {"mask", "confounds", "reference"}
KNOWN_KEYS = {"path", "pattern", "meta", "space", "prewarp_space"}


def list_members(grabber: Any, seen: set[int]) -> Iterator[Any]:
    """Give a data grabber and those that it holds."""
    seen.add(id(grabber))
    yield grabber
    for value in list(vars(grabber).values()):
        for each in (
            value.values() if isinstance(value, dict) else value if isinstance(value, (list, tuple)) else [value]
        ):
            if isinstance(each, load("datagrabber", "BaseDataGrabber")) and id(each) not in seen:
                yield from list_members(each, seen)


def list_datasets(grabber: Any) -> list[Any]:
    """Give the members that would clone a dataset."""
    base = load("datagrabber", "DataladDataGrabber")
    return [each for each in list_members(grabber, set()) if isinstance(each, base) and hasattr(each, "_datadir")]


def reads_content(grabber: Any) -> bool:
    """Tell whether the user's code runs after junifer's fetching, and so may open the files."""
    return any(overrides(type(each), "__getitem__") for each in list_members(grabber, set()))


@cache
def connect_datalad() -> None:
    """Make the members that have been given a clone use it, and leave fetching to fornix where they can."""

    def install(given: dict[str, Any], original: Callable[[], Any]) -> None:
        member = given["self"]
        if not hasattr(member, "_fornix_fetches"):
            original()
            return
        member._dataset = importlib.import_module("datalad.api").Dataset(member._datadir)
        member._was_cloned, member._got_files = False, []

    def fetch(given: dict[str, Any], original: Callable[[], Any]) -> Any:
        return given["out"] if getattr(given["self"], "_fornix_fetches", False) else original()

    intercept(load("datagrabber", "DataladDataGrabber"), "install", install)
    intercept(load("datagrabber", "DataladDataGrabber"), "_dataset_get", fetch)


def list_items(data: Mapping[Any, Any], key: str) -> Iterator[dict[str, Any]]:
    """Give the files of an element, with the `key` "path", or those of patterns, with "pattern"."""
    for written, entries in data.items():
        for entry in entries if isinstance(entries, list) else [entries]:
            if not isinstance(entry, dict):
                raise UsageError(f"Its {to_text(written)} must be a dict with a `{key}`, but is {entry!r}.")
            for name, part in [("", entry), *entry.items()]:
                if not isinstance(part, dict) or key not in part:
                    continue
                inherited = entry.get("space") if name in ("mask", "reference") else None
                mappings = part.get("mappings", {}) if to_text(part.get("format")) == "adhoc" else {}
                is_warp = isinstance(entries, list)
                yield {
                    "dataType": to_text(written),
                    "name": name,
                    "path": os.path.abspath(part[key]),
                    "space": to_text(part.get("space", inherited) or ""),
                    "prewarpSpace": part.get("prewarp_space"),
                    "warp": {each: to_text(part[each]) for each in ("src", "dst", "warper")} if is_warp else None,
                    "columnNames": mappings.get("fmriprep", {}),
                }


def list_other_keys(data: Mapping[Any, Any]) -> list[str]:
    """Give what an element has besides files."""
    return [
        f"{to_text(written)}.{key}"
        for written, entry in data.items()
        if isinstance(entry, dict)
        for key, value in entry.items()
        if key not in KNOWN_KEYS and not (isinstance(value, dict) and "path" in value)
    ]


def read_patterns(grabber: Any) -> list[dict[str, Any]] | None:
    """Give the items that its patterns promise, or None if only an element can tell."""
    members = list(list_members(grabber, set()))
    leaves = [each for each in members if not isinstance(each, load("datagrabber", "MultipleDataGrabber"))]
    if not all(isinstance(each, load("datagrabber", "PatternDataGrabber")) for each in leaves):
        return None
    used = [{name: each.patterns[name] for name in each.get_types()} for each in leaves]
    items = [item for patterns in used for item in list_items(patterns, "pattern")]
    if not any(overrides(type(each), "get_item", "__getitem__") for each in members):
        return items
    # A look at an element would download it. Its code shows whether that could bring anything new.
    is_costly = list_datasets(grabber) and reads_content(grabber)
    added = (list_words(map(type, members)) & NESTED_ITEMS) - {item["name"] for item in items}
    return items if is_costly and not added else None


class Study:
    """A data grabber within its `with` block."""

    def __init__(self, klass: type, parameters: Mapping[str, Any], opened: Mapping[str, Any]) -> None:
        self.folder = opened["folder"]
        self.exits = ExitStack()
        self.elements: dict[tuple[str, ...], Any] | None = None
        self.found: dict[tuple[str, ...], list[dict[str, Any]]] = {}
        self.grabber = construct(klass, parameters)
        members = list_datasets(self.grabber)
        # Without a clone of fornix's, junifer would clone a `uri` that no server has checked.
        if len(members) > len(opened["clones"]):
            raise UsageError("The study has not been opened: hold it first.")
        for member, clone in zip(members, opened["clones"]):
            connect_datalad()
            member._datadir, member._fornix_fetches = Path(clone), not reads_content(self.grabber)
        use_element_folder(self.folder)
        self.exits.enter_context(self.grabber)

    def list_elements(self) -> dict[tuple[str, ...], Any]:
        """Give each as the class has it, by its values as text."""
        if self.elements is None:
            listed = list(self.grabber.get_elements())
            self.elements = {
                tuple(map(to_text, each if isinstance(each, (tuple, list)) else [each])): each for each in listed
            }
        return self.elements

    def grab(self, values: tuple[str, ...]) -> Any:
        """Give an element's data dictionary. Files that the class makes stay until the study is closed."""
        element = self.list_elements().get(values, values if len(values) > 1 else values[0])
        use_element_folder(self.folder)
        return self.grabber[tuple(element) if isinstance(element, list) else element]

    def locate(self, values: tuple[str, ...]) -> list[dict[str, Any]]:
        """Give an element's files. The class is asked once."""
        if values not in self.found:
            self.found[values] = list(list_items(self.grab(values), "path"))
        return self.found[values]

    def probe(self) -> dict[str, Any]:
        """Give the element keys, and the items of the first element that has its files."""
        elements = sorted(self.list_elements())
        if not elements:
            raise UsageError("It finds no element. Check `datadir`.")
        # As in junifer, an element may have fewer values than there are keys.
        found: dict[str, Any] = {"keys": [to_text(key) for key in self.grabber.get_element_keys()][: len(elements[0])]}
        if read_patterns(self.grabber) is not None:
            return found
        errors = []
        for values in elements[:MAX_PROBED_ELEMENTS]:
            try:
                data = self.grab(values)
                return {**found, "items": list(list_items(data, "path")), "otherKeys": list_other_keys(data)}
            except Exception as error:
                errors.append(error)
        raise errors[0]


def build_methods(klass: type) -> dict[str, Method]:
    """Give those that `services/datagrabber/src/junifer-grabber.ts` calls."""
    studies: dict[str, Study] = {}

    def enter(given: Mapping[str, Any]) -> Study:
        """A process that has taken another's place enters the study again."""
        folder = given["opened"]["folder"]
        if folder not in studies:
            studies[folder] = Study(klass, given["parameters"], given["opened"])
        return studies[folder]

    def check(given: Mapping[str, Any], _: Ask) -> dict[str, Any]:
        grabber = construct(klass, given["parameters"])
        items = read_patterns(grabber)
        changes_keys = overrides(klass, "__getitem__") and overrides(klass, "get_elements")
        return {
            "keys": [to_text(key) for key in grabber.get_element_keys()],
            "items": items or [],
            "needsProbe": items is None or changes_keys,
            "datasets": [
                {"uri": str(each.uri), "datadir": None if hasattr(each, "_tmpdir") else os.path.abspath(each._datadir)}
                for each in list_datasets(grabber)
            ],
        }

    def list_all(given: Mapping[str, Any], _: Ask) -> dict[str, Any]:
        study = enter(given)
        return {
            "keys": [to_text(key) for key in study.grabber.get_element_keys()],
            "elements": list(study.list_elements()),
        }

    def close(given: Mapping[str, Any], _: Ask) -> None:
        if (study := studies.pop(given["opened"]["folder"], None)) is not None:
            study.exits.close()

    return {
        "check": check,
        "probe": lambda given, _: enter(given).probe(),
        "list": list_all,
        "locate": lambda given, _: enter(given).locate(tuple(given["values"])),
        "close": close,
    }
