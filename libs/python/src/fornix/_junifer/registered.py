"""Makes definitions of all that has been registered with junifer, and refuses what fornix cannot host."""

from __future__ import annotations

import inspect
import os
import sys
from collections.abc import Iterator
from types import FunctionType, ModuleType
from typing import Any

from fornix._host.definition import Definition
from fornix._host.errors import UsageError
from fornix._junifer import grabbers, markers, steps
from fornix._junifer.classes import describe_class, overrides
from fornix._junifer.library import find, is_junifers, load, to_text
from fornix._junifer.regions import list_regions

# By junifer's name for a step of the pipeline: fornix's role, the keys that are not parameters, and the methods.
HOSTED = {
    "marker": ("junifer marker", ("on", "name"), markers.build_methods),
    "preprocessing": ("junifer preprocessor", ("on", "required_data_types"), steps.build_methods),
    "datagrabber": ("junifer data grabber", (), grabbers.build_methods),
}


def locate_class(klass: type) -> tuple[str, int]:
    """Give its file and line."""
    try:
        return os.path.abspath(inspect.getfile(klass)), inspect.getsourcelines(klass)[1]
    except (OSError, TypeError):
        codes = [each.__code__ for each in vars(klass).values() if isinstance(each, FunctionType)]
        fallback = str(getattr(sys.modules.get(klass.__module__), "__file__", ""))
        return (codes[0].co_filename, codes[0].co_firstlineno) if codes else (fallback, 0)


def list_valid_types(klass: type) -> list[str] | None:
    """Give the data types that it can run on, or None if only an instance can tell."""
    declared = getattr(klass, "_MARKER_INOUT_MAPPINGS", None) or getattr(klass, "_VALID_DATA_TYPES", None)
    if not isinstance(declared, (dict, list, tuple)) or overrides(klass, "get_valid_inputs"):
        return None
    return [to_text(name) for name in declared]


def list_added(module: str, name: str) -> dict[Any, Any]:
    """Give what has been added to one of junifer's tables."""
    table = find(module, name)
    return dict(getattr(table(), "_external", {})) if table else {}


def list_data_types(entry: str) -> Iterator[Definition]:
    """A type with a space is taken for an image, which may have several volumes."""
    for name, schema in list_added("datagrabber", "DataTypeManager").items():
        is_image = "space" in schema.get("mandatory", ())
        items = [item for item in schema.get("optional", ()) if item not in ("space", "prewarp_space")]
        fields = {"name": name, "holds": "series" if is_image else "file", "items": items}
        yield Definition("data type", entry, 0, fields, {})


def list_definitions(module: ModuleType) -> Iterator[Definition]:
    """Give the classes, regions and data types. Data registries of the user's own need nothing of fornix."""
    entry = str(module.__file__)
    listed: list[str] = getattr(module, "junifer_module_deps", list)()
    required = {"files": [os.path.join(os.path.dirname(entry), name) for name in listed]}
    for dumper in list_added("pipeline", "AssetDumperDispatcher").values():
        raise UsageError(f'It registers the dump asset "{dumper.__name__}", which fornix cannot host. Remove it.')
    for step, classes in load("pipeline", "PipelineComponentRegistry")().components.items():
        for klass in [each for each in classes.values() if isinstance(each, type) and not is_junifers(each)]:
            file, line = locate_class(klass)
            if step not in HOSTED:
                remedy = (
                    "Write it as a storage of fornix's own" if step == "storage" else "Read the files in the marker"
                )
                raise UsageError(
                    f'It registers the {step.replace("data", "data ")} "{klass.__name__}" '
                    f"({os.path.basename(file)}:{line}), which fornix cannot host. {remedy}, or remove it."
                )
            role, reserved, build_methods = HOSTED[step]
            fields = {**describe_class(klass, reserved), "dataTypes": list_valid_types(klass), "requires": required}
            yield Definition(role, file, line, fields, build_methods(klass))
    yield from list_regions()
    yield from list_data_types(entry)
