"""This module describes wide tables: 0/1 matrices, surveys, and tables with a column of distances for each place.

A wide table has a column for each set and a row for each element, or the other way round. Those columns are called its
items, and `wide_items.py` picks them. One further column may name the rows, and others may hold weights or costs.
"""

import numpy as np

from harness.readers.columns import OTHER, TableColumns
from harness.readers.detection.amounts import find_amount_columns
from harness.readers.detection.common_readings import reading_with_axes, reading_with_sides
from harness.readers.detection.evidence import count_distinct_pairs, is_mostly_numeric
from harness.readers.detection.totals import without_summary_rows
from harness.readers.detection.wide_items import (
    find_distance_items,
    find_matrix_items,
    record_item_guesses,
    resolve_items_option,
)
from harness.readers.headers import role_of
from harness.readers.layout import SIDES, Layout
from harness.readers.options import ReadOptions
from harness.readers.readings import Reading, readings_for
from harness.readers.table import BLANK

_MIN_SHARE_OF_NON_MARKS = 0.3  # above this, the first column of a matrix may name the rows
_MIN_CODE_DIGITS = 5  # integers this long in the first column are codes, and not distances
_MAX_COLUMNS_TO_COMPARE_ROWS = 499
_MIN_FILLED_SHARE_OF_TRIANGLE = 0.8
_MAX_LONG_READINGS = 2


def describe_wide_table(columns: TableColumns, options: ReadOptions, format_name: str) -> Layout:
    """Return the layout of a table with a column for each set or element. `format_name` is "matrix" or "distances"."""
    if options.set_column and options.element_column:
        cause = "both a set column and an element column are named, but in a wide table only one column names the rows."
        raise columns.error(cause, Reading({"format": "pairs"}, "for pairs"))
    user_items = resolve_items_option(columns, options)
    column_by_role = find_amount_columns(columns, options, ("weight",))
    name_column = _find_name_column(columns, options, format_name, [*column_by_role.values(), *user_items])
    rows_are_sets = bool(options.set_column) or (name_column in columns.with_role("set") and not options.element_column)
    sets_in = options.sets_in or ("rows" if rows_are_sets else "columns")
    if options.total_row != "no":
        columns = without_summary_rows(columns, name_column, format_name)

    layout = Layout(format_name, "wide", columns=columns, role_columns=column_by_role, sets_in=sets_in)
    if name_column is not None:
        layout.role_columns[_role_of_rows(layout)] = name_column
    _assign_amounts(layout, options, name_column)
    unassigned = [column for column in columns.indices if column not in layout.role_columns.values()]
    _assign_items(layout, options, user_items, unassigned)

    if format_name == "distances":
        layout.is_mirrored = _distances_hold_both_ways(layout, options, name_column)
        _refuse_unclear_origins(layout, options, name_column)
        if not user_items and not options.sets_in:
            _record_wide_shape_guess(layout, unassigned)
    _record_orientation_guess(layout, options, name_column)
    if format_name == "distances":
        _record_distances_guess(layout, options, name_column)
    if options.items is None and columns.has_header:
        record_item_guesses(layout, unassigned)
    return layout


def _role_of_rows(layout: Layout) -> str:
    """Return what each row of the table is: "set" or "element"."""
    return "set" if layout.sets_in == "rows" else "element"


def _find_name_column(columns: TableColumns, options: ReadOptions, format_name: str, used: list[int]) -> int | None:
    """Return the column that names the rows, or None if there is none. `used` are the known weights and items.

    Rows with the same name count as one. So a column in which names repeat is accepted only if its header says that
    it holds sets or elements, or if those rows are exact copies of each other.
    """
    name_option = options.set_column or options.element_column
    if name_option:
        return columns.index_of(name_option, "name")
    if columns.tick is not None:
        return _find_name_column_under_tick_rule(columns, used)

    eligible = [
        column for column in columns.indices if column not in used and (column == 0 or not columns.holds_marks(column))
    ]
    text_columns = [
        column for column in eligible if not is_mostly_numeric(columns, column) and not columns.holds_marks(column)
    ]
    by_header = [
        column
        for column in eligible
        if (column in text_columns or column == 0) and columns.has_header and role_of(columns.headers[column]) in SIDES
    ]
    if by_header:
        column = by_header[0]
        is_one_of_the_sets = columns.holds_marks(column) and len(columns.with_role("set")) > 1
        if not is_one_of_the_sets:
            return column if format_name == "matrix" or column in text_columns or columns.is_key(column) else None
    return _find_name_column_by_content(columns, format_name, eligible, text_columns)


def _find_name_column_under_tick_rule(columns: TableColumns, used: list[int]) -> int | None:
    """Return the column that names the rows when the user has given a rule for ticks, or None if there is none.

    Any column could then hold ticks, so only the first column, or one headed like an ID or a person, is considered.
    """
    candidates = [
        column
        for column in columns.indices
        if column not in used and (columns.is_counter(column) or columns.hints_at(column, "person"))
    ]
    if 0 not in used and (used or not columns.is_numeric(0) or not columns.headers[0]):
        candidates.append(0)
    return next(filter(columns.is_key, candidates), None)


def _find_name_column_by_content(
    columns: TableColumns, format_name: str, eligible: list[int], text_columns: list[int]
) -> int | None:
    """Return the likeliest of the `eligible` columns that tells all distinct rows apart, or None if none does.

    `text_columns` are those of the eligible columns that hold neither numbers nor marks.
    """
    # The candidates are listed from the best to the worst.
    candidates = [column for column in text_columns if column == 0 or not columns.headers[column]]
    candidates += [
        column
        for column in eligible
        if columns.is_counter(column) or columns.hints_at(column, "person") or not columns.headers[column]
    ]
    if 0 in eligible and _first_column_may_name_rows(columns, format_name):
        candidates.append(0)
    candidates += text_columns

    distinct_row_count = None
    if len(columns.headers) <= _MAX_COLUMNS_TO_COMPARE_ROWS:
        distinct_row_count = len(np.unique(columns.body.cells, axis=0))
    for column in candidates:
        if columns.is_key(column) or (column in text_columns and columns.distinct_count(column) == distinct_row_count):
            return column
    return None


def _first_column_may_name_rows(columns: TableColumns, format_name: str) -> bool:
    """Return whether the first column holds many non-marks (in a matrix) or long numeric codes (among distances)."""
    if format_name == "matrix":
        return bool((columns.marks[:, 0] == OTHER).mean() > _MIN_SHARE_OF_NON_MARKS)
    return columns.has_header and all(
        cell.isdecimal() and len(cell) >= _MIN_CODE_DIGITS for cell in columns.sample_words(0)
    )


def _assign_amounts(layout: Layout, options: ReadOptions, name_column: int | None) -> None:
    """Record where the costs are: in a column if the rows are sets, and otherwise in a row.

    A column of weights is refused if the rows are sets.
    """
    columns = layout.table
    if layout.sets_in == "rows":
        if "weight" in layout.role_columns:
            header = columns.headers[layout.role_columns["weight"]]
            cause = f"the rows are sets, and only elements have weights. Remove the column {header!r}."
            raise columns.error(cause, Reading({"sets_in": "columns"}, "if the rows are elements"))
        layout.role_columns |= find_amount_columns(columns, options, ("cost",))
    elif name_column is not None:
        layout.cost_row = _find_cost_row(layout, options, name_column)


def _find_cost_row(layout: Layout, options: ReadOptions, name_column: int) -> int | None:
    """Return the first row that the option `costs` names or that is called cost or price, or None if there is none.

    In a 0/1 matrix, a row that the user did not name must also have at least two cells that are not marks.
    """
    columns = layout.table
    requested_name = None if options.costs is None else options.costs.casefold()
    for row, name in enumerate(columns.body.column(name_column)):
        if name.casefold() == requested_name:
            return row
        if name.casefold() in ("cost", "costs", "price"):
            holds_amounts = layout.format != "matrix" or (columns.marks[row] == OTHER).sum() > 1
            return row if holds_amounts else None
    return None


def _assign_items(layout: Layout, options: ReadOptions, user_items: list[int], unassigned: list[int]) -> None:
    """Set the layout's items: `user_items` if there are any, or else those found among the `unassigned` columns."""
    columns = layout.table
    if user_items:
        layout.items = [column for column in user_items if column not in layout.role_columns.values()]
    elif layout.format == "matrix":
        layout.items = find_matrix_items(layout, unassigned)
    else:
        layout.items = find_distance_items(columns, options, unassigned)
    headers = [columns.headers[column] for column in layout.items]
    if not headers or len(set(headers)) < len(headers) or "" in headers:
        raise columns.error("each column of a matrix needs a name of its own. Rename the blank or repeated one.")


def _distances_hold_both_ways(layout: Layout, options: ReadOptions, name_column: int | None) -> bool:
    """Return whether the table is square, with the same places on both axes, and the user says it is undirected.

    A square table that is blank on one side of its diagonal may mean that too, so it is refused until the user says.
    """
    columns = layout.table
    row_names = [] if name_column is None else columns.body.column(name_column)
    if row_names != [columns.headers[column] for column in layout.items]:
        if options.directed:
            fix = f"Leave out {options.as_typed('directed', options.directed)}."
            raise columns.error(f"the rows and the columns are not the same places in the same order. {fix}")
        return False
    if options.directed:
        return options.directed == "no"

    place_count = len(layout.items)
    is_filled = columns.body.cells[:, layout.items] != BLANK
    filled_counts = np.count_nonzero(np.triu(is_filled, 1)), np.count_nonzero(np.tril(is_filled, -1))
    one_half_is_filled = max(filled_counts) > _MIN_FILLED_SHARE_OF_TRIANGLE * place_count * (place_count - 1) / 2
    if place_count > 2 and one_half_is_filled and min(filled_counts) == 0:
        raise columns.ambiguous(
            "one half of the table is blank.",
            Reading({"directed": "no"}, "if it mirrors the other"),
            Reading({"directed": "yes"}),
        )
    return False


def _user_settled_orientation(options: ReadOptions) -> bool:
    """Return whether an option says which of the rows and the columns are the sets."""
    return bool(options.sets_in or options.set_column or options.element_column)


def _refuse_unclear_origins(layout: Layout, options: ReadOptions, name_column: int | None) -> None:
    """Refuse distances whose rows are headed like origins or destinations, unless the columns are the same places."""
    columns = layout.table
    if name_column is None or _user_settled_orientation(options) or not columns.hints_at(name_column, "start", "end"):
        return
    if {columns.headers[column] for column in layout.items} != set(columns.sample_words(name_column)):
        raise columns.ambiguous(
            "the sites may be the rows or the columns.", *readings_for("sets_in", "rows", "columns")
        )


def _record_wide_shape_guess(layout: Layout, unassigned: list[int]) -> None:
    """Record as a guess that a table of distances is wide, if two repeating columns could be a long table's sides."""
    columns = layout.table
    repeating = [column for column in unassigned if not columns.is_key(column) and columns.distinct_count(column) > 1]
    repeating_text = [column for column in repeating if not is_mostly_numeric(columns, column)]
    if not repeating_text:
        return
    set_column = repeating_text[0]
    distance_column = next((column for column in layout.items if columns.hints_at(column, "span")), layout.items[0])

    rivals = []
    for element_column in (*repeating_text[1:], *repeating):
        if element_column in (set_column, distance_column):
            continue
        each_row_is_a_new_pair = count_distinct_pairs(columns, set_column, element_column) == columns.row_count
        lists_most_pairs = (
            columns.distinct_count(set_column) * columns.distinct_count(element_column) < 2 * columns.row_count
        )
        if each_row_is_a_new_pair and lists_most_pairs:
            sides = reading_with_sides(columns, set_column, element_column).flags
            rivals.append(
                Reading(sides | {"distance_column": columns.option_value(distance_column)}, "if each row is one pair")
            )
    if rivals:
        assumed = "the table has a column of distances for each set"
        columns.guess(assumed, {"sets_in": layout.sets_in}, *rivals[:_MAX_LONG_READINGS])


def _record_orientation_guess(layout: Layout, options: ReadOptions, name_column: int | None) -> None:
    """Record as a guess whether the sets are the rows or the columns, unless that is certain.

    It is certain if an option or a usual header in the corner says it. It is also certain for a 0/1 matrix without any
    names, because the problem itself is to choose k columns.
    """
    columns = layout.table
    is_bare_matrix = layout.format == "matrix" and name_column is None and not columns.has_header
    if (
        is_bare_matrix
        or _user_settled_orientation(options)
        or columns.has_usual_header(name_column, _role_of_rows(layout))
    ):
        return
    opposite = "columns" if layout.sets_in == "rows" else "rows"
    transposed = Reading({"sets_in": opposite}, f"if they are the {opposite}")
    columns.guess(f"the sets to choose from are the {layout.sets_in}", {"sets_in": layout.sets_in}, transposed)


def _record_distances_guess(layout: Layout, options: ReadOptions, name_column: int | None) -> None:
    """Record as a guess that two or three columns of numbers hold distances, since they could be coordinates."""
    columns = layout.table
    if len(layout.items) not in (2, 3) or not columns.has_header:
        return
    if (
        options.format
        or options.items
        or options.sets_in
        or columns.has_usual_header(name_column, _role_of_rows(layout))
    ):
        return
    as_coordinates = reading_with_axes(columns, layout.items[0], layout.items[1], "for coordinates")
    columns.guess(f"{columns.quote_headers(layout.items)} hold distances", {"format": "distances"}, as_coordinates)
