"""Starts the fornix command, and follows its messages until it ends."""

from __future__ import annotations

import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from typing import IO, Any

from .._errors import PipelineError, RunError
from .progress import Progress

EXIT_INVALID = 2


def find_command() -> list[str]:
    """FORNIX_COMMAND, which is a file or a command line, or else `fornix` on PATH."""
    setting = os.environ.get("FORNIX_COMMAND", "").strip()
    words = [setting] if os.path.isfile(setting) else shlex.split(setting, posix=os.name != "nt") or ["fornix"]
    program = shutil.which(words[0])
    if program:
        return [program, *words[1:]]
    if setting:
        raise RunError(f'FORNIX_COMMAND is "{setting}", but {words[0]} is not a program that can be started.')
    raise RunError(
        "The fornix command is not on PATH. This package only drives it: install it as fornix's README says, or set "
        'FORNIX_COMMAND, such as to "node /path/to/fornix/dist/fornix.js". '
        "A notebook may have another PATH than your shell."
    )


def _parse_event(line: str) -> dict[str, Any]:
    """A line that is no JSON, such as an extension's own, is a message as it stands."""
    try:
        event = json.loads(line)
    except ValueError:
        event = None
    is_event = isinstance(event, dict) and ("message" in event or "progress" in event)
    return event if is_event else {"message": line.rstrip("\n")}


def _follow(lines: IO[str], progress: Progress, messages: list[str], *, working: bool = False) -> None:
    for event in map(_parse_event, lines):
        if "progress" in event:
            working = working or event["progress"]["phase"] == "computing"
            progress.update(event["progress"])
            continue
        messages.append(str(event["message"]))
        # An error before the work is told once, by the exception.
        if working or not messages[-1].startswith("error: "):
            progress.say(messages[-1])


def _parse_answer(output: str) -> Any:
    """The JSON that ends the output. What an extension printed before it is passed on."""
    start = ("\n" + output).rfind("\n{\n")
    sys.stdout.write(output if start < 0 else output[:start])
    try:
        return json.JSONDecoder().raw_decode(output, start)[0] if start >= 0 else None
    except ValueError:
        return None


def call_command(arguments: Sequence[str], progress: Progress) -> dict[str, Any]:
    """Gives the JSON that the command prints. If Python is interrupted, it stops the command and waits for it."""
    command = [*find_command(), *arguments]
    # Markers in Python run where the caller does, with the packages that it has.
    env = {"FORNIX_PYTHON": sys.executable, **os.environ, "FORNIX_MESSAGES": "json"}
    messages: list[str] = []
    with tempfile.TemporaryFile() as output:
        # In its own session it gets Ctrl-C only from here. Two signals would end it without storing what is done.
        with subprocess.Popen(
            command,
            env=env,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
        ) as process:
            assert process.stderr is not None
            try:
                _follow(process.stderr, progress, messages)
            except BaseException:
                process.terminate()
                try:
                    progress.say("Stopping the run. Interrupt again to end it at once.")
                    _follow(process.stderr, progress, messages, working=True)
                except KeyboardInterrupt:
                    process.terminate()
                process.wait()
                raise
            finally:
                progress.close()
        output.seek(0)
        answer = _parse_answer(output.read().decode("utf-8", "replace"))
    if isinstance(answer, dict) and "location" in answer and process.returncode in (0, 1):
        return answer
    errors = [message.removeprefix("error: ") for message in messages if message.startswith("error: ")]
    if process.returncode == EXIT_INVALID and errors:
        raise PipelineError("\n".join(errors))
    raise RunError(
        "\n".join([f"{shlex.join(command[:3])} ended with status {process.returncode}.", *(errors or messages)[-10:]])
    )
