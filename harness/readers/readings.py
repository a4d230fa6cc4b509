"""The ways in which a file could be read, and what is said when one of them is a guess."""

import shlex
from collections.abc import Sequence
from typing import Any, NamedTuple

from harness.system.console import printable

RADIUS_PLACEHOLDER = "R"  # stands for the radius that the user has yet to give


class AssumptionWarning(UserWarning):
    """A file had more than one reading, and one was guessed."""


class Reading(NamedTuple):
    flags: dict[str, Any]  # the options that give it
    meaning: str = ""  # such as "for edges"

    def words(self, spelling: str) -> list[str]:
        """As they are typed. `spelling` is that of `ReadOptions`."""
        words = []
        for name, value in self.flags.items():
            flag = spelling.format(name)
            if not flag.startswith("--"):
                words.append(f"{flag}{value}")
            elif str(value).startswith("-"):
                words.append(f"{flag.replace('_', '-').strip()}={value}")
            else:
                words += [flag.replace("_", "-").strip(), str(value)]
        return words

    def typed(self, spelling: str) -> str:
        words = self.words(spelling)
        return shlex.join(words) if spelling.startswith("--") else " ".join(words)

    def advice(self, spelling: str) -> str:
        return f"{self.typed(spelling)} {self.meaning}".strip()


def readings_for(name: str, *values: Any) -> list[Reading]:
    return [Reading({name: value}) for value in values]


class Guess(NamedTuple):
    """A decision that nothing made certain."""

    assumed: str  # a clause, such as "the sets are the columns"
    confirmed_by: dict[str, Any]
    others: Sequence[Reading]  # the likeliest first


class Assumption(NamedTuple):
    """A guess whose other reading parses, and gives another problem."""

    assumed: str
    confirmed_by: Reading
    instead: Reading

    def sentence(self, spelling: str) -> str:
        return printable(f"Assumed: {self.assumed}. If not, say {self.instead.advice(spelling)}.")

    def to_dict(self) -> dict[str, Any]:
        return {"assumed": f"{self.assumed[0].upper()}{self.assumed[1:]}.", "instead": self.instead.words("--{} ")}
