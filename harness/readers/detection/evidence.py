"""Small tests and counts that several of the detection modules use as evidence."""

import re

import numpy as np

from harness.readers.columns import TableColumns
from harness.readers.options import ReadOptions
from harness.readers.text import InputText

_LINES_SAMPLED = 200
_MIN_SHARE_OF_NUMBERS = 0.6


def sample_lines(text: InputText) -> list[str]:
    """Return the first 200 lines that are not blank."""
    return text.first_lines(_LINES_SAMPLED)


def sample_data_lines(text: InputText) -> list[str]:
    """Return the sampled lines that are not comments, without the white space around them."""
    return [line.strip() for line in sample_lines(text) if not _is_comment(line)]


def sample_comments(text: InputText) -> str:
    """Return the comments among the sampled lines, joined by spaces and in lower case."""
    return " ".join(line for line in sample_lines(text) if _is_comment(line)).lower()


def _is_comment(line: str) -> bool:
    """Return whether the line starts with # or %, after any spaces, tabs and double quotes."""
    return line.lstrip(' \t"').startswith(("#", "%"))


def count_data_lines(text: InputText) -> int:
    """Count the lines of the whole file that are neither blank nor comments."""
    return sum(1 for _ in re.finditer(rb"(?m)^[ \t]*[^#%\s]", text.content))


def has_suffix(text: InputText, suffix: str) -> bool:
    """Return whether the file's name ends in this lower-case suffix, ignoring letter case and a final `.gz`."""
    return text.path.name.lower().removesuffix(".gz").endswith(suffix)


def is_directed(options: ReadOptions, by_default: bool) -> bool:
    """Return whether a graph's edges are directed: as the user's option says, or else `by_default`."""
    return options.directed == "yes" if options.directed else by_default


def is_mostly_numeric(columns: TableColumns, column: int) -> bool:
    """Return whether at least 60% of the column's distinct values are numbers, not counting missing values."""
    return columns.is_numeric(column, _MIN_SHARE_OF_NUMBERS)


def count_distinct_pairs(columns: TableColumns, first: int, second: int) -> int:
    """Count the different combinations of values that two columns hold."""
    return len(np.unique(columns.body.cells[:, [first, second]], axis=0))
