"""The options with which a user says how to read a file."""

import codecs
import math
import re
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

from solvers.errors import InputError, check_boolean, check_choice, check_integer

NUMBERED_FORMATS = ("scp", "rail", "steiner", "bmcp")
TABLE_FORMATS = ("pairs", "matrix", "distances", "places", "lists")
FORMATS = (*TABLE_FORMATS, "sets", "gmt", "gmx", "graph", "metis", "hypergraph", "pmed", *NUMBERED_FORMATS)
DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|"}  # these may separate the cells of a row
SEPARATORS = DELIMITERS | {"space": " ", "newline": "\n"}  # these may separate several names in one cell
_UNLIMITED_RADIUS = 1e100  # a radius that all distances are within
NONE = "none"  # the value with which a user says that there is no such column or separator
_ALIASES = {"fimi": "sets", "\\t": "tab", "true": "yes", "false": "no"}
_ALIASES |= {character: name for name, character in SEPARATORS.items()}
_MIN_OF_COUNT_OPTION = {"skip_lines": 0, "header_rows": 1}


def _option(help_text: str, *choices: str) -> Any:
    """Declare a field of `ReadOptions` that defaults to None, with its help text and any fixed choices."""
    return field(default=None, metadata={"help": help_text, "choices": choices})


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. An option that is None is worked out from the file.

    Each option is a flag of `solve`, a key under `instances` and a keyword of `load`. Only `rounding` is not
    for coverage, so `solve` has no such flag.
    """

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
    # This is not an option, but the template with which messages write one: "--{} ", "instances.{}=" or "{}=".
    spelling: str = "{}="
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
    header_rows: int | None = _option("how many rows the header takes; a blank cell continues the one on its left")
    tick: str | None = _option("which cells of a matrix count: any, a value such as 1, or a comparison such as '>=4'")
    total_row: str | None = _option("whether a table ends in a row of totals, to be left out", "yes", "no")
    strict: bool | None = _option("refuse a file whose reading would need an assumption")
    rounding: str | None = _option("for p-median, how to round distances between coordinates", "floor", "nearest", NONE)
    # This is not an option either. It says that the caller wants all the distances, and not what covers what.
    wants_all_distances: bool = False

    def __post_init__(self) -> None:
        """Check the options, and bring each into its standard form, such as "yes" for True and "tab" for a tab."""
        for name, option in self.__dataclass_fields__.items():
            value = getattr(self, name)
            if value is not None and name not in ("radius", "wants_all_distances"):
                object.__setattr__(self, name, _normalize_option(name, value, option.metadata.get("choices", ())))
        if self.header_rows and self.header == "no":
            header_rows = self.as_typed("header_rows", "N")
            raise InputError(f"{header_rows} contradicts {self.as_typed('header', 'no')}. Keep one.")
        if self.radius is not None and not (isinstance(self.radius, Real) and 0 <= float(self.radius) < math.inf):
            raise InputError(f"The radius must be a number of 0 or more, not {self.radius!r}.")
        try:
            # Decoding something also rejects the codecs that are not for text, such as base64.
            b"a ".decode(codecs.lookup(self.text_encoding or "utf-8").name, "ignore")
        except LookupError:
            raise InputError(f"There is no text encoding '{self.text_encoding}'. Try utf-8 or cp1252.") from None

    @classmethod
    def names(cls) -> list[str]:
        """Return the names of all options that a user can set."""
        return [name for name, option in cls.__dataclass_fields__.items() if option.metadata]

    def for_all_distances(self) -> "ReadOptions":
        """Return the options with which a file gives all its distances, as the p-median problem needs them."""
        return replace(self, radius=_UNLIMITED_RADIUS, wants_all_distances=True)

    def given_names(self) -> list[str]:
        """Return the names of the options that are set."""
        return [name for name in self.names() if getattr(self, name) is not None]

    def as_typed(self, name: str, value: str) -> str:
        """Return an option with its value as the user would type it, such as `--set-column A` or `set_column=A`."""
        flag = self.spelling.format(name)
        if flag.startswith("--"):
            flag = flag.replace("_", "-")
        return flag + value

    def flag_for(self, name: str) -> str:
        """Return an option's name as the user would type it, such as `--set-column` or `set_column`."""
        return self.as_typed(name, "").rstrip("= ")


def _normalize_option(name: str, value: Any, choices: tuple[str, ...]) -> Any:
    """Return the standard form of an option's value, or raise an `InputError` if the value is not allowed."""
    if name == "strict":
        check_boolean(name, value)
        return value
    if name == "items" and isinstance(value, list | tuple):
        return tuple(map(str, value))
    if name in _MIN_OF_COUNT_OPTION:
        if isinstance(value, str) and re.fullmatch(r"\d{1,9}", value):
            value = int(value)
        check_integer(name, value, _MIN_OF_COUNT_OPTION[name], 10**9)
        return int(value)
    if hasattr(value, "__len__") and not isinstance(value, str):
        raise InputError(f"{name} must name a file or a column. Give values to with_weights or to solve.")

    if isinstance(value, bool):
        value = "yes" if value else "no"
    value = str(value)
    if name in ("delimiter", "separator"):
        return _normalize_separator(name, value)
    if choices:
        value = _ALIASES.get(value.lower(), value.lower())
        check_choice(name.replace("_", " "), value, choices)
    return value


def _normalize_separator(name: str, value: str) -> str:
    """Check the option "delimiter" or "separator", and return the character's name, or the character if it has none."""
    if len(value) > 1:
        value = value.lower()
    value = _ALIASES.get(value, value)
    choices = [*SEPARATORS, NONE] if name == "separator" else [*DELIMITERS, "space"]
    if len(value) == 1 and value not in '"\r\n':
        choices.append(value)
    check_choice(name, value, choices)
    return value
