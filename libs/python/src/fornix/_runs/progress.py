"""Shows a run's progress and messages in a notebook, a terminal or a log."""

from __future__ import annotations

import sys
import time
from html import escape
from typing import Any

LOG_INTERVAL_SECONDS = 30
"""A log gets a line this often, in place of a bar that is redrawn."""
BAR_WIDTH = 30
CLEAR_LINE = "\r\x1b[K"


def _describe(state: dict[str, Any]) -> str:
    left = state.get("seconds_left")
    text = f"{state['phase'].capitalize()} {state['done']}/{state['total']}"
    if left is None or state["done"] == state["total"]:
        return text
    return f"{text}, about {f'{left:.0f} s' if left < 120 else f'{left / 60:.0f} min'} remaining"


class Progress:
    """Shows only the messages."""

    def update(self, state: dict[str, Any]) -> None:
        """`state` has the `phase`, the elements that are `done`, their `total`, and the `seconds_left`."""

    def say(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)

    def close(self) -> None:
        """The command has ended."""


class LogProgress(Progress):
    def __init__(self) -> None:
        self._said_at = time.monotonic()

    def update(self, state: dict[str, Any]) -> None:
        is_last = state["phase"] == "computing" and state["done"] == state["total"]
        if is_last or time.monotonic() - self._said_at >= LOG_INTERVAL_SECONDS:
            self._said_at = time.monotonic()
            self.say(_describe(state))


class TerminalProgress(Progress):
    def __init__(self) -> None:
        self._line = ""

    def _draw(self, before: str = "") -> None:
        print(CLEAR_LINE + before + self._line, end="", file=sys.stderr, flush=True)

    def update(self, state: dict[str, Any]) -> None:
        filled = round(BAR_WIDTH * state["done"] / max(1, state["total"]))
        self._line = f"[{'#' * filled:-<{BAR_WIDTH}}] {_describe(state)}"
        self._draw()

    def say(self, message: str) -> None:
        self._draw(f"{message}\n")

    def close(self) -> None:
        self._line = ""
        self._draw()


class NotebookProgress(Progress):
    """One output that is updated in place. It needs no widgets."""

    def __init__(self, display: Any) -> None:
        self._display = display
        self._handle: Any = None
        self._drawn_at = 0.0

    def update(self, state: dict[str, Any]) -> None:
        # Jupyter drops a kernel's output when there is too much of it.
        if 0 < state["done"] < state["total"] and time.monotonic() - self._drawn_at < 0.1:
            return
        self._drawn_at = time.monotonic()
        text = _describe(state)
        bar = f'<progress value="{state["done"]:d}" max="{state["total"]:d}"></progress> {escape(text)}'
        content = {"text/plain": text, "text/html": bar}
        if self._handle is None:
            self._handle = self._display(content, raw=True, display_id=True)
        else:
            self._handle.update(content, raw=True)


def choose_progress() -> Progress:
    # A kernel has imported IPython already.
    ipython = sys.modules.get("IPython")
    if ipython and getattr(ipython.get_ipython(), "kernel", None):
        return NotebookProgress(sys.modules["IPython.display"].display)
    return TerminalProgress() if sys.stderr.isatty() else LogProgress()
