"""Finds what a module defines, once it has been imported."""

from __future__ import annotations

from collections.abc import Iterable
from types import ModuleType
from typing import Callable

from fornix._host.definition import Definition
from fornix._host.functions import find_decorated
from fornix._junifer.imports import find_registered

# Each gets the user's module, and must give the same definitions in the same order in every process.
COLLECTORS: list[Callable[[ModuleType], Iterable[Definition]]] = [find_decorated, find_registered]


def collect_definitions(module: ModuleType) -> list[Definition]:
    """Ask every collector."""
    return [definition for collect in COLLECTORS for definition in collect(module)]
