"""This module describes long tables, which have a set and an element on each row, and perhaps their distance.

Columns get their roles from the user's options first, then from their headers, and last from their content and order.
"""

import itertools
import re

from harness.readers.columns import TableColumns
from harness.readers.detection.amounts import find_amount_columns
from harness.readers.detection.covered_column import assign_covered_column
from harness.readers.detection.evidence import is_mostly_numeric
from harness.readers.detection.multi_valued import assign_multi_valued_column
from harness.readers.detection.roles import check_one_role_per_column, unassigned_columns
from harness.readers.detection.sides import record_side_guesses, settle_order_of_sides
from harness.readers.headers import role_of
from harness.readers.layout import SIDES, Layout
from harness.readers.options import NONE, ReadOptions
from harness.readers.readings import RADIUS_PLACEHOLDER, Reading, readings_for

_MAX_COLUMNS_PROPOSED = 4
_MAX_ASSIGNMENTS_PROPOSED = 12


def describe_long_table(columns: TableColumns, options: ReadOptions, format_name: str) -> Layout:
    """Return the layout of a table with a row for each pair. `format_name` is "pairs" or "distances"."""
    layout = Layout(format_name, "long", columns=columns, role_columns=find_amount_columns(columns, options))
    _assign_roles_by_option(layout, options)
    _assign_roles_by_header(layout)
    if format_name == "pairs" and options.separator != NONE:
        assign_multi_valued_column(layout, options)
    if not any(side in layout.role_columns for side in SIDES):
        _assign_respondents_as_elements(layout)
    a_side_is_named = any(side in layout.role_columns for side in SIDES)
    _assign_roles_by_content(layout, options)
    check_one_role_per_column(layout)

    if not (options.set_column or options.element_column or layout.multi_valued_role):
        settle_order_of_sides(layout, options, a_side_is_named)
    if format_name == "pairs" and "element" in layout.role_columns and not options.covered_column:
        assign_covered_column(layout, options)
    if all(side in layout.role_columns for side in SIDES):
        record_side_guesses(layout, options)
    if "distance" in layout.role_columns and not options.distance_column:
        _record_distance_column_guess(layout)
    return layout


def _required_roles(layout: Layout) -> tuple[str, ...]:
    """Return the roles that need a column: set and element, and also distance in a table of distances."""
    return (*SIDES, "distance") if layout.format == "distances" else SIDES


def _assign_roles_by_option(layout: Layout, options: ReadOptions) -> None:
    """Give their roles to the columns that the user has named."""
    for role in (*SIDES, "covered", "distance"):
        name = getattr(options, f"{role}_column")
        if name not in (None, NONE):
            layout.role_columns[role] = layout.table.index_of(name, role)


def _assign_roles_by_header(layout: Layout) -> None:
    """Give each open role the column whose header suggests it, if there is only one such column and it is unused."""
    for role in _required_roles(layout):
        if role in layout.role_columns:
            continue
        column = layout.table.find_role(role, None)
        if column is not None and column not in layout.role_columns.values():
            layout.role_columns[role] = column


def _assign_respondents_as_elements(layout: Layout) -> None:
    """Take the elements from the first unused column whose header speaks of a survey's respondents, if there is one."""
    for column in unassigned_columns(layout):
        if re.match("(?i)respond|participant|panelist", layout.table.headers[column]):
            layout.role_columns["element"] = column
            return


def _assign_roles_by_content(layout: Layout, options: ReadOptions) -> None:
    """Give the open roles their columns by what the columns hold and then by their order, or refuse the table."""
    columns = layout.table
    if layout.format == "distances" and "distance" not in layout.role_columns:
        _assign_distance_column(layout)
    open_roles = [role for role in _required_roles(layout) if role not in layout.role_columns]
    if layout.multi_valued_role and "element" in open_roles:
        open_roles.remove("element")  # each row is then an element
    if not open_roles:
        return

    unassigned = unassigned_columns(layout)
    candidates = [
        column for column in unassigned if role_of(columns.headers[column]) not in ("distance", "weight", "x", "y")
    ]
    if "distance" in open_roles:
        if not any(map(columns.is_numeric, candidates)):
            fix = "Give them as plain numbers, or if each row is a pair that counts, leave out the radius."
            raise columns.error(f"no column holds distances or coordinates. {fix}")
    else:
        # Only names are wanted, so where there are too many columns, drop those of marks and then those of numbers.
        if len(candidates) > len(open_roles):
            candidates = [column for column in candidates if not columns.holds_marks(column)]
        if len(candidates) > len(open_roles):
            candidates = [column for column in candidates if not columns.is_numeric(column)]

    dropped = [column for column in unassigned if column not in candidates]
    if len(candidates) != len(open_roles) or any(_numbers_may_be_names(columns, column) for column in dropped):
        raise columns.ambiguous(
            f"it is not clear what the columns {columns.quote_headers(columns.indices)} hold.",
            *_readings_as_numbers(columns, options),
            *_readings_for_open_roles(layout, open_roles),
        )
    layout.role_columns.update(zip(open_roles, candidates, strict=True))


def _assign_distance_column(layout: Layout) -> None:
    """Give the role `distance` its column if one stands out by holding numbers, by its header, or by both."""
    columns = layout.table
    unassigned = unassigned_columns(layout)
    by_content = [
        column for column in unassigned if is_mostly_numeric(columns, column) and not columns.is_counter(column)
    ]
    by_header = [
        column for column in unassigned if columns.hints_at(column, "span") or column in columns.with_role("distance")
    ]
    by_both = [column for column in by_content if column in by_header]
    likeliest = by_both or by_content or by_header
    if len(likeliest) == 1:
        layout.role_columns["distance"] = likeliest[0]


def _numbers_may_be_names(columns: TableColumns, column: int) -> bool:
    """Return whether a column of numbers may name the sets or the elements, as a column of order numbers does.

    Its header must suggest a code, its values must repeat, and no column of text may correspond to it one to one.
    """
    if not columns.hints_at(column, "code") or columns.holds_marks(column) or columns.is_key(column):
        return False
    text_columns = [other for other in columns.indices if not columns.is_numeric(other)]
    return not any(columns.depends_on(column, other) and columns.depends_on(other, column) for other in text_columns)


def _readings_as_numbers(columns: TableColumns, options: ReadOptions) -> list[Reading]:
    """Return the readings of an unclear table as distances or as a survey's answers, where its cells allow them."""
    if options.radius is not None:
        return []
    readings = []
    column_count = len(columns.headers)
    if sum(map(columns.is_numeric, columns.indices)) >= max(2, column_count - 2):
        readings.append(Reading({"radius": RADIUS_PLACEHOLDER}, "if they are distances"))
    if column_count > 2 and columns.is_key(0):
        ratings = [cell for column in columns.indices[1:] for cell in columns.sample_words(column) if cell.isdecimal()]
        rule = f">={max(ratings, key=int)}" if ratings else "any"
        readings.append(Reading({"tick": rule}, "or another rule if they are answers"))
    return readings


def _readings_for_open_roles(layout: Layout, open_roles: list[str]) -> list[Reading]:
    """Return ways to give each open role a column, starting with columns whose values repeat and look like names."""
    columns = layout.table

    def unlikeliness(column: int) -> tuple[bool, bool]:
        """Return a sort key that puts columns without repeated values last, and plain numbers after names."""
        holds_plain_numbers = columns.is_numeric(column) and not columns.hints_at(column, "code")
        return columns.is_key(column), holds_plain_numbers

    likeliest = sorted(unassigned_columns(layout), key=unlikeliness)[:_MAX_COLUMNS_PROPOSED]
    assignments = itertools.permutations(likeliest, len(open_roles))
    return [
        Reading(
            {
                f"{role}_column": columns.option_value(column)
                for role, column in zip(open_roles, assignment, strict=True)
            }
        )
        for assignment in itertools.islice(assignments, _MAX_ASSIGNMENTS_PROPOSED)
    ]


def _record_distance_column_guess(layout: Layout) -> None:
    """Record the choice of the distance column as a guess, unless its header says that it holds distances."""
    columns = layout.table
    chosen = layout.role_columns["distance"]
    if chosen in columns.with_role("distance"):
        return
    rivals = [
        columns.option_value(column)
        for column in columns.indices
        if column != chosen and is_mostly_numeric(columns, column)
    ]
    assumed = f"the distances are in {columns.headers[chosen]!r}"
    columns.guess(assumed, {"distance_column": columns.option_value(chosen)}, *readings_for("distance_column", *rivals))
