"""Prepares junifer at the moment when a user's module imports it, before the module can register anything."""

from __future__ import annotations

import importlib
import importlib.util
import sys
from collections.abc import Iterable, Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

from fornix._host.definition import Definition


class ImportWatcher:
    """A finder that leaves the search to the others, and adds a step to the import."""

    def __init__(self) -> None:
        self.is_searching = False

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        """Find junifer alone."""
        if name != "junifer" or self.is_searching:
            return None
        self.is_searching = True
        try:
            spec = importlib.util.find_spec(name)
        finally:
            self.is_searching = False
        if spec is None or spec.loader is None:
            return None
        execute = spec.loader.exec_module

        def execute_and_prepare(module: ModuleType) -> None:
            execute(module)
            importlib.import_module("fornix._junifer.prepare").prepare_junifer()

        spec.loader.exec_module = execute_and_prepare  # type: ignore[method-assign]
        return spec


def watch_imports() -> None:
    """Call it before the user's module is imported."""
    sys.meta_path.insert(0, ImportWatcher())


def find_registered(module: ModuleType) -> Iterable[Definition]:
    """Give what has been registered with junifer, if it has been imported."""
    if "junifer" not in sys.modules:
        return ()
    found: Iterable[Definition] = importlib.import_module("fornix._junifer.registered").list_definitions(module)
    return found
