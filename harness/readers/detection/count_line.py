"""This module checks a table of distances or places against a line above it that counts its rows and columns.

Benchmark files start with such a line, as in `50 50 0`. If the table has another shape, then the file is cut off, or
some of its numbers are not distances, such as the costs of opening the sites.
"""

import re
from typing import NamedTuple

from harness.readers.columns import TableColumns
from harness.readers.layout import Layout
from harness.readers.options import ReadOptions
from harness.readers.readings import Reading
from harness.readers.table import first_rows

_MAX_COUNTS_ON_A_LINE = 4
_MAX_EXTRA_COLUMNS = 3  # that a site may have before its distances, such as its number, capacity and opening cost
# A count may have a short label, as in `n=50`, `sites: 50` or `50 sites`.
_COUNTED_THINGS = (
    "sites|facilities|warehouses|plants|depots|candidates|locations|medians|clients|customers|cities|demands?|"
    "places|points|nodes|vertices|rows|columns|cols"
)
_LABEL = re.compile(rf"(?i)\b([nmpk]|{_COUNTED_THINGS}|number|of|and|by)\b|[#%=:,;x]")


class _CountLine(NamedTuple):
    """A line above a table that holds nothing but a few counts."""

    number: int
    content: str
    counts: list[int]


def check_count_line(layout: Layout, options: ReadOptions) -> None:
    """Refuse a table of distances or of places if no count line above it agrees with its shape.

    A table without such a line passes, and only the rows are checked if the user has chosen the columns.
    """
    if (layout.format, layout.variant) == ("distances", "long") and options.wants_all_distances:
        _check_long_table(layout)
    is_distance_matrix = (layout.format, layout.variant) == ("distances", "wide")
    if not (is_distance_matrix or layout.format == "places"):
        return
    columns = layout.table
    row_count = columns.row_count - (layout.cost_row is not None)
    column_count = len(layout.items) if is_distance_matrix and options.items is None else None
    lines = _count_lines_above(columns)
    if columns.has_header:  # a number above a header may be a title, such as a year, unless it is close to a size
        lines = [line for line in lines if _is_near_a_size(line.counts, row_count, column_count)]
    if not lines or any(_agrees(line.counts, row_count, column_count, layout) for line in lines):
        return

    line = lines[0]
    shape = f"{row_count:,} rows" if column_count is None else f"{row_count:,} rows of {column_count:,} distances"
    cause = f"the line {line.content!r} seems to count the table, but that has {shape}."
    readings = []
    extra_count = _count_extra_columns(line.counts, row_count, column_count)
    if extra_count:
        cause += " Each row may start with something else, such as its site's opening cost, which plays no part here."
        flags = {"items": columns.items_option(layout.items[extra_count:])}
        readings.append(Reading(flags | {"sets_in": "rows"}, "to leave that out, with a row for each site"))
    else:
        cause += " The file may be cut off, or hold something besides, such as a row of opening costs."
    raise columns.body.text.error(line.number, cause, *readings, _reading_without(lines))


def _check_long_table(layout: Layout) -> None:
    """Refuse a list of all distances if a count line above it gives neither its length nor its sites and clients."""
    columns = layout.table
    site_count = columns.distinct_count(layout.role_columns["set"])
    client_count = columns.distinct_count(layout.role_columns["element"])
    lines = [line for line in _count_lines_above(columns) if _is_near_a_size(line.counts, site_count, client_count)]
    for line in lines:
        is_counted = site_count in line.counts, client_count in line.counts
        if columns.row_count in line.counts or all(is_counted) or (len(line.counts) == 1 and any(is_counted)):
            return
    if lines:
        cause = f"the line {lines[0].content!r} seems to count the table, but that has {site_count:,} sites"
        cause += f" and {client_count:,} clients. The file may be cut off."
        raise columns.body.text.error(lines[0].number, cause, _reading_without(lines))


def _reading_without(lines: list[_CountLine]) -> Reading:
    """Return the reading that skips these count lines."""
    return Reading({"skip_lines": lines[-1].number}, "to ignore the line and use the whole table")


def _count_lines_above(columns: TableColumns) -> list[_CountLine]:
    """Return the lines above the table that hold only a few integers."""
    table = columns.full_table
    lines = []
    for record, row in first_rows(table.text, table.delimiter):
        if record >= table.record_numbers[0]:
            break
        content = " ".join(row)
        words = _LABEL.sub(" ", content).split()
        if 0 < len(words) <= _MAX_COUNTS_ON_A_LINE and all(re.fullmatch(r"[0-9]{1,12}", word) for word in words):
            lines.append(_CountLine(record + 1, content, [int(word) for word in words]))
    return lines


def _is_near_a_size(counts: list[int], row_count: int, column_count: int | None) -> bool:
    """Return whether one of the counts is within a factor of 2 of the number of rows or of columns."""
    return any(size / 2 <= count <= 2 * size for count in counts for size in (row_count, column_count or row_count))


def _agrees(counts: list[int], row_count: int, column_count: int | None, layout: Layout) -> bool:
    """Return whether the counts give the table's shape. `column_count` is None if only the rows are to be checked."""
    if column_count is None:
        return row_count in counts
    if row_count == column_count and counts.count(row_count) == 1:
        # Above a square table, a second count is usually p. But 50 sites with a cost and 49 distances are square too.
        may_be_other_side = any(0 < row_count - count <= 1 for count in counts)
        return not may_be_other_side or _has_zero_diagonal(layout)
    if len(counts) > 1:
        return row_count in counts and column_count in counts
    # One count may be of either side. It is rather of both if the other side is only a little longer.
    if counts[0] == row_count:
        return not _count_extra_columns(counts, row_count, column_count)
    return counts[0] == column_count and row_count > column_count + 1


def _has_zero_diagonal(layout: Layout) -> bool:
    """Return whether a square table of distances puts each row at no distance from the column in the same position."""
    body = layout.table.body
    words = (body.words[body.cells[row, column]] for row, column in enumerate(layout.items))
    return not any(word.strip("0.,") for word in words)


def _count_extra_columns(counts: list[int], row_count: int, column_count: int | None) -> int:
    """Return by how many columns the table is wider than the counts say, if those are few and the rows agree, or 0."""
    if column_count is None or row_count not in counts:
        return 0
    other_counts = list(counts)
    other_counts.remove(row_count)
    surpluses = [column_count - count for count in [*other_counts, row_count] if count]
    return next((surplus for surplus in surpluses if 0 < surplus <= _MAX_EXTRA_COLUMNS), 0)
