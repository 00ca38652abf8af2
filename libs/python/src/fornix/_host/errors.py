"""Puts an exception down to the user's file and line."""

from __future__ import annotations

import os
import traceback
from collections.abc import Container
from typing import Any

from fornix._host.packages import advise_install

MAX_MESSAGE_CHARACTERS = 2000


class InputError(Exception):
    """fornix could not give what was asked of it."""


class UsageError(Exception):
    """A definition or a result is not as fornix needs it."""

    def __init__(self, message: str, place: tuple[str, int] | None = None) -> None:
        super().__init__(message)
        self.place = place


class Abandoned(BaseException):
    """Unwinds a call whose result nobody wants any more."""


def describe_error(error: BaseException, files: Container[str]) -> dict[str, Any]:
    """Give its message, and the innermost place that is in one of the user's `files`."""
    if os.environ.get("FORNIX_DEBUG") and not isinstance(error, Abandoned):
        traceback.print_exception(type(error), error, error.__traceback__)
    places = [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)]
    message = f"{type(error).__name__}: {error}" if str(error) else type(error).__name__
    if isinstance(error, SyntaxError):
        places.append((error.filename or "", error.lineno or 0))
        message = f"{type(error).__name__}: {error.msg}"
    elif isinstance(error, ModuleNotFoundError) and error.name and "." not in error.name:
        message = advise_install(error.name)
    elif isinstance(error, (InputError, UsageError)):
        message = str(error)
    if isinstance(error, UsageError) and error.place:
        places.append(error.place)
    own = [{"file": file, "line": line} for file, line in places if file in files]
    message = message[:MAX_MESSAGE_CHARACTERS].rstrip()
    return {
        # fornix may go on with a sentence of its own.
        "message": message if message.endswith((".", "?", "!")) else f"{message}.",
        "place": own[-1] if own else None,
        "refused": isinstance(error, InputError),
    }
