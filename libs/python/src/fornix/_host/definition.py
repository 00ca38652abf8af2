"""What the host offers to fornix, whoever defined it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Callable, Protocol


class Ask(Protocol):
    """Calls back into fornix. `libs/extensions/src/python/callbacks.ts` lists what can be asked."""

    def __call__(self, what: str, /, **arguments: Any) -> Any:
        """Wait for the answer. Other calls may run meanwhile."""


# Gets the arguments that fornix sent. Those and its result are JSON, with NumPy arrays anywhere in it.
Method = Callable[[Mapping[str, Any], Ask], Any]


@dataclass(frozen=True)
class Definition:
    """A marker, step or the like. `libs/extensions/src/python/definitions.ts` has a builder for each role."""

    role: str
    file: str
    line: int
    # JSON for that builder, such as `kind`, `outputs`, and `parameters` as a JSON Schema.
    fields: Mapping[str, Any]
    methods: Mapping[str, Method]
