"""Which kind of table it is."""

from dataclasses import replace

import numpy as np

from harness.readers.columns import OTHER, YES, TableColumns, mark_of
from harness.readers.decimals import counts_up, is_missing, is_number
from harness.readers.detection.long import describe_long
from harness.readers.detection.places import describe_places, has_coordinates
from harness.readers.detection.totals import without_total_row
from harness.readers.detection.wide import describe_wide
from harness.readers.headers import hints_at, is_known_header, role_of
from harness.readers.layout import Layout
from harness.readers.options import SEPARATORS, ReadOptions
from harness.readers.readings import RADIUS_PLACEHOLDER, Reading, readings_for
from harness.readers.table import BLANK, InputTable, read_table
from harness.readers.text import FormatError, InputText


def describe_table(text: InputText, delimiter: str, options: ReadOptions, kind: str | None = None) -> Layout:
    kind = options.format or kind
    if kind in ("lists", "gmx"):
        table = read_table(text, delimiter, None, np.inf) if kind == "gmx" else table_of(text, delimiter, options)
        columns = TableColumns.from_table(table, options.header != "no")
        return Layout(kind, columns=columns, items=list(columns.indices))
    table = without_total_row(table_of(text, delimiter, options), options)
    is_said = bool(options.header or options.header_rows)
    has_header = options.header != "no" if is_said else evident_header(table, options)
    table = _without_repeated_titles(table) if has_header else table
    columns = TableColumns.from_table(table, has_header is not False and (bool(has_header) or len(table.cells) > 1))
    columns.tick = options.tick
    kind = kind or _kind_of(columns, options)
    is_wide = kind == "matrix" or (kind == "distances" and _is_wide(columns, options))
    first = ", ".join(table.row(0))[:60]
    if has_header is None and kind != "matrix":
        raise columns.ambiguous(f"{first!r} may be titles or the first row.", *readings_for("header", "yes", "no"))
    if kind in ("distances", "places") and options.radius is None:
        plain = [Reading({"format": "pairs"}, "to ignore them")] if kind == "distances" and not is_wide else []
        raise columns.ambiguous(f"a table of {kind} needs a radius.", Reading({"radius": RADIUS_PLACEHOLDER}), *plain)
    if has_header is False and not is_said and _may_be_titles(table):
        text.guess(f"{first!r} is the first row, and not titles", {"header": "no"}, *readings_for("header", "yes"))
    if kind == "distances" and not options.format and not (columns.has_header or options.distance_column):
        text.guess("the numbers are distances", {"format": kind}, Reading({"format": "places"}, "for coordinates"))
    if kind == "places":
        return describe_places(columns, options, "element")
    return (describe_wide if is_wide else describe_long)(columns, options, kind)


def _may_be_titles(table: InputTable) -> bool:
    """A first row with a word and with no name that comes again below it, such as `village, 1, 2, 3`."""
    words = [i for i, cell in enumerate(table.row(0)) if cell and not is_number(cell) and mark_of(cell) == OTHER]
    is_marks = all(mark_of(cell) != OTHER for cell in table.row(0)[1:])
    return bool(words) and not is_marks and not (table.cells[1:, words] == table.cells[0, words]).any()


def table_of(text: InputText, delimiter: str, options: ReadOptions) -> InputTable:
    try:
        if options.header_rows:
            table = read_table(text, delimiter, None, options.header_rows).with_header_rows_joined(options.header_rows)
        else:
            table = read_table(text, delimiter, lambda row: is_known_header(row, options))
    except FormatError as error:
        if "cells where" in error.cause and error.line <= 6:
            error.readings = [Reading({"header_rows": 2}, "if the titles take two rows")] if error.line <= 2 else []
            if not options.format:
                error.readings.append(Reading({"format": "sets"}, "if each row lists one set's members"))
        raise
    if table.cells.shape[1] < 2:
        others = [name for name, mark in SEPARATORS.items() if mark in table.row(0)[0] and mark != "\n"]
        raise table.error(0, "the table has only one column. Check its delimiter.", *readings_for("delimiter", *others))
    return table


def _without_repeated_titles(table: InputTable) -> InputTable:
    """As in files that were joined end to end."""
    rows = np.flatnonzero(table.cells[:, 0] == table.cells[0, 0])[1:]
    repeats = rows[(table.cells[rows] == table.cells[0]).all(axis=1)]
    if not len(repeats) or all(map(is_number, table.row(0))):
        return table
    table.text.left_out.append("the titles where they come again")
    return table.select_rows(np.delete(np.arange(len(table.cells)), repeats))


def evident_header(table: InputTable, options: ReadOptions) -> bool | None:
    """None where the first row could as well be data."""
    first, columns = table.row(0), TableColumns.from_table(replace(table, cells=table.cells[1:51]), False)
    if is_known_header(first, options):
        return True
    if len(table.cells) == 1:
        return (
            False if any(map(is_number, first)) else any(role_of(cell) in ("set", "element") for cell in first) or None
        )
    if not first[0] and all(first[1:]) and BLANK not in table.cells[1:, 0]:
        return True
    for column, cell in enumerate(first):
        is_word = not is_number(cell) and not is_missing(cell)
        are_marks = mark_of(cell) == OTHER and columns.holds_marks(column)
        are_numbers = columns.is_numeric(column) and any(map(is_number, columns.sample_words(column)))
        if (
            is_word
            and (are_marks or (are_numbers and mark_of(cell) == OTHER))
            and (columns.row_count > 1 or column > 1)
        ):
            return True
    has_corner = role_of(first[0]) in ("set", "element") or any(hints_at(first[0], hint) for hint in ("id", "person"))
    if has_corner and table.cells[0, 0] not in table.cells[1:] and len(first) > 2 and all(map(is_number, first[1:])):
        return True
    if has_corner and TableColumns.from_table(table, True).echo_columns:
        return True
    if all(columns.holds_marks(column) for column in columns.indices[1:]) and OTHER in map(mark_of, first[1:]):
        return True
    if counts_up(first) and len(first) > 3 and options.radius is not None:  # as pandas titles a bare array
        return None
    if (table.cells[1:] == table.cells[0]).any() or any(map(is_number, first)):
        return False
    if all(mark_of(cell) != OTHER for cell in first[1:]) and len(first) > 2:
        return has_corner
    return has_corner or any(role_of(cell) not in (None, "x", "y") for cell in first) or None


def _kind_of(columns: TableColumns, options: ReadOptions) -> str:
    has_pair = all(columns.with_role(role) or getattr(options, f"{role}_column") for role in ("set", "element"))
    has_distance = bool(options.distance_column or columns.with_role("distance"))
    are_pairs = has_pair and not any(columns.is_key(i) for role in ("set", "element") for i in columns.with_role(role))
    if options.tick is not None:
        return "matrix"
    if options.sites or options.x_column or options.coordinates or columns.body.text.origin == "geojson":
        return "places"
    marks = [i for i in columns.indices if columns.holds_marks(i)]
    if has_coordinates(columns) and not (has_distance or are_pairs) and (options.radius is not None or len(marks) < 2):
        return "pairs" if has_pair and options.radius is None else "places"
    if options.radius is not None or options.distance_column or (has_distance and (has_pair or len(marks) < 2)):
        return "distances"
    if options.covered_column or options.separator:
        return "pairs"
    if options.items is not None or options.sets_in:
        return "matrix"
    if has_pair and (len(marks) < 3 or are_pairs):
        return "pairs"
    if columns.marks[:, 1:].size and len(marks) < 2 and len(columns.headers) > 2:  # a matrix with strays, perhaps
        shares = (columns.marks <= YES).mean(axis=0)
        nearly = [i for i in columns.indices[1:] if shares[i] > (0.6 if columns.is_numeric(i) else 0.7)]
        return "matrix" if len(nearly) > 1 else "pairs"
    return "matrix" if len(marks) > 1 or (marks and not columns.headers[0]) else "pairs"


def _is_wide(columns: TableColumns, options: ReadOptions) -> bool:
    """A long table has two columns of names, in which names come again."""
    if options.items is not None or options.sets_in:
        return True
    if options.distance_column or (options.set_column and options.element_column):
        return False
    named = columns.with_role("set") or options.set_column, columns.with_role("element") or options.element_column
    if len(columns.with_role("distance")) == 1 and len(columns.headers) > 2:
        return False
    words = [i for i in columns.indices if not columns.is_numeric(i, 0.6)]
    numbers = [i for i in columns.indices if i not in words and not columns.is_counter(i)]
    if all(named) and len(columns.with_role("set")) < 2 and len(columns.with_role("element")) < 2:
        return any(columns.is_key(i) for i in columns.with_role("element")) and len(numbers) > 3
    if len(words) > 1 and len(numbers) == 1:
        return False
    if not columns.has_header and not words:
        return len(columns.headers) > 3 or columns.distinct_count(0) == columns.distinct_count(1) == columns.row_count
    keys = words or [0]
    return any(map(columns.is_key, keys)) or (
        len(words) == 1 and len(numbers) > 3 and columns.depends_on(numbers[0], keys[0])
    )
