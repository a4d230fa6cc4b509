"""The argument parser that all commands use."""

import argparse
from collections.abc import Sequence
from typing import NoReturn

from solvers.errors import InputError, suggest


class CommandParser(argparse.ArgumentParser):
    """An argument parser that raises InputError with one message, where argparse would print its usage and exit."""

    def __init__(self, command: str, description: str, epilog: str = "", usage: str | None = None) -> None:
        """Make the parser of `python -m harness COMMAND`. The sweep has no name, so its `command` is empty."""
        program = f"python -m harness {command}".strip()
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(program, usage, description, epilog, formatter_class=formatter, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        """Raise argparse's message as an InputError that points to --help, instead of exiting."""
        raise InputError(f"{message[0].upper()}{message[1:]}. See {self.prog} --help.")

    def parse(self, arguments: Sequence[str], *sweep_keys: str) -> argparse.Namespace:
        """Parse the arguments, among which flags may stand anywhere.

        Each of the `sweep_keys` may be written as in a sweep, so that `output_dir=x` stands for `--output-dir=x`.
        """
        for key in sweep_keys:
            prefix = f"{key}="
            flag = f"--{key.replace('_', '-')}="
            arguments = [flag + word.removeprefix(prefix) if word.startswith(prefix) else word for word in arguments]
        options, unknown_arguments = self.parse_known_intermixed_args(arguments)
        if unknown_arguments:
            name = unknown_arguments[0].partition("=")[0]
            raise InputError(f"There is no option '{name}'. {suggest(name, self._option_string_actions)}")
        return options
