"""argparse, with errors as one message."""

import argparse
from collections.abc import Sequence
from typing import NoReturn

from solvers.errors import InputError, suggest


class Parser(argparse.ArgumentParser):
    def __init__(self, command: str, description: str, epilog: str = "", usage: str | None = None) -> None:
        program = f"python -m harness {command}".strip()
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(program, usage, description, epilog, formatter_class=formatter, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See {self.prog} --help.")

    def parse(self, arguments: Sequence[str], *sweep_keys: str) -> argparse.Namespace:
        """Flags may stand anywhere among the other arguments. `key=...` may stand for the flag of a sweep's key."""
        for key in sweep_keys:
            prefix, flag = f"{key}=", f"--{key.replace('_', '-')}="
            arguments = [flag + word.removeprefix(prefix) if word.startswith(prefix) else word for word in arguments]
        parsed, unknown = self.parse_known_intermixed_args(arguments)
        if unknown:
            word = unknown[0].partition("=")[0]
            raise InputError(f"There is no option '{word}'. {suggest(word, self._option_string_actions)}")
        return parsed
