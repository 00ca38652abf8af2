"""What is changed in junifer, in this process alone, before a user's module sees it."""

from __future__ import annotations

import importlib
import logging
import tempfile
import warnings

from fornix._host.errors import UsageError
from fornix._junifer.library import find, load
from fornix._junifer.older import add_older_functions
from fornix._junifer.regions import connect_registries

# These log what they also raise or warn of.
ECHOING_FUNCTIONS = ("raise_error", "warn_with_log")


def divert_record(record: logging.LogRecord) -> bool:
    """Make a Python warning, which fornix stores with the element, of a logged one. Nothing is printed."""
    if record.levelno >= logging.WARNING and record.funcName not in ECHOING_FUNCTIONS:
        warnings.warn_explicit(record.getMessage(), RuntimeWarning, record.pathname, record.lineno)
    return False


def prepare_junifer() -> None:
    """Quiet its log, and connect its registries of regions to fornix's."""
    # A filter, since `configure_logging` replaces the handlers.
    logging.getLogger("junifer").addFilter(divert_record)
    show_warning = warnings.showwarning
    importlib.import_module("junifer.utils.logging")
    warnings.showwarning = show_warning
    if find("data", "ParcellationRegistry") is None:
        raise UsageError("This junifer is too old for fornix to host its modules. Install junifer 0.0.7.")
    # Its default folder has the same name for every user of a machine.
    load("pipeline", "WorkDirManager")(workdir=tempfile.gettempdir())
    connect_registries()
    add_older_functions()
