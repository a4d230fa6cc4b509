"""A table as plain text and numbers. Only the renderers know about markup and escaping."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

MISSING = "–"
SHORT = "†"


@dataclass(frozen=True)
class TableCell:
    text: str
    value: float | None = None  # set for a number, whose text is then its digits
    bold: bool = False
    short: bool = False


@dataclass(frozen=True)
class Column:
    title: str
    spanners: tuple[str, ...] = ()  # the headings above it, outermost first
    numeric: bool = True
    alone: str = ""  # its title where there is one line of headings, if all of them in a row would be too long

    @property
    def full_title(self) -> str:
        return self.alone or " ".join(filter(None, (*self.spanners, self.title)))


@dataclass(frozen=True)
class Table:
    name: str  # of its files, and in its label
    title: str
    caption: str
    columns: Sequence[Column]
    blocks: Sequence[Sequence[Sequence[TableCell]]]  # runs of rows, with a little space between
    notes: Sequence[str] = field(default_factory=list)
    keys: int = 1  # how many columns name a row
    has_totals: bool = False  # its last block sums up the others

    @property
    def rows(self) -> list[Sequence[TableCell]]:
        return [row for block in self.blocks for row in block]


def spanner_rows(columns: Sequence[Column]) -> list[list[tuple[str, int]]]:
    """For each line of headings above the titles, its texts and how many columns each spans."""
    lines = []
    for level in range(max(len(column.spanners) for column in columns)):
        spans: list[tuple[str, int]] = []
        previous = None
        for column in columns:
            path = column.spanners[: level + 1] if len(column.spanners) > level else None
            if path and path == previous:
                spans[-1] = path[-1], spans[-1][1] + 1
            else:
                spans.append((path[-1] if path else "", 1))
            previous = path
        lines.append(spans)
    return lines


def number(value: float | None, decimals: int = 2, bold: bool = False, short: bool = False) -> TableCell:
    if value is None:
        return TableCell(MISSING, short=short)
    return TableCell(f"{value:z.{decimals}f}" if abs(value) < 1e16 else f"{value:.6e}", value, bold, short)


def plain(value: float | None) -> TableCell:
    """A setting, with the digits that it was given with."""
    return TableCell(MISSING) if value is None else TableCell(f"{value:.12g}", value)


def p_text(p: float) -> str:
    return f"{p:.3f}" if p >= 0.001 else f"{p:.1e}".replace("e-0", "e-") if p >= 1e-300 else "<1e-300"


def p_value(p: float | str, bold: bool = False) -> TableCell:
    if isinstance(p, str):
        return TableCell(MISSING if p == "no runs" else p)
    return TableCell("too few") if math.isnan(p) else TableCell(p_text(p), p, bold)


def decimals_for(values: Iterable[float | None], least: int = 2, digits: int = 3) -> int:
    """Enough to show so many significant digits of the largest."""
    largest = max((abs(value) for value in values if value), default=1)
    return min(12, max(least, digits - 1 - math.floor(math.log10(largest))))


@dataclass(frozen=True)
class TimeUnit:
    name: str
    per_second: int

    @classmethod
    def fitting(cls, seconds: Iterable[float | None]) -> "TimeUnit":
        known = [value for value in seconds if value is not None]
        return cls("s", 1) if known and min(known) >= 0.1 else cls("ms", 1000)

    def cell(self, seconds: float | None) -> TableCell:
        return number(None if seconds is None else seconds * self.per_second)
