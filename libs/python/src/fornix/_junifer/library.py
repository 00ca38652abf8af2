"""Looks things up in the user's junifer, whose releases differ in what they have."""

from __future__ import annotations

import importlib
import re
from typing import Any


def load(module: str, name: str) -> Any:
    """Give something that every supported release has."""
    return getattr(importlib.import_module(f"junifer.{module}"), name)


def find(module: str, name: str) -> Any:
    """Give None if this release lacks it."""
    return getattr(importlib.import_module(f"junifer.{module}"), name, None)


def read_version() -> tuple[int, ...]:
    """Give the release, such as (0, 0, 7)."""
    version = str(getattr(importlib.import_module("junifer"), "__version__", ""))
    return tuple(int(part) for part in re.findall(r"\d+", version)[:3])


def is_junifers(thing: Any) -> bool:
    """Tell junifer's own classes and functions from a user's."""
    return str(getattr(thing, "__module__", "")).split(".")[0] == "junifer"


def to_text(name: Any) -> str:
    """Give a name that may be a member of an enumeration, or bytes."""
    return name.decode() if isinstance(name, bytes) else str(getattr(name, "value", name))
