"""The user's options for reading tables of external results."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field

from harness.instances.sense import Sense
from harness.readers.records import normalize_header
from solvers.errors import InputError, check_choice

# What a column can hold.
ROLES = "instance", "k", "solver", "run", "objective", "mean", "sd", "runs", "cpu_seconds", "evaluations", "best_known"
SETTING = "setting"  # the role of any extra column that tells configurations apart
SOLVERS = "solvers"  # the role of the columns of results in a table that has one for each solver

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
    spellings: dict[tuple[str, str | float], str] = field(
        default_factory=dict
    )  # each name's first spelling; see names.py

    def __post_init__(self) -> None:
        for argument in self.columns:
            role, _, header = argument.partition("=")
            if not header:
                raise InputError(f"--column takes ROLE=TITLE, as in solver=Algorithm, not '{argument}'.")
            check_choice("role", role, (*ROLES, SETTING, SOLVERS))

    def headers_named_for(self, *roles: str) -> set[str]:
        """Return the normalised headers that --column gives for these roles, whether or not a file has them."""
        values = [value for role, _, value in (argument.partition("=") for argument in self.columns) if role in roles]
        names = [name for value in values for name in (value, value.rpartition(":")[0], *value.split(","))]
        return {normalize_header(name) for name in names if name}

    def format_flag(self, flag: str, value: str | None = None) -> str:
        """Return a flag as this user would write it: for the command line, or else as an argument of `analyse`."""
        if self.command:
            return shlex.join([flag] if value is None else [flag, value])
        if flag == "--maximise":
            return "minimise=False"
        if value is None:
            keyword = flag.removeprefix("--").replace("-", "_")
            return f"{keyword}=True"
        if flag == "--column":
            role, _, header = value.partition("=")
            columns = {role: header}
            return f"columns={columns!r}"
        return f"just the rows with {value}"  # `analyse` has no keyword for --where

    def suggest_command(self, flag: str, value: str | None = None, minimises: bool = False) -> str:
        """Return the user's command with this flag added, on a new indented line, ready to be copied.

        With `minimises`, the command also says that lower is better.
        """
        command = f"{shlex.join(self.command)} {self.format_flag(flag, value)}"
        if minimises:
            command += (" " if self.command else ", and ") + self.format_flag("--minimise")
        return "\n  " + command.lstrip()
