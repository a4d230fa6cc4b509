"""What a user can say about how to read a file."""

import codecs
import math
import re
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from solvers.errors import InputError, check_boolean, check_choice, check_integer

NUMBERED_FORMATS = ("scp", "rail", "steiner", "bmcp")
TABLE_FORMATS = ("pairs", "matrix", "distances", "places", "lists")
FORMATS = (*TABLE_FORMATS, "sets", "gmt", "gmx", "graph", "metis", "hypergraph", "pmed", *NUMBERED_FORMATS)
DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|"}
SEPARATORS = DELIMITERS | {"space": " ", "newline": "\n"}
UNLIMITED_RADIUS = 1e100  # a radius that all distances are within
NONE = "none"  # for an option that names a column or a separator: there is none
_ALIASES = {"fimi": "sets", "\\t": "tab", "true": "yes", "false": "no"} | {v: k for k, v in SEPARATORS.items()}


def _option(help_text: str, *choices: str) -> Any:
    return field(default=None, metadata={"help": help_text, "choices": choices})


@dataclass(frozen=True)
class ReadOptions:
    """Each is a flag of `solve`, a key under `instances` and a keyword of `load`. None means: work it out."""

    format: str | None = _option("the file's format", *FORMATS)
    weights: str | None = _option("a column of the table, or a file, with the weight of each element")
    radius: float | None = _option("a site covers the points at this distance or less; for degrees, in kilometres")
    set_column: str | None = _option("the column that names the sets or sites")
    element_column: str | None = _option("the column that names the elements or demand points")
    distance_column: str | None = _option("the column of distances")
    sets_in: str | None = _option("which way round a matrix, a wide table or a file of sets is", "columns", "rows")
    header: str | None = _option("whether a table's first row names its columns", "yes", "no")
    delimiter: str | None = _option(f"what separates the cells: {', '.join(DELIMITERS)}, space or another character")
    decimal: str | None = _option("the decimal mark", "point", "comma")
    text_encoding: str | None = _option("the character encoding, such as cp1250")
    spelling: str = "{}="  # how the caller writes an option, for messages
    weight_column: str | None = _option("which column of the weights file")
    costs: str | None = _option("a column of the table, or a file, with the cost of each set")
    cost_column: str | None = _option("which column of the costs file")
    sites: str | None = _option("a file of candidate sites for places; without it every place is one")
    x_column: str | None = _option("the column of x or longitude")
    y_column: str | None = _option("the column of y or latitude")
    coordinates: str | None = _option("what x and y are", "degrees", "plane")
    sheet: str | None = _option("the sheet of a workbook, by name or by number from 1")
    items: str | tuple[str, ...] | None = _option(
        "the columns of a matrix or wide table to use, as in Tea,Milk or 3..9 or Q5_*"
    )
    covered_column: str | None = _option("the column that says whether a pair counts, or none")
    separator: str | None = _option("what separates several names in one cell, or none")
    directed: str | None = _option("whether an edge, or a distance in a square table, holds one way only", "yes", "no")

    skip_lines: int | None = _option("ignore so many lines at the start")
    header_rows: int | None = _option("how many rows the titles take; a blank title continues the one on its left")
    tick: str | None = _option("which cells of a matrix count: any, a value such as 1, or a comparison such as '>=4'")
    total_row: str | None = _option("whether a table ends in a row of totals, to be left out", "yes", "no")
    strict: bool | None = _option("refuse a file whose reading would need an assumption")

    def __post_init__(self) -> None:
        for name, option in self.__dataclass_fields__.items():
            value = getattr(self, name)
            if value is None or name == "radius":
                continue
            if name == "strict":
                check_boolean(name, value)
                continue
            if name == "items" and isinstance(value, list | tuple):
                object.__setattr__(self, name, tuple(map(str, value)))
                continue
            if name in ("skip_lines", "header_rows"):
                value = int(value) if isinstance(value, str) and re.fullmatch(r"\d{1,9}", value) else value
                check_integer(name, value, 0 if name == "skip_lines" else 1, 10**9)
                object.__setattr__(self, name, int(value))
                continue
            if hasattr(value, "__len__") and not isinstance(value, str):
                raise InputError(f"{name} must name a file or a column. Give values to with_weights or to solve.")
            value = ("yes" if value else "no") if isinstance(value, bool) else str(value)
            if name in ("delimiter", "separator"):
                choices = [*SEPARATORS, NONE] if name == "separator" else [*DELIMITERS, "space"]
                value = _ALIASES.get(value.lower(), value.lower() if len(value) > 1 else value)
                check_choice(name, value, [*choices, *([value] if len(value) == 1 and value not in '"\r\n' else [])])
            elif choices := option.metadata.get("choices", []):
                value = _ALIASES.get(value.lower(), value.lower())
                check_choice(name.replace("_", " "), value, choices)
            object.__setattr__(self, name, value)
        if self.header_rows and self.header == "no":
            raise InputError(
                f"{self.as_typed('header_rows', 'N')} contradicts {self.as_typed('header', 'no')}. Keep one."
            )
        if self.radius is not None and not (isinstance(self.radius, Real) and 0 <= float(self.radius) < math.inf):
            raise InputError(f"The radius must be a number of 0 or more, not {self.radius!r}.")
        try:
            b"a ".decode(codecs.lookup(self.text_encoding or "utf-8").name, "ignore")
        except LookupError:
            raise InputError(f"There is no text encoding '{self.text_encoding}'. Try utf-8 or cp1252.") from None

    @classmethod
    def names(cls) -> list[str]:
        return [name for name, option in cls.__dataclass_fields__.items() if option.metadata]

    def as_typed(self, name: str, value: str) -> str:
        """An option as this caller would type it."""
        flag = self.spelling.format(name)
        return (flag.replace("_", "-") if flag.startswith("--") else flag) + value

    def given_names(self) -> list[str]:
        return [name for name in self.names() if getattr(self, name) is not None]
