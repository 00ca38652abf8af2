"""Reads fornix's feature stores, runs its pipelines, and adds markers written in Python."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .decorators import marker as marker
    from .decorators import measure as measure
    from .decorators import step as step
    from .element import Element as Element

__version__ = "0.1.0"

# Each public name, and its module. A module is imported at first use, so a marker needs only NumPy.
_MODULES: dict[str, str] = {
    "Element": ".element",
    "marker": ".decorators",
    "measure": ".decorators",
    "step": ".decorators",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_MODULES})
