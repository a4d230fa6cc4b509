"""Choosing the command, and turning its errors into one message and an exit status."""

import importlib
import io
import os
import sys
from collections.abc import Sequence

from harness.cli.interrupts import Interrupts
from harness.system.console import notice
from solvers.errors import InputError

COMMANDS = ("report", "solve", "fetch")
BAD_INPUT = 2


def main(arguments: Sequence[str]) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show is no error
    name = arguments[0] if arguments and arguments[0] in COMMANDS else "sweep"
    resume = " Finished runs are kept in the store: repeat the command to resume." if name == "sweep" else ""
    interrupts = Interrupts(f"\nStopped.{resume}")
    try:
        command = importlib.import_module(f"harness.cli.{name}")
        status = int(command.run(list(arguments[name != "sweep" :])))
        sys.stdout.flush()
        return status
    except BaseException as error:
        if interrupts.received:  # whatever error a library has made of it
            return interrupts.acknowledge()
        if isinstance(error, BrokenPipeError):  # as with `| head`; the files are written by now
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        if isinstance(error, MemoryError):
            notice("Error: there is not enough memory. Use a smaller instance or population, or fewer jobs.")
        elif isinstance(error, OSError):
            notice(f"Error: {error}. Check that the path exists, that you may use it, and that the disk has room.")
        elif isinstance(error, InputError):
            notice(f"Error: {error}")
        else:
            raise
        return BAD_INPUT
