"""Answers each of fornix's messages with exactly one, so that only one call ever runs.

A call that has asked fornix for something waits on its own thread. Other calls go on meanwhile, which they must: an
element is read only when all its markers have asked for it.
"""

from __future__ import annotations

import os
import queue
import sys
import threading
import warnings
from collections.abc import Mapping
from typing import Any

from fornix._host.collect import collect_definitions
from fornix._host.definition import Definition
from fornix._host.errors import Abandoned, InputError, describe_error
from fornix._host.frames import encode_message, read_message
from fornix._host.packages import find_versions, require_packages
from fornix._host.sources import Sources, locate_module
from fornix._junifer.imports import watch_imports

# As much as a main thread has. On some systems other threads get too little for numerical libraries.
STACK_BYTES = 16 * 2**20
MAX_WARNINGS = 20


class Server:
    """The state of one process: its module, and the calls that wait for an answer."""

    def __init__(self) -> None:
        self.pipe = os.fdopen(4, "wb")
        self.pid = os.getpid()
        self.sources: Sources | None = None
        self.definitions: list[Definition] = []
        self.waiting: dict[int, queue.SimpleQueue[Mapping[str, Any]]] = {}
        self.warned: dict[str, None] = {}

    def send(self, reply: Mapping[str, Any]) -> None:
        """Send a reply, with the warnings since the last."""
        if os.getpid() != self.pid:
            # A user's fork has come back out of the user's function.
            os._exit(0)
        pieces = encode_message({**reply, "warnings": list(self.warned)})
        self.warned.clear()
        self.pipe.writelines(pieces)
        self.pipe.flush()

    def respond(self, message: Mapping[str, Any]) -> None:
        """Do what a message asks, and send the result or the error."""
        try:
            self.send({"result": getattr(self, message["do"])(message)})
        except BaseException as error:
            self.send({"error": describe_error(error, self.sources.contents if self.sources else ())})

    def greet(self, _: Mapping[str, Any]) -> None:
        """Show that the process has started."""

    def locate(self, message: Mapping[str, Any]) -> str | None:
        """Give the file of a module that is named as `import` names it."""
        return locate_module(message["name"], message["folder"])

    def scan(self, message: Mapping[str, Any]) -> dict[str, Any]:
        """Give the module's files as far as they can be told without running it."""
        self.sources = Sources(message["entry"], import_name=message.get("importName"))
        self.sources.scan()
        return {"files": self.sources.export()}

    def describe(self, _: Mapping[str, Any]) -> dict[str, Any]:
        """Run the module that was scanned, and give all that fornix must know of it."""
        assert self.sources is not None
        self.definitions = collect_definitions(self.sources.run())
        required = [name for each in self.definitions for name in each.fields.get("requires", {}).get("packages", ())]
        return {
            "packages": {**find_versions(self.sources.scan()), **require_packages(required)},
            "files": self.sources.export(),
            "definitions": [
                {"role": each.role, "file": each.file, "line": each.line, "fields": each.fields}
                for each in self.definitions
            ],
        }

    def load(self, message: Mapping[str, Any]) -> list[list[Any]]:
        """Run the module as it was when it was described. Gives each definition's role and kind."""
        self.sources = Sources(message["entry"], message["files"], message.get("importName"))
        self.definitions = collect_definitions(self.sources.run())
        # By default only the first element would hear of each.
        for category in (UserWarning, RuntimeWarning):
            warnings.filterwarnings("always", category=category, append=True)
        warnings.showwarning = self.keep_warning
        return [[each.role, each.fields.get("kind")] for each in self.definitions]

    def keep_warning(
        self, message: Warning | str, category: type[Warning], filename: str, lineno: int, *_: Any, **__: Any
    ) -> None:
        """Hold a Python warning for the next reply."""
        if len(self.warned) < MAX_WARNINGS:
            self.warned[f"{os.path.basename(filename)}:{lineno}: {category.__name__}: {message}"] = None

    def call(self, message: Mapping[str, Any]) -> Any:
        """Run a definition's method."""
        answers: queue.SimpleQueue[Mapping[str, Any]] = queue.SimpleQueue()
        # The user's own threads may ask too.
        one_at_a_time = threading.Lock()
        abandoned = False

        def ask(what: str, /, **arguments: Any) -> Any:
            nonlocal abandoned
            with one_at_a_time:
                if abandoned:
                    raise Abandoned
                self.waiting[message["id"]] = answers
                self.send({"ask": {"what": what, "arguments": arguments}})
                answer = answers.get()
                abandoned = answer["do"] == "abandon"
            if abandoned:
                raise Abandoned
            if answer["do"] == "refuse":
                raise InputError(answer["message"])
            return answer.get("value")

        try:
            return self.definitions[message["definition"]].methods[message["method"]](message["arguments"], ask)
        finally:
            abandoned = True


def serve() -> None:
    """Serve until fornix closes the pipe."""
    server = Server()
    watch_imports()
    threading.stack_size(STACK_BYTES)
    del sys.argv[1:]
    with os.fdopen(3, "rb") as pipe:
        while (message := read_message(pipe)) is not None:
            if message["do"] == "call":
                threading.Thread(target=server.respond, args=(message,), daemon=True).start()
            elif message["do"] in ("answer", "refuse", "abandon"):
                server.waiting.pop(message["id"]).put(message)
            else:
                server.respond(message)
            del message
