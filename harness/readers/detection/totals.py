"""This module finds the rows of totals and other summaries in a table, which must not be read as data."""

from dataclasses import replace

import numpy as np

from harness.readers.columns import OTHER, YES, TableColumns
from harness.readers.decimals import is_number, read_numbers
from harness.readers.detection.common_readings import KEEP_TOTAL_ROW
from harness.readers.headers import hints_at, is_total
from harness.readers.options import ReadOptions
from harness.readers.readings import Reading
from harness.readers.table import BLANK, InputTable
from harness.readers.text import FormatError

_MIN_ROWS_WITH_A_TOTAL = 4
_MAX_COLUMNS_SUMMED = 8
_ROWS_SEARCHED_AT_TOP = 2
_ROWS_SEARCHED_AT_BOTTOM = 5
_MAX_SHARE_OF_NON_MARKS = 0.3  # in a row of a 0/1 matrix that counts as data although it is named like a summary


def without_total_row(table: InputTable, options: ReadOptions) -> InputTable:
    """Return the table without its last row if that is a row of totals, and note this in `table.text`.

    Unless the user says which it is, the row must be named like a total, and also hold a sum or the table's only
    blank cells. A name alone or a sum alone keeps the row, and is recorded as a guess.
    """
    if options.total_row == "no":
        return table
    if not options.total_row and len(table.cells) < _MIN_ROWS_WITH_A_TOTAL:
        return table
    words = [cell for cell in table.row(-1) if cell and not is_number(cell)]
    is_named_total = len(words) == 1 and is_total(words[0])
    has_the_only_blanks = (table.cells[-1] == BLANK).any() and (table.cells[:-1] != BLANK).all()
    holds_a_sum = len(words) < 2 and _last_row_holds_a_sum(table, options)
    row_description = f"the row {words[0]!r}" if words else "the row at the end"

    if options.total_row or (is_named_total and (has_the_only_blanks or holds_a_sum)):
        if len(table.cells) < 2:
            raise table.error(0, "the table has only a row of totals. The file may be cut off: save it again.")
        table.text.left_out.append(row_description)
        return table.select_rows(np.arange(len(table.cells) - 1))
    if is_named_total or holds_a_sum:
        leave_out = Reading({"total_row": "yes"}, "to leave it out")
        table.text.guess(f"{row_description} holds no totals", KEEP_TOTAL_ROW.flags, leave_out)
    return table


def _last_row_holds_a_sum(table: InputTable, options: ReadOptions) -> bool:
    """Return whether one of the last row's first few numbers, other than 0 and 1, is the sum of its column."""
    candidates = [column for column, cell in enumerate(table.row(-1)) if is_number(cell) and cell not in ("0", "1")]
    return any(_column_ends_in_its_sum(table, column, options) for column in candidates[:_MAX_COLUMNS_SUMMED])


def _column_ends_in_its_sum(table: InputTable, column: int, options: ReadOptions) -> bool:
    """Return whether the column's last number is the sum of those above it, at least three of which are not 0."""
    first_row = 0 if is_number(table.row(0)[column]) else 1
    scratch_text = table.text.fresh_copy(0)  # so that a guess about the decimal mark is not recorded
    body = replace(
        table, text=scratch_text, cells=table.cells[first_row:], record_numbers=table.record_numbers[first_row:]
    )
    try:
        values = read_numbers(body, column, "", ReadOptions(decimal=options.decimal), allow_missing=True, signed=True)
    except FormatError:
        return False
    values = np.where(np.isinf(values), 0, values)  # missing values were read as infinite
    return bool(np.count_nonzero(values[:-1]) > 2 and np.isclose(values[:-1].sum(), values[-1], rtol=1e-9, atol=0))


def without_summary_rows(columns: TableColumns, name_column: int | None, format_name: str) -> TableColumns:
    """Return a wide table without rows such as "Total" or "Average" near its top or bottom, and note those left out.

    In a 0/1 matrix, such a row must also hold more than marks, and an unnamed last row of sums is left out too.
    `name_column` is the column that names the rows, if there is one.
    """
    body = columns.body
    row_names = [""] * columns.row_count if name_column is None else body.column(name_column)
    summary_rows = _rows_named_like_summaries(row_names)
    if format_name == "matrix":
        summary_rows = _summary_rows_of_matrix(columns, name_column, summary_rows)
    if not summary_rows or len(summary_rows) == columns.row_count:
        return columns

    doubtful_names = [row_names[row] for row in summary_rows if not is_total(row_names[row])]
    if format_name != "matrix" and doubtful_names:
        columns.guess(f"the row {doubtful_names[0]!r} sums up the others", {"total_row": "yes"}, KEEP_TOTAL_ROW)
    for row in summary_rows:
        body.text.left_out.append(f"the row {row_names[row]!r}" if row_names[row] else "the last row, of sums")
    data_rows = np.delete(np.arange(columns.row_count), summary_rows)
    return replace(columns, body=body.select_rows(data_rows), _samples={})


def _rows_named_like_summaries(row_names: list[str]) -> list[int]:
    """Return the rows, among the first two and the last five, whose names are words such as "Total" or "Mean"."""
    rows = range(len(row_names))
    outer_rows = sorted({*rows[:_ROWS_SEARCHED_AT_TOP], *rows[-_ROWS_SEARCHED_AT_BOTTOM:]})
    return [row for row in outer_rows if is_total(row_names[row]) or hints_at(row_names[row], "summary")]


def _summary_rows_of_matrix(columns: TableColumns, name_column: int | None, named_rows: list[int]) -> list[int]:
    """Return the summary rows of a 0/1 matrix, given the rows that are named like summaries.

    These are the named rows with many cells that are not marks, and the last row if it counts each column's ticks.
    """
    value_columns = [column for column in columns.indices if column != name_column]
    marks = columns.marks[:, value_columns]
    summary_rows = {row for row in named_rows if (marks[row] == OTHER).mean() > _MAX_SHARE_OF_NON_MARKS}

    last_row = columns.row_count - 1
    last_cells = columns.body.row(-1)
    holds_only_marks = (marks[:-1] != OTHER).all(axis=0)
    tick_counts = (marks[:-1] == YES).sum(axis=0)
    last_row_counts_ticks = holds_only_marks.any() and all(
        last_cells[value_columns[index]] == str(tick_counts[index]) for index in np.flatnonzero(holds_only_marks)
    )
    # Counts that are all 0 or 1 look like an ordinary row, so such a row must also be named like a summary.
    if last_row_counts_ticks and ((marks[-1, holds_only_marks] == OTHER).any() or last_row in named_rows):
        summary_rows.add(last_row)
    return sorted(summary_rows)
