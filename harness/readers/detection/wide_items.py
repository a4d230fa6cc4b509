"""This module picks the items of a wide table: the columns that are each a set or each an element.

The other columns describe the rows, as a respondent's age or a zone's population does.
"""

import fnmatch
import re
from collections import Counter

import numpy as np

from harness.readers.columns import NO, OTHER, YES, TableColumns
from harness.readers.decimals import is_number, read_numbers
from harness.readers.detection.evidence import is_mostly_numeric
from harness.readers.headers import is_total, position_of
from harness.readers.layout import SIDES, Layout
from harness.readers.options import ReadOptions
from harness.readers.readings import Reading

_MIN_ROWS_FOR_A_PATTERN = 6  # among fewer rows, a pattern such as a column of ones is no surprise
_MAX_COORDINATE_COLUMNS = 3
_NARROW_BAND_RATIO = 1.3  # of a column's largest value to its smallest
# These are limits on a column's stray cells, which hold something other than a mark, as a share of all its cells.
_MAX_STRAY_SHARE = 0.1  # for an item in which no cell says no
_MAX_STRAY_SHARE_WITH_NO = 0.5  # for an item in which some cell says no
_MAX_STRAY_SHARE_OF_COUNTS = 0.9  # for a column of numbers that may be counts or ratings
_RANGE_SEPARATOR = re.compile(r"\.\.|(?<=\d)-(?=\d)|:")  # as in 3..9, 3-9 or Tea:Milk
_HEADER_SUFFIX = re.compile(r"[\W_]*\d+$|(?<=\w)(_| - | / |\[|: ).*")  # what follows the stem in `Site 3` or `Q5_tea`


def resolve_items_option(columns: TableColumns, options: ReadOptions) -> list[int]:
    """Return the columns that the option `items` selects, in the table's order. The list is empty if it is not set."""
    names = options.items or ()
    if isinstance(names, str):
        is_one_header = position_of(columns.headers, names) is not None  # a header may contain commas
        names = (names,) if is_one_header else tuple(names.split(","))
    return sorted({column for name in names for column in _columns_selected_by(columns, name)})


def _columns_selected_by(columns: TableColumns, name: str) -> list[int]:
    """Return the columns meant by a header, a number, a range such as `3..9`, or a pattern such as `Q5_*`."""
    if position_of(columns.headers, name) is None:
        range_ends = [position_of(columns.headers, end) for end in _RANGE_SEPARATOR.split(name)]
        if len(range_ends) == 2:
            start, end = range_ends
            if start is not None and end is not None:
                return list(range(min(start, end), max(start, end) + 1))
        pattern = name.strip().lower()
        matches = [
            column for column in columns.indices if fnmatch.fnmatchcase(columns.headers[column].lower(), pattern)
        ]
        if matches:
            return matches
    return [columns.index_of(name, "item")]  # raises an error if there is no such column


def find_distance_items(columns: TableColumns, options: ReadOptions, candidates: list[int]) -> list[int]:
    """Return the candidate columns that hold distances. Refuse the table if none does or they may be coordinates."""
    descriptive = {
        column
        for column in candidates
        if columns.hints_at(column, "amount", "summary", "price", "id") or columns.is_counter(column)
    }
    descriptive.update(columns.with_role("weight"))
    if len(candidates) > 2 and not options.format:
        descriptive.update(columns.with_role("x"), columns.with_role("y"))
    items = [column for column in candidates if column not in descriptive and is_mostly_numeric(columns, column)]
    if not items:
        raise columns.error("no column holds distances. Give them as plain numbers, such as minutes, with no unit.")
    if _may_be_coordinates(columns, options, items) and not options.format:
        raise columns.ambiguous(
            f"it is not clear whether {columns.quote_headers(items)} hold coordinates or distances.",
            Reading({"format": "places"}, "for coordinates"),
            Reading({"format": "distances"}, "if each column is a site"),
        )
    return items


def _may_be_coordinates(columns: TableColumns, options: ReadOptions, items: list[int]) -> bool:
    """Return whether up to three columns of numbers could be coordinates, and not distances.

    They could if they have no headers or a negative value. Two columns also could if they have no missing value, and
    either all values lie beyond the radius or each column's values lie in a narrow band.
    """
    if len(items) > _MAX_COORDINATE_COLUMNS:
        return False
    cells = [cell for column in items for cell in columns.sample_words(column)]
    if not columns.has_header or any(cell.startswith("-") and is_number(cell) for cell in cells):
        return True
    if len(items) != 2 or columns.row_count < 3 or not all(map(is_number, cells)):
        return False
    values = read_numbers(columns.body, items, "distance", options, allow_missing=True, signed=True)
    lie_beyond_radius = values.min() > (options.radius or 0)
    lie_in_narrow_bands = (values.max(axis=0) < _NARROW_BAND_RATIO * values.min(axis=0)).all()
    return bool(lie_beyond_radius or lie_in_narrow_bands)


def find_matrix_items(layout: Layout, candidates: list[int]) -> list[int]:
    """Return the candidate columns that make up the 0/1 matrix. Refuse the table if it is not clear which do.

    A column with a stray word among its marks is included, so that the parser reports that word.
    """
    columns = layout.table
    marks = columns.marks if layout.cost_row is None else np.delete(columns.marks, layout.cost_row, axis=0)
    stray_shares = (marks == OTHER).mean(axis=0)
    has_no = (marks == NO).any(axis=0)
    items = [
        column for column in candidates if _is_column_of_marks(columns, column, stray_shares[column], has_no[column])
    ]

    count_columns = [
        column
        for column in candidates
        if column not in items and columns.is_numeric(column) and stray_shares[column] < _MAX_STRAY_SHARE_OF_COUNTS
    ]
    if len(count_columns) >= max(1, len(items)):
        readings = [Reading({"tick": ">=1"}, "or another rule for the cells that count")]
        if items:
            readings.append(_reading_with_items(columns, items, "to leave them out"))
        raise columns.ambiguous(f"{columns.quote_headers(count_columns)} hold numbers other than 0 and 1.", *readings)
    return _without_descriptive_columns(layout, items, is_ticked=marks == YES)


def _is_column_of_marks(columns: TableColumns, column: int, stray_share: float, has_no: bool) -> bool:
    """Return whether a column holds marks, given the share of its cells that are not marks, and whether any says no."""
    if stray_share == 0:
        return True
    has_few_strays = stray_share <= _MAX_STRAY_SHARE_WITH_NO if has_no else stray_share < _MAX_STRAY_SHARE
    return has_few_strays and not columns.hints_at(column, "about", "amount", "summary", "id", "price")


def _without_descriptive_columns(layout: Layout, items: list[int], is_ticked: np.ndarray) -> list[int]:
    """Return the items without the 0/1 columns that only describe the rows, such as "Total" or "complete".

    A column is dropped if both its header and its ticks suggest that. If only a descriptive header or a tick in every
    row suggests it, the table is refused, unless it has no headers or its corner says that the rows are sets or
    elements. `is_ticked` has a truth value for each cell of the table.
    """
    columns = layout.table
    always_ticked = {column for column in items if is_ticked[:, column].all()}
    headed_as_descriptive = {
        column
        for column in items
        if columns.hints_at(column, "about", "amount", "id") or column in columns.with_role("weight")
    }
    totals = {column for column in items if _is_total_column(columns, column, items, is_ticked)}
    dropped = totals | (always_ticked & headed_as_descriptive)
    items = [column for column in items if column not in dropped]

    corner_names_a_side = any(layout.role_columns.get(side) in columns.with_role(side) for side in SIDES)
    if not columns.has_header or corner_names_a_side:
        return items
    suspects = headed_as_descriptive
    if columns.row_count >= _MIN_ROWS_FOR_A_PATTERN:
        suspects = suspects | always_ticked
    doubtful = [column for column in items if column in suspects]
    if not doubtful:
        return items
    remaining = [column for column in items if column not in suspects]
    readings = [_reading_with_items(columns, remaining, "to leave them out")] if remaining else []
    readings.append(_reading_with_items(columns, items, "to use them"))
    raise columns.ambiguous(
        f"{columns.quote_headers(doubtful)} may describe the rows instead of being sets.", *readings
    )


def _is_total_column(columns: TableColumns, column: int, items: list[int], is_ticked: np.ndarray) -> bool:
    """Return whether the column is headed like a total, and is ticked in just the rows where another item is."""
    if not columns.has_header or not is_total(columns.headers[column]):
        return False
    other_items = [other for other in items if other != column]
    return bool((is_ticked[:, column] == is_ticked[:, other_items].any(axis=1)).all())


def _reading_with_items(columns: TableColumns, items: list[int], meaning: str) -> Reading:
    """Return the reading that takes these columns as the items. `meaning` describes that choice to the user."""
    return Reading({"items": columns.items_option(items)}, meaning)


def record_item_guesses(layout: Layout, candidates: list[int]) -> None:
    """Record as guesses that items which stand apart do count, and that numbers dropped for their header do not.

    `candidates` are the columns from which the layout's items were picked.
    """
    columns = layout.table
    items = layout.items
    confirming_options = {"items": columns.items_option(items)}

    outliers = _items_that_stand_apart(layout)
    has_usual_set_header = columns.has_usual_header(layout.role_columns.get("set"), "set")
    has_element_header = any(columns.headers[column].casefold() == "element" for column in layout.role_columns.values())
    if outliers and not has_usual_set_header and not has_element_header:
        remaining = [column for column in items if column not in outliers]
        without_outliers = _reading_with_items(columns, remaining, "to leave them out")
        columns.guess(
            f"{columns.quote_headers(outliers)} count like the other columns", confirming_options, without_outliers
        )

    if layout.format != "distances":
        return
    dropped = [
        column
        for column in candidates
        if column not in items and columns.hints_at(column, "summary", "price") and is_mostly_numeric(columns, column)
    ]
    if dropped:
        with_dropped = _reading_with_items(columns, sorted(items + dropped), "to use them")
        columns.guess(f"{columns.quote_headers(dropped)} hold no distances to a site", confirming_options, with_dropped)


def _items_that_stand_apart(layout: Layout) -> list[int]:
    """Return the items that differ from the rest, and so may describe the rows.

    These are the items whose headers lack the stem that others share, as `member` beside `Q5_tea` and `Q5_jam`.
    Failing that, they are the first two neighbouring columns of a matrix of which each row ticks exactly one, because
    such a pair divides the rows into two groups.
    """
    columns = layout.table
    items = layout.items
    stems = {column: _HEADER_SUFFIX.sub("", columns.headers[column]) for column in items}
    commonest_stem, stem_count = Counter(stems.values()).most_common(1)[0]
    if 1 < stem_count < len(items):
        return [column for column in items if stems[column] != commonest_stem]

    if layout.format != "matrix" or columns.row_count < _MIN_ROWS_FOR_A_PATTERN or len(items) <= 2:
        return []
    is_ticked = columns.marks[:, items] == YES
    is_opposite_of_next = (is_ticked[:, :-1] != is_ticked[:, 1:]).all(axis=0)
    if not is_opposite_of_next.any():
        return []
    first = int(is_opposite_of_next.argmax())
    return items[first : first + 2]
