"""This module decides whether a table holds pairs, a 0/1 matrix, distances or places, and whether it is wide."""

from harness.readers.columns import YES, TableColumns
from harness.readers.detection.evidence import is_mostly_numeric
from harness.readers.detection.places import has_coordinates
from harness.readers.layout import SIDES
from harness.readers.options import ReadOptions

# A column with a few stray values still counts as part of a matrix if more than this share of its cells are marks.
_MIN_SHARE_OF_MARKS_AMONG_NUMBERS = 0.6
_MIN_SHARE_OF_MARKS_AMONG_WORDS = 0.7


def detect_table_format(columns: TableColumns, options: ReadOptions) -> str:
    """Return "pairs", "matrix", "distances" or "places", judging by the options, the headers and the cells."""
    if options.tick is not None:
        return "matrix"
    if options.sites or options.x_column or options.coordinates or columns.body.text.origin == "geojson":
        return "places"

    has_radius = options.radius is not None
    has_both_sides = _has_set_and_element_columns(columns, options)
    has_distance_column = bool(options.distance_column or columns.with_role("distance"))
    both_sides_repeat = has_both_sides and not any(
        columns.is_key(column) for side in SIDES for column in columns.with_role(side)
    )
    mark_column_count = sum(columns.holds_marks(column) for column in columns.indices)

    may_be_places = not (has_distance_column or both_sides_repeat) and (has_radius or mark_column_count < 2)
    if may_be_places and has_coordinates(columns):
        return "pairs" if has_both_sides and not has_radius else "places"
    if has_radius or options.distance_column:
        return "distances"
    if has_distance_column and (has_both_sides or mark_column_count < 2):
        return "distances"
    if options.covered_column or options.separator:
        return "pairs"
    if options.items is not None or options.sets_in:
        return "matrix"
    if both_sides_repeat or (has_both_sides and mark_column_count < 3):
        return "pairs"
    return "matrix" if _looks_like_matrix(columns, mark_column_count) else "pairs"


def _has_set_and_element_columns(columns: TableColumns, options: ReadOptions) -> bool:
    """Return whether both the sets and the elements have a column that a header or an option points to."""
    return all(columns.with_role(side) or getattr(options, f"{side}_column") for side in SIDES)


def _looks_like_matrix(columns: TableColumns, mark_column_count: int) -> bool:
    """Return whether the cells suggest a 0/1 matrix, given how many columns hold nothing but marks."""
    if mark_column_count > 1:
        return True
    if len(columns.headers) <= 2:
        return mark_column_count == 1 and not columns.headers[0]

    mark_shares = (columns.marks <= YES).mean(axis=0)  # NO and YES are the two lowest codes
    nearly_mark_column_count = 0
    for column in columns.indices[1:]:
        threshold = _MIN_SHARE_OF_MARKS_AMONG_NUMBERS if columns.is_numeric(column) else _MIN_SHARE_OF_MARKS_AMONG_WORDS
        if mark_shares[column] > threshold:
            nearly_mark_column_count += 1
    return nearly_mark_column_count > 1


def distances_are_wide(columns: TableColumns, options: ReadOptions) -> bool:
    """Return whether a table of distances has a column for each site or point (wide), or a row for each pair (long).

    A long table is known by its two columns of names, in which the names repeat.
    """
    if options.items is not None or options.sets_in:
        return True
    if options.distance_column or (options.set_column and options.element_column):
        return False
    if len(columns.with_role("distance")) == 1 and len(columns.headers) > 2:
        return False

    text_columns = [column for column in columns.indices if not is_mostly_numeric(columns, column)]
    number_columns = [
        column for column in columns.indices if column not in text_columns and not columns.is_counter(column)
    ]
    has_many_number_columns = len(number_columns) > 3
    if _has_set_and_element_columns(columns, options) and all(len(columns.with_role(side)) < 2 for side in SIDES):
        return has_many_number_columns and any(map(columns.is_key, columns.with_role("element")))
    if len(text_columns) > 1 and len(number_columns) == 1:
        return False
    if not columns.has_header and not text_columns:
        return len(columns.headers) > 3 or columns.distinct_count(0) == columns.distinct_count(1) == columns.row_count

    name_columns = text_columns or [0]
    if any(map(columns.is_key, name_columns)):
        return True
    # A wide table may list a place twice, and then gives it the same distances both times.
    return len(text_columns) == 1 and has_many_number_columns and columns.depends_on(number_columns[0], text_columns[0])
