"""Reads fornix's feature stores, runs its pipelines, and adds markers written in Python."""

from __future__ import annotations

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._errors import DamagedError as DamagedError
    from ._errors import ElementsFailedError as ElementsFailedError
    from ._errors import FornixError as FornixError
    from ._errors import FornixWarning as FornixWarning
    from ._errors import NotFoundError as NotFoundError
    from ._errors import PipelineError as PipelineError
    from ._errors import RunError as RunError
    from ._errors import StoreError as StoreError
    from ._runs.run import Outcome as Outcome
    from ._runs.run import Run as Run
    from ._runs.run import run as run
    from ._stores.arrays import FeatureArray as FeatureArray
    from ._stores.images import StoredImage as StoredImage
    from ._stores.reader import Feature as Feature
    from ._stores.store import Store as Store
    from ._stores.store import open as open
    from .decorators import marker as marker
    from .decorators import measure as measure
    from .decorators import step as step
    from .element import Element as Element

__version__ = "0.1.0"

# Stubs that a user generates from the .proto files are `fornix.v1`, in a folder of their own.
__path__ = extend_path(__path__, __name__)

# Each public name, and its module. A module is imported at first use, so a marker needs only NumPy.
_MODULES: dict[str, str] = {
    "Element": ".element",
    "marker": ".decorators",
    "measure": ".decorators",
    "step": ".decorators",
    "DamagedError": "._errors",
    "ElementsFailedError": "._errors",
    "FornixError": "._errors",
    "FornixWarning": "._errors",
    "NotFoundError": "._errors",
    "PipelineError": "._errors",
    "RunError": "._errors",
    "StoreError": "._errors",
    "Outcome": "._runs.run",
    "Run": "._runs.run",
    "run": "._runs.run",
    "FeatureArray": "._stores.arrays",
    "StoredImage": "._stores.images",
    "Feature": "._stores.reader",
    "Store": "._stores.store",
    "open": "._stores.store",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_MODULES})
