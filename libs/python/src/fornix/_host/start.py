"""The script that fornix starts. It must parse in any Python 3, to be able to say that one is too old.

Standard input stays open, and silent, for as long as fornix wants this process. Messages come on descriptor 3 and go
on 4, and 5 takes the stack of a crash or a hang.
"""

import faulthandler
import importlib.util
import os
import select
import signal
import sys

OLDEST_VERSION = (3, 9)
# Exit statuses that fornix knows.
TOO_OLD, NO_NUMPY = 71, 72
# How long exit handlers get to remove their temporary files.
EXIT_TIMEOUT_SECONDS = 1


def start_watchdog() -> None:
    """Kill this process and its children once standard input closes.

    That takes another process, since no thread can interrupt native code that holds the interpreter's lock.
    """
    ended, alive = os.pipe()
    child = os.fork()
    if child == 0:
        # A grandchild, so that a user's `os.wait()` does not wait for it.
        if os.fork() == 0:
            for descriptor in (1, 2, 3, 4, 5, alive):
                os.close(descriptor)
            select.select([0], [], [])
            select.select([ended], [], [], EXIT_TIMEOUT_SECONDS)
            os.killpg(0, signal.SIGKILL)
        os._exit(0)
    os.waitpid(child, 0)
    os.close(ended)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)


def start() -> None:
    """Check the interpreter, and serve."""
    if sys.version_info < OLDEST_VERSION:
        sys.exit(TOO_OLD)
    start_watchdog()
    for descriptor in (3, 4, 5):
        os.set_inheritable(descriptor, False)
    faulthandler.enable(5)
    faulthandler.register(signal.SIGUSR1, 5)

    # This copy of the package wins over one that is installed.
    here = os.path.dirname(os.path.realpath(__file__))
    sys.path[:] = [os.path.dirname(os.path.dirname(here))] + [path for path in sys.path if path != here]
    if importlib.util.find_spec("numpy") is None:
        sys.exit(NO_NUMPY)
    importlib.import_module("fornix._host.server").serve()


if __name__ == "__main__":
    start()
