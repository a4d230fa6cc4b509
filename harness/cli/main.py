"""Choosing the command, and turning its errors into one message and an exit status."""

import gc
import importlib
import sys
from collections.abc import Sequence

from harness.cli.interrupts import Interrupts
from harness.system.console import ignore_broken_pipes, notice
from solvers.errors import InputError, InvalidAnswer

COMMANDS = ("report", "rerun", "tune", "solve", "fetch", "export")
BAD_INPUT = 2


def console_script() -> None:
    gc.set_threshold(100_000)  # the libraries make many objects that last, and collecting finds little
    sys.setswitchinterval(2e-4)  # a thread that returns from a kernel would else idle for 5 ms while another imports
    ignore_broken_pipes()
    status = main(sys.argv[1:])
    gc.freeze()
    sys.exit(status)


def main(arguments: Sequence[str]) -> int:
    name = arguments[0] if arguments and arguments[0] in COMMANDS else "sweep"
    can_resume = name in ("sweep", "tune")
    resume = " Finished runs are kept in the store: repeat the command to resume." if can_resume else ""
    interrupts = Interrupts(f"\nStopped.{resume}")
    try:
        command = importlib.import_module(f"harness.cli.{name}")
        status = int(command.run(list(arguments[name != "sweep" :])))
        sys.stdout.flush()
        return status
    except BaseException as error:
        if interrupts.received:  # whatever error a library has made of it
            return interrupts.acknowledge()
        if isinstance(error, MemoryError):
            notice("Error: there is not enough memory. Use a smaller instance or population, or fewer jobs.")
        elif isinstance(error, OSError):
            notice(f"Error: {error}. Check that the path exists, that you may use it, and that the disk has room.")
        elif isinstance(error, RuntimeError) and "home directory" in str(error):  # from Path.expanduser
            notice("Error: a path starts with ~NAME, and there is no such user. Write ~/NAME, or ./~NAME.")
        elif isinstance(error, InputError | InvalidAnswer):
            notice(f"Error: {error}")
        else:
            raise
        return BAD_INPUT
