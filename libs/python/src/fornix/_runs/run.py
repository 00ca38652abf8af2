"""`fornix.run` and what it gives."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from .._elements import Selectors, element_name, parse_selectors
from .._errors import ElementsFailedError, FornixWarning, PipelineError, RunError
from .command import call_command
from .progress import Progress, choose_progress

if TYPE_CHECKING:
    from .._stores.store import Store

MAX_LISTED_FAILURES = 20


@dataclass(frozen=True)
class Outcome:
    """How one element ended."""

    element: dict[str, str]
    state: Literal["stored", "skipped", "failed"]
    reason: str | None
    """Why it failed or was skipped."""
    excluded: list[str]
    """The features that a rule of the pipeline excludes it from."""
    warnings: list[str]


@dataclass(frozen=True, repr=False)
class Run:
    """A run that has ended."""

    location: Path
    """The store. With a gateway, this is a path of the server's."""
    features: list[str]
    outcomes: list[Outcome]
    """One for each selected element, also if it was up to date."""
    uncollected: bool
    """Whether the results are only in the elements' own files."""

    @property
    def failed(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.state == "failed"]

    def open(self) -> Store:
        """Opens the store, which also holds what earlier runs stored."""
        from .._stores.store import open

        store = open(self.location)
        if self.uncollected:
            message = f"This run was not collected, so {self.location} may hold results that it replaced or withdrew."
            warnings.warn(message, FornixWarning, stacklevel=2)
        return store

    def __repr__(self) -> str:
        states: list[str] = [outcome.state for outcome in self.outcomes]
        counts = ", ".join(f"{states.count(state)} {state}" for state in ("stored", "skipped", "failed"))
        return f"<Run in {self.location}: {counts}>"


def _element_flags(elements: Selectors | os.PathLike[str] | None) -> list[str]:
    if elements is None:
        return []
    if isinstance(elements, os.PathLike) or (isinstance(elements, str) and os.path.isfile(elements)):
        if not os.path.isfile(elements):
            raise FileNotFoundError(f"There is no element file at {elements}.")
        return [f"--element={os.fspath(elements)}"]
    selectors = parse_selectors(elements)
    for value in (value for values in selectors for value in values if "," in value):
        raise ValueError(f'The command would split "{value}" at its comma. List such elements in an element file.')
    return [f"--element={','.join(values)}" for values in selectors]


def _collect(arguments: Sequence[str]) -> dict[str, str]:
    """Gives the reason for each gap, by its element's `repr`."""
    try:
        answer = call_command(["collect", "--verbose=warning", *arguments], Progress())
    except PipelineError as error:
        raise RunError(f"The run has ended, but its elements' files could not be collected. {error}") from None
    return {repr(gap["element"]): f"It could not be collected: {gap['reason']}" for gap in answer["gaps"]}


def _parse_outcome(entry: dict[str, Any], gaps: dict[str, str]) -> Outcome:
    gap = gaps.get(repr(entry["element"])) if entry["state"] == "stored" else None
    return Outcome(
        element=entry["element"],
        state="failed" if gap else entry["state"],
        reason=gap or entry["reason"],
        excluded=entry.get("excluded", []),
        warnings=entry["warnings"],
    )


def _describe_failures(ended: Run) -> str:
    failed = ended.failed
    lines = [f'  "{element_name(outcome.element)}": {outcome.reason}' for outcome in failed[:MAX_LISTED_FAILURES]]
    rest = [f"  and {len(failed) - len(lines)} more"] if len(failed) > len(lines) else []
    return "\n".join([f"Failed elements ({len(failed)} of {len(ended.outcomes)}):", *lines, *rest])


def run(
    pipeline: str | os.PathLike[str],
    gateway: str | None = None,
    *,
    elements: Selectors | os.PathLike[str] | None = None,
    jobs: int | None = None,
    memory: str | None = None,
    force: bool = False,
    extensions: Sequence[str | os.PathLike[str]] = (),
    connect: Sequence[str] = (),
    datalad: bool = False,
    collect: bool = True,
    allow_failures: bool = False,
    progress: bool = True,
) -> Run:
    """Computes and stores what is missing or stale, as `fornix run` does.

    `gateway`, `elements`, `jobs`, `memory`, `force`, `extensions` (`--with`), `connect` and `datalad` are the
    command's flags. With `collect`, the files of a storage that has one for each element are merged afterwards.

    Raises PipelineError if nothing could be computed. If elements fail it raises ElementsFailedError once the others
    are stored, or with `allow_failures` it warns. KeyboardInterrupt stops the run, and keeps what had finished.
    """
    for name, given in {"extensions": extensions, "connect": connect}.items():
        if isinstance(given, str):
            raise TypeError(f"`{name}` is a list: write {name}=[{given!r}].")
    shared = [
        "--json",
        *_element_flags(elements),
        *([f"--gateway={gateway}"] if gateway else []),
        *(f"--with={os.fspath(module)}" for module in extensions),
        *(f"--connect={connection}" for connection in connect),
        *(["--datalad"] if datalad else []),
    ]
    own = [
        *(f"--{name}={value}" for name, value in {"jobs": jobs, "memory": memory}.items() if value is not None),
        *(["--force"] if force else []),
        *([] if progress else ["--verbose=warning"]),
    ]
    file = ["--", os.path.expanduser(pipeline)]
    answer = call_command(["run", *shared, *own, *file], choose_progress() if progress else Progress())
    if "file_per_element" not in answer:
        raise RunError("The run has ended, but the fornix command is older than this package. Upgrade it.")
    # The command refuses to collect if no element has a result.
    collects = collect and answer["file_per_element"] and any(each["state"] != "failed" for each in answer["elements"])
    gaps = _collect([*shared, *file]) if collects else {}
    # For a file per element, the command gives the pattern of their names.
    written = Path(answer["location"]).absolute()
    ended = Run(
        location=written.with_name(written.name.removeprefix("element_*_")),
        features=[feature["name"] for feature in answer["features"]],
        outcomes=[_parse_outcome(entry, gaps) for entry in answer["elements"]],
        uncollected=answer["file_per_element"] and not collects,
    )
    if ended.failed and not allow_failures:
        remedy = "The others are stored. To go on without these, pass allow_failures=True."
        raise ElementsFailedError(f"{_describe_failures(ended)}\n{remedy}", ended)
    if ended.failed:
        warnings.warn(_describe_failures(ended), FornixWarning, stacklevel=2)
    return ended
