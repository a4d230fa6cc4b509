"""What a user says about how to read tables of results."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field

from harness.instances.sense import Sense
from solvers.errors import InputError, check_choice

ROLES = "instance", "k", "solver", "run", "objective", "mean", "sd", "runs", "cpu_seconds", "evaluations"
SETTING = "setting"  # the role of a further column that tells configurations apart


@dataclass
class ExternalOptions:
    columns: Sequence[str] = ()  # as ROLE=TITLE
    where: Sequence[str] = ()  # as TITLE=VALUE,VALUE
    sense: Sense | None = None
    merges_case: bool = False
    command: Sequence[str] = ()  # as it was typed; none for `analyse`
    files: int = 1
    # What the files have made of it so far
    used: set[str] = field(default_factory=set)  # of the columns and conditions
    spellings: dict[tuple[str, str], str] = field(default_factory=dict)  # the first of each name, by its role

    def __post_init__(self) -> None:
        for text in self.columns:
            role, _, title = text.partition("=")
            if not title:
                raise InputError(f"--column takes ROLE=TITLE, as in solver=Algorithm, not '{text}'.")
            check_choice("role", role, (*ROLES, SETTING))

    def saying(self, flag: str, *values: str) -> str:
        """The flag, as this caller would write it."""
        if self.command:
            return shlex.join([word for value in values for word in (flag, value)] or [flag])
        if flag == "--column":
            return f"columns={dict(value.split('=', 1) for value in values)!r}"
        return f"just the rows with {values[0]}" if values else f"{flag[2:].replace('-', '_')}=True"

    def command_with(self, flag: str, *values: str) -> str:
        """On a line of its own, to be copied."""
        return "\n  " + f"{shlex.join(self.command)} {self.saying(flag, *values)}".lstrip()
