"""A dictionary whose values are read when they are first looked at."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any, Callable


class Lazy:
    """A value that is made once, however many copies of a dictionary hold it."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self.get = cache(make)


def resolve(value: Any) -> Any:
    """Give what a value stands for."""
    return value.get() if isinstance(value, Lazy) else value


class LazyDict(dict[str, Any]):
    """No `Lazy` ever gets out of it."""

    def __getitem__(self, key: str) -> Any:
        return resolve(super().__getitem__(key))

    def __iter__(self) -> Iterator[str]:
        # Without this override, `dict(self)` and `{**self}` would go past `__getitem__`.
        return super().__iter__()

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def list_unread(self) -> dict[str, Any]:
        """Give the entries as they are held."""
        return dict(super().items())

    def copy(self) -> LazyDict:
        """Read nothing."""
        return LazyDict(self.list_unread())

    def get(self, key: str, default: Any = None) -> Any:
        """As a dictionary's."""
        return resolve(super().get(key, default))

    def pop(self, key: str, *default: Any) -> Any:
        """As a dictionary's."""
        return resolve(super().pop(key, *default))

    def popitem(self) -> tuple[str, Any]:
        """As a dictionary's."""
        key, value = super().popitem()
        return key, resolve(value)

    def setdefault(self, key: str, default: Any = None) -> Any:
        """As a dictionary's."""
        return resolve(super().setdefault(key, default))

    def items(self) -> Any:
        """Read everything."""
        return dict(self).items()

    def values(self) -> Any:
        """Read everything."""
        return dict(self).values()
