"""What the readers and `run` raise and warn of."""

from __future__ import annotations

from collections.abc import Sequence
from difflib import get_close_matches
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._runs.run import Run


class FornixError(Exception):
    """The base of the package's errors."""


class StoreError(FornixError):
    """The file is no feature store, has a newer format, or cannot be read."""


class DamagedError(StoreError):
    """Values or an image's files are not what was stored."""


class NotFoundError(FornixError, LookupError):
    """A name or selector matches nothing in the store, or more than the one thing that it must."""


class PipelineError(FornixError):
    """The pipeline or an argument is invalid, or the gateway cannot be reached. Nothing was computed."""


class RunError(FornixError):
    """The command could not be started, or ended before it had finished."""


class ElementsFailedError(RunError):
    """Some elements failed. The others are stored, and `run` tells which and where."""

    def __init__(self, message: str, run: Run) -> None:
        super().__init__(message)
        self.run = run

    def __reduce__(self) -> tuple[type[ElementsFailedError], tuple[str, Run]]:
        return type(self), (str(self), self.run)


class FornixWarning(UserWarning):
    """A store is out of date, or a run that may have failures had some."""


def list_some(names: Sequence[str], most: int = 10) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def suggest(wanted: str, known: Sequence[str]) -> str:
    """A sentence with the closest of the known names, or else a list of them."""
    close = get_close_matches(wanted, known, n=1, cutoff=0.8)
    return f'Did you mean "{close[0]}"?' if close else f"It has: {list_some(known) or 'none'}."
