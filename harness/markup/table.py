"""A table as plain text and numbers, with functions that format numbers as cells.

Nothing here is escaped. Only the renderers know about markup.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

MISSING = "–"  # the text of a cell that has no value
DAGGER = "†"  # marks a value that is not comparable with the rest; a note under the table says why

_MAX_DECIMALS = 12


@dataclass(frozen=True)
class TableCell:
    """One cell of a table, which holds either text or a formatted number."""

    text: str
    value: float | None = None  # the unrounded number that `text` shows, or None if the cell holds text
    bold: bool = False
    dagger: bool = False  # whether `DAGGER` is printed before the text


@dataclass(frozen=True)
class Column:
    """The header and the alignment of one column of a table."""

    title: str
    spanners: tuple[str, ...] = ()  # the headings above the title, outermost first; neighbours share equal ones
    numeric: bool = True  # a numeric column is aligned right, and never wrapped
    flat_title: str = ""  # replaces `full_title` if the spanners and the title together would be too long

    @property
    def full_title(self) -> str:
        """The spanners and the title as one text, for the formats whose header has a single line."""
        if self.flat_title:
            return self.flat_title
        return " ".join(part for part in (*self.spanners, self.title) if part)


@dataclass(frozen=True)
class Table:
    """The contents of a table, which can be rendered in any format."""

    name: str  # names its files, its LaTeX label and its section of a page
    title: str
    caption: str
    columns: Sequence[Column]
    blocks: Sequence[Sequence[Sequence[TableCell]]]  # groups of rows, which LaTeX sets with a little space between
    notes: Sequence[str] = field(default_factory=list)  # printed under the table
    keys: int = 1  # the number of key columns: the leading columns that identify a row
    has_totals: bool = False  # whether the last block sums up the others
    is_list: bool = False  # whether each row is a block's name, a key and a value, which LaTeX sets as running text

    @property
    def rows(self) -> list[Sequence[TableCell]]:
        """The rows of all blocks, in order."""
        return [row for block in self.blocks for row in block]


def spanner_rows(columns: Sequence[Column]) -> list[list[tuple[str, int]]]:
    """Return the header rows above the column titles, from the top down.

    Each row is a list of (heading, number of columns that it spans). A column with no heading there gets ("", 1).
    """
    rows = []
    for level in range(max(len(column.spanners) for column in columns)):
        spans: list[tuple[str, int]] = []
        previous_path = None
        for column in columns:
            path = column.spanners[: level + 1]  # columns share a heading only if they share those above it too
            if len(path) <= level:
                spans.append(("", 1))
            elif path == previous_path:
                heading, column_count = spans[-1]
                spans[-1] = heading, column_count + 1
            else:
                spans.append((path[-1], 1))
            previous_path = path
        rows.append(spans)
    return rows


def number_cell(value: float | None, decimals: int = 2, bold: bool = False, dagger: bool = False) -> TableCell:
    """Return a cell that shows a number with fixed decimals, a huge one with an exponent, and None as `MISSING`."""
    if value is None:
        return TableCell(MISSING, dagger=dagger)
    text = f"{value:z.{decimals}f}" if abs(value) < 1e16 else f"{value:.6e}"
    return TableCell(text, value, bold, dagger)


def setting_cell(value: float | None) -> TableCell:
    """Return a cell that shows a number such as a setting with just the digits that it needs, and None as `MISSING`."""
    return TableCell(MISSING) if value is None else TableCell(f"{value:.12g}", value)


def format_p_value(p: float) -> str:
    """Format a p-value with three decimals, or with an exponent if it is below 0.001."""
    if p >= 0.001:
        return f"{p:.3f}"
    if p >= 1e-300:
        return f"{p:.1e}".replace("e-0", "e-")
    return "<1e-300"


def p_value_cell(p: float | str, bold: bool = False) -> TableCell:
    """Return a cell for a p-value. NaN stands for too few runs, and text is the reason why there was no test."""
    if isinstance(p, str):
        return TableCell(MISSING if p == "no runs" else p)
    if math.isnan(p):
        return TableCell("too few")
    return TableCell(format_p_value(p), p, bold)


def decimals_for(values: Iterable[float | None], min_decimals: int = 2, significant_digits: int = 3) -> int:
    """Return how many decimals a column needs to show that many significant digits of its largest value."""
    largest = max((abs(value) for value in values if value), default=1)
    decimals = significant_digits - 1 - math.floor(math.log10(largest))
    return min(_MAX_DECIMALS, max(min_decimals, decimals))


@dataclass(frozen=True)
class TimeUnit:
    """The unit in which a table shows its times: seconds or milliseconds."""

    name: str
    per_second: int

    @classmethod
    def fitting(cls, seconds: Iterable[float | None]) -> "TimeUnit":
        """Choose seconds if all of these times are at least 0.1 s, and otherwise milliseconds. None is skipped."""
        known = [value for value in seconds if value is not None]
        return cls("s", 1) if known and min(known) >= 0.1 else cls("ms", 1000)

    def cell(self, seconds: float | None) -> TableCell:
        """Return a cell that shows a time in this unit, and None as `MISSING`."""
        return number_cell(None if seconds is None else seconds * self.per_second)
