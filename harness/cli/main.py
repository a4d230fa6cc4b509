"""The entry point, which chooses the command and turns its errors into one message and an exit status."""

import gc
import importlib
import os
import sys
from collections.abc import Sequence

from harness.cli.interrupts import InterruptHandler
from harness.system.allocator import keep_freed_memory
from harness.system.console import ignore_broken_pipes, notice
from solvers.deep_calls import with_room_for_deep_calls
from solvers.errors import InputError, InvalidAnswer

COMMANDS = ("report", "rerun", "tune", "solve", "fetch", "export")  # any other first argument starts a sweep
_BAD_INPUT_STATUS = 2


def console_script() -> None:
    """Set up the interpreter for a quick start and exit, run the command in `sys.argv`, and exit with its status."""
    gc.set_threshold(100_000)  # the libraries make many objects that last, so frequent collections would find little
    sys.setswitchinterval(2e-4)  # by default, a thread that returns from a kernel idles for 5 ms while another imports
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")  # by default, each idle thread of OpenBLAS spins for 0.1 s
    keep_freed_memory()
    ignore_broken_pipes()
    status = main(sys.argv[1:])
    gc.freeze()  # spares the collection at exit
    sys.exit(status)


@with_room_for_deep_calls
def main(arguments: Sequence[str]) -> int:
    """Run the command that the arguments name, or else a sweep, and return the exit status."""
    if arguments and arguments[0] in COMMANDS:
        command_name, *command_arguments = arguments
    else:
        command_name = "sweep"
        command_arguments = list(arguments)

    stop_message = "\nStopped."
    if command_name in ("sweep", "tune"):
        stop_message += " Finished runs are kept in the store: repeat the command to resume."
    interrupts = InterruptHandler(stop_message)
    try:
        command = importlib.import_module(f"harness.cli.{command_name}")
        status = int(command.run(command_arguments))
        sys.stdout.flush()
        return status
    except BaseException as error:
        if interrupts.received_signal:  # a library may have turned the interrupt into any other error
            return interrupts.acknowledge()
        message = _message_for_user(error)
        if message is None:
            raise
        notice(f"Error: {message}")
        return _BAD_INPUT_STATUS


def _message_for_user(error: BaseException) -> str | None:
    """Return the message for an error that the user can fix, or None for a bug, which deserves a traceback."""
    if isinstance(error, MemoryError):
        return "there is not enough memory. Use a smaller instance or population, or fewer jobs."
    if isinstance(error, OSError):
        return f"{error}. Check that the path exists, that you may use it, and that the disk has room."
    if isinstance(error, RuntimeError) and "home directory" in str(error):  # raised by Path.expanduser
        return "a path starts with ~NAME, and there is no such user. Write ~/NAME, or ./~NAME."
    if isinstance(error, InputError | InvalidAnswer):
        return str(error)
    return None
