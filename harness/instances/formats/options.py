"""What a user can say about how to read a file."""

import codecs
import math
from dataclasses import dataclass, field
from typing import Any

from solvers.errors import InputError, check_choice

NUMBERED_FORMATS = ("scp", "rail", "steiner", "sets")
TABLE_FORMATS = ("pairs", "matrix", "distances")
DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|"}


def _option(help_text: str, *choices: str) -> Any:
    return field(default=None, metadata={"help": help_text, "choices": choices})


@dataclass(frozen=True)
class ReadOptions:
    """Each is a flag of `solve`, a key under `instances` and a keyword of `load`. None means: work it out."""

    format: str | None = _option("the file's format", *NUMBERED_FORMATS, *TABLE_FORMATS)
    weights: str | None = _option("a column of the table, or a file, with the weight of each element")
    radius: float | None = _option("a site covers the points at this distance or less")
    set_column: str | None = _option("the column that names the sets or sites")
    element_column: str | None = _option("the column that names the elements or demand points")
    distance_column: str | None = _option("the column of distances")
    sets_in: str | None = _option("which way round a 0/1 matrix is", "columns", "rows")
    header: str | None = _option("whether a table's first row names its columns", "yes", "no")
    delimiter: str | None = _option("what separates the cells", *DELIMITERS)
    decimal: str | None = _option("the decimal mark", "point", "comma")
    text_encoding: str | None = _option("the character encoding, such as cp1250")
    spelling: str = "{}="  # how the caller writes an option, for messages

    def __post_init__(self) -> None:
        for name, option in self.__dataclass_fields__.items():
            value = getattr(self, name)
            if value is None or name == "radius":
                continue
            value = ("yes" if value else "no") if isinstance(value, bool) else str(value)
            if choices := option.metadata.get("choices"):
                value = {"fimi": "sets"}.get(value.lower(), value.lower())
                check_choice(name.replace("_", " "), value, choices)
            object.__setattr__(self, name, value)
        if self.radius is not None and not (isinstance(self.radius, int | float) and 0 <= self.radius < math.inf):
            raise InputError(f"The radius must be a number of 0 or more, not {self.radius!r}.")
        try:
            b"a ".decode(codecs.lookup(self.text_encoding or "utf-8").name, "ignore")
        except LookupError:
            raise InputError(f"There is no text encoding '{self.text_encoding}'. Try utf-8 or cp1252.") from None

    @classmethod
    def names(cls) -> list[str]:
        return [name for name, option in cls.__dataclass_fields__.items() if option.metadata]

    def say(self, name: str, value: str) -> str:
        """An option as this caller would type it."""
        flag = self.spelling.format(name)
        return (flag.replace("_", "-") if flag.startswith("--") else flag) + value
