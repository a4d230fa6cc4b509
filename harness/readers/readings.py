"""The ways in which a file could be read, and how the user is told when one of them was guessed.

Detection records a `Guess` whenever it is not certain. `selection.py` turns the guesses that change the instance into
`Assumption`s, which the user sees. Each `spelling` argument is the template of `ReadOptions.spelling`.
"""

import shlex
from collections.abc import Sequence
from typing import Any, NamedTuple

from harness.system.console import printable

RADIUS_PLACEHOLDER = "R"  # stands in advice for the radius that the user has yet to give


class AssumptionWarning(UserWarning):
    """A file had more than one reading, and one was guessed."""


class Reading(NamedTuple):
    """One way to read a file."""

    flags: dict[str, Any]  # the fields of `ReadOptions` that select this reading, with their values
    meaning: str = ""  # a phrase that follows the flags in advice, such as "for edges"

    def arguments(self, spelling: str) -> list[str]:
        """Return the flags as separate, unquoted arguments, such as `["--format", "graph"]` or `["format=graph"]`."""
        arguments = []
        for name, value in self.flags.items():
            prefix = spelling.format(name)
            if not prefix.startswith("--"):
                arguments.append(f"{prefix}{value}")
                continue
            flag = prefix.replace("_", "-").strip()
            if str(value).startswith("-"):  # as an argument of its own, the value would look like a flag
                arguments.append(f"{flag}={value}")
            else:
                arguments += [flag, str(value)]
        return arguments

    def as_typed(self, spelling: str) -> str:
        """Return the flags as the user would type them. Flags of the command line are quoted for the shell."""
        arguments = self.arguments(spelling)
        return shlex.join(arguments) if spelling.startswith("--") else " ".join(arguments)

    def advice(self, spelling: str) -> str:
        """Return the flags followed by their meaning, such as "--format graph for edges"."""
        return f"{self.as_typed(spelling)} {self.meaning}".strip()


def readings_for(name: str, *values: Any) -> list[Reading]:
    """Return one reading for each of these values of the option `name`."""
    return [Reading({name: value}) for value in values]


class Guess(NamedTuple):
    """A decision about a file that neither its content nor the options made certain."""

    assumed: str  # a clause, such as "the sets are the columns"
    confirmed_by: dict[str, Any]  # the options that would make the decision certain
    others: Sequence[Reading]  # the alternatives, with the likeliest first


class Assumption(NamedTuple):
    """A guess that matters, because one of its alternatives also parses and gives a different instance."""

    assumed: str
    confirmed_by: Reading
    instead: Reading  # the first such alternative

    def sentence(self, spelling: str) -> str:
        """Return the message that says what was assumed, and how to get the other reading."""
        return printable(f"Assumed: {self.assumed}. If not, say {self.instead.advice(spelling)}.")

    def to_dict(self) -> dict[str, Any]:
        """Return the assumption as a sentence and the other reading as command-line arguments, for JSON output."""
        return {"assumed": f"{self.assumed[0].upper()}{self.assumed[1:]}.", "instead": self.instead.arguments("--{} ")}
