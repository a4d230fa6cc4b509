"""This module reads a delimited table, decides whether it has a header row, and hands it on according to its format."""

from dataclasses import replace

import numpy as np

from harness.readers.columns import OTHER, TableColumns, mark_of
from harness.readers.decimals import counts_up, is_missing, is_number
from harness.readers.detection.long import describe_long_table
from harness.readers.detection.places import describe_places
from harness.readers.detection.table_format import detect_table_format, distances_are_wide
from harness.readers.detection.totals import without_total_row
from harness.readers.detection.wide import describe_wide_table
from harness.readers.headers import hints_at, is_known_header, role_of
from harness.readers.layout import Layout
from harness.readers.options import SEPARATORS, ReadOptions
from harness.readers.readings import RADIUS_PLACEHOLDER, Reading, readings_for
from harness.readers.table import BLANK, InputTable, read_table
from harness.readers.text import FormatError, InputText

_ROWS_SAMPLED = 50
_MAX_QUOTED_LENGTH = 60
_LAST_EARLY_LINE = 6  # up to this line, a row of the wrong length suggests another format, and later it is a fault


def describe_table(text: InputText, delimiter: str, options: ReadOptions, format_name: str | None = None) -> Layout:
    """Return the layout of a delimited table. Its format is detected unless the options or `format_name` give it."""
    format_name = options.format or format_name
    if format_name in ("lists", "gmx"):
        return _describe_column_lists(text, delimiter, options, format_name)

    table = without_total_row(read_trimmed_table(text, delimiter, options), options)
    user_settled_header = bool(options.header or options.header_rows)
    has_header = options.header != "no" if user_settled_header else detect_header_row(table, options)
    if has_header:
        table = _without_repeated_header_rows(table)
    # A first row that could be either is treated as a header for now. Only a matrix is then read without asking.
    columns = TableColumns.from_table(table, len(table.cells) > 1 if has_header is None else has_header)
    columns.tick = options.tick
    format_name = format_name or detect_table_format(columns, options)
    is_wide = format_name == "matrix" or (format_name == "distances" and distances_are_wide(columns, options))

    first_row = ", ".join(table.row(0))[:_MAX_QUOTED_LENGTH]
    if has_header is None and format_name != "matrix":
        cause = f"the first row, {first_row!r}, may hold column headers or data."
        raise columns.ambiguous(cause, *readings_for("header", "yes", "no"))
    if format_name in ("distances", "places") and options.radius is None:
        readings = [Reading({"radius": RADIUS_PLACEHOLDER})]
        if format_name == "distances" and not is_wide:
            readings.append(Reading({"format": "pairs"}, "to ignore them"))
        raise columns.ambiguous(f"a table of {format_name} needs a radius.", *readings)
    if has_header is False and not user_settled_header and _first_row_could_still_be_header(table):
        text.guess(
            f"{first_row!r} is the first row of data, and not a header",
            {"header": "no"},
            *readings_for("header", "yes"),
        )
    if format_name == "distances" and not (options.format or options.distance_column or columns.has_header):
        as_places = Reading({"format": "places"}, "for coordinates")
        text.guess("the numbers are distances", {"format": "distances"}, as_places)

    if format_name == "places":
        return describe_places(columns, options, "element")
    if is_wide:
        return describe_wide_table(columns, options, format_name)
    return describe_long_table(columns, options, format_name)


def _describe_column_lists(text: InputText, delimiter: str, options: ReadOptions, format_name: str) -> Layout:
    """Return the layout of a table in the format `lists` or `gmx`, in which each column lists one set's members."""
    if format_name == "gmx":
        table = read_table(text, delimiter, None, np.inf)  # any row may end early
    else:
        table = read_trimmed_table(text, delimiter, options)
    columns = TableColumns.from_table(table, options.header != "no")
    return Layout(format_name, columns=columns, items=list(columns.indices))


def read_trimmed_table(text: InputText, delimiter: str, options: ReadOptions) -> InputTable:
    """Read a table of at least two columns, leaving out any notes above it.

    If the option `header_rows` is set, that many rows at the top are instead joined into one header row.
    """
    try:
        if options.header_rows:
            table = read_table(text, delimiter, None, options.header_rows).with_header_rows_joined(options.header_rows)
        else:
            table = read_table(text, delimiter, lambda row: is_known_header(row, options))
    except FormatError as error:
        row_has_wrong_length = "cells where" in error.cause
        if row_has_wrong_length and error.line <= _LAST_EARLY_LINE:
            error.readings = _readings_of_uneven_rows(error.line, options)
        raise
    if table.cells.shape[1] < 2:
        first_cell = table.row(0)[0]
        delimiter_names = [
            name for name, character in SEPARATORS.items() if character in first_cell and character != "\n"
        ]
        cause = "the table has only one column. Check its delimiter."
        raise table.error(0, cause, *readings_for("delimiter", *delimiter_names))
    return table


def _readings_of_uneven_rows(line: int, options: ReadOptions) -> list[Reading]:
    """Return the readings that could explain a row with the wrong number of cells on this early line."""
    readings = []
    if line <= 2:
        readings.append(Reading({"header_rows": 2}, "if the header takes two rows"))
    if not options.format:
        readings.append(Reading({"format": "sets"}, "if each row lists one set's members"))
    return readings


def _without_repeated_header_rows(table: InputTable) -> InputTable:
    """Return the table without later copies of its header row, which files have that were joined end to end."""
    rows_with_same_start = np.flatnonzero(table.cells[:, 0] == table.cells[0, 0])[1:]
    copies = rows_with_same_start[(table.cells[rows_with_same_start] == table.cells[0]).all(axis=1)]
    if len(copies) == 0 or all(map(is_number, table.row(0))):
        return table
    table.text.left_out.append("the repeated header rows")
    return table.select_rows(np.delete(np.arange(len(table.cells)), copies))


def detect_header_row(table: InputTable, options: ReadOptions) -> bool | None:
    """Return True if the table's first row holds column headers, False if it is data, and None if it may be either."""
    first_row = table.row(0)
    if is_known_header(first_row, options):
        return True
    if len(table.cells) == 1:
        if any(map(is_number, first_row)):
            return False
        return True if any(role_of(cell) in ("set", "element") for cell in first_row) else None

    corner = first_row[0]
    corner_names_rows = role_of(corner) in ("set", "element") or hints_at(corner, "id") or hints_at(corner, "person")
    only_corner_is_blank = not corner and all(first_row[1:]) and BLANK not in table.cells[1:, 0]
    if only_corner_is_blank or _first_row_differs_in_type(table):
        return True
    if corner_names_rows and _has_numbered_or_echoed_headers(table):
        return True

    # pandas numbers the columns of a bare array from 0, but such numbers could also be distances.
    if counts_up(first_row) and len(first_row) > 3 and options.radius is not None:
        return None
    recurs_in_its_column = (table.cells[1:] == table.cells[0]).any()
    if recurs_in_its_column or any(map(is_number, first_row)):
        return False
    if len(first_row) > 2 and all(mark_of(cell) != OTHER for cell in first_row[1:]):
        return corner_names_rows
    if corner_names_rows or any(role_of(cell) not in (None, "x", "y") for cell in first_row):
        return True
    return None


def _first_row_differs_in_type(table: InputTable) -> bool:
    """Return whether the first row has a word above a column of numbers or marks, or a non-mark above a 0/1 matrix."""
    first_row = table.row(0)
    below = TableColumns.from_table(replace(table, cells=table.cells[1 : 1 + _ROWS_SAMPLED]), False)
    for column, cell in enumerate(first_row):
        is_word = not is_number(cell) and not is_missing(cell) and mark_of(cell) == OTHER
        has_enough_evidence = below.row_count > 1 or column > 1
        if is_word and has_enough_evidence:
            holds_numbers = below.is_numeric(column) and any(map(is_number, below.sample_words(column)))
            if holds_numbers or below.holds_marks(column):
                return True
    is_above_matrix = all(below.holds_marks(column) for column in below.indices[1:])
    return is_above_matrix and any(mark_of(cell) == OTHER for cell in first_row[1:])


def _has_numbered_or_echoed_headers(table: InputTable) -> bool:
    """Return whether the first row is a unique word followed by numbers, or some column repeats it as its tick."""
    first_row = table.row(0)
    corner_is_unique = table.cells[0, 0] not in table.cells[1:]
    if corner_is_unique and len(first_row) > 2 and all(map(is_number, first_row[1:])):
        return True
    return bool(TableColumns.from_table(table, True).echo_columns)


def _first_row_could_still_be_header(table: InputTable) -> bool:
    """Return whether a first row that looks like data has words that never recur below, as `village, 1, 2, 3` has."""
    first_row = table.row(0)
    word_columns = [
        column for column, cell in enumerate(first_row) if cell and not is_number(cell) and mark_of(cell) == OTHER
    ]
    is_name_and_marks = all(mark_of(cell) != OTHER for cell in first_row[1:])
    if not word_columns or is_name_and_marks:
        return False
    return not (table.cells[1:, word_columns] == table.cells[0, word_columns]).any()
