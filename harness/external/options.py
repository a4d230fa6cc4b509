"""The user's options for reading tables of external results."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field

from harness.instances.sense import Sense
from solvers.errors import InputError, check_choice

# What a column can hold.
ROLES = "instance", "k", "solver", "run", "objective", "mean", "sd", "runs", "cpu_seconds", "evaluations"
SETTING = "setting"  # the role of any extra column that tells configurations apart

MAX_SUGGESTED_COMMANDS = 6  # in one error message


@dataclass
class ExternalOptions:
    """The flags of `report`, or the keywords of `analyse`, that say how to read external results.

    All files of one report share one object, which also collects what they must know of each other.
    """

    columns: Sequence[str] = ()  # each as ROLE=HEADER
    where: Sequence[str] = ()  # each as HEADER=VALUE,VALUE
    sense: Sense | None = None  # None if the user did not say whether to minimise or maximise
    merges_case: bool = False  # whether names that differ only in letter case are the same
    command: Sequence[str] = ()  # the words of the command as it was typed; empty for `analyse`
    file_count: int = 1

    # These are filled in while the files are read.
    applied_arguments: set[str] = field(default_factory=set)  # the items of `columns` and `where` that fitted a file
    spellings: dict[tuple[str, str], str] = field(default_factory=dict)  # each name's first spelling; see names.py

    def __post_init__(self) -> None:
        for argument in self.columns:
            role, _, header = argument.partition("=")
            if not header:
                raise InputError(f"--column takes ROLE=TITLE, as in solver=Algorithm, not '{argument}'.")
            check_choice("role", role, (*ROLES, SETTING))

    def format_flag(self, flag: str, value: str | None = None) -> str:
        """Return a flag as this user would write it: for the command line, or else as an argument of `analyse`."""
        if self.command:
            return shlex.join([flag] if value is None else [flag, value])
        if value is None:
            keyword = flag.removeprefix("--").replace("-", "_")
            return f"{keyword}=True"
        if flag == "--column":
            role, _, header = value.partition("=")
            columns = {role: header}
            return f"columns={columns!r}"
        return f"just the rows with {value}"  # `analyse` has no keyword for --where

    def suggest_command(self, flag: str, value: str) -> str:
        """Return the user's command with this flag added, on a new indented line, ready to be copied."""
        command = f"{shlex.join(self.command)} {self.format_flag(flag, value)}"
        return "\n  " + command.lstrip()
