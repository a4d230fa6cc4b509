"""This module finds the column of a table of pairs that says, with yes or no, whether the set covers the element."""

from harness.readers.columns import NEGATIVE_WORD, YES
from harness.readers.detection.evidence import count_distinct_pairs
from harness.readers.detection.roles import unassigned_columns
from harness.readers.layout import SIDES, Layout
from harness.readers.options import NONE, ReadOptions
from harness.readers.readings import RADIUS_PLACEHOLDER, Reading, readings_for

_AS_DISTANCES = Reading({"radius": RADIUS_PLACEHOLDER}, "if it is a distance")


def assign_covered_column(layout: Layout, options: ReadOptions) -> None:
    """Give the role `covered` to the column that says whether a pair counts, if one clearly does.

    The table is refused if some column may say so but that is not clear. A column that describes only the set or only
    the element is no such column, unless its header says otherwise or the table lists every possible pair.
    """
    columns = layout.table
    unassigned = unassigned_columns(layout)
    yes_no_columns = [
        column for column in unassigned if columns.holds_marks(column) and (columns.marks[:, column] != YES).any()
    ]
    by_header = [column for column in yes_no_columns if columns.hints_at(column, "flag")]
    lists_every_pair = _lists_every_pair(layout)

    if len(by_header) == 1 or (len(yes_no_columns) == 1 and lists_every_pair):
        chosen = (by_header or yes_no_columns)[0]
        layout.role_columns["covered"] = chosen
        if not lists_every_pair and columns.headers[chosen].casefold() != "covered":
            assumed = f"{columns.quote_headers([chosen])} says whether a pair counts"
            columns.guess(
                assumed, {"covered_column": columns.option_value(chosen)}, *readings_for("covered_column", NONE)
            )
        return

    candidates = by_header or [column for column in yes_no_columns if not _describes_one_side(layout, column)]
    if candidates:
        readings = readings_for("covered_column", *map(columns.option_value, candidates), NONE)
        raise columns.ambiguous(f"{columns.quote_headers(candidates)} may say whether a pair counts.", *readings)

    if not lists_every_pair:
        candidates = [column for column in unassigned if _may_rule_out_pairs(layout, column)]
        if candidates:
            readings = [*readings_for("covered_column", *map(columns.option_value, candidates), NONE), _AS_DISTANCES]
            raise columns.ambiguous(
                f"{columns.quote_headers(candidates)} may say that some pairs do not count.", *readings
            )
    elif unassigned and not options.format:
        readings = [Reading({"covered_column": columns.option_value(column)}, "if 0 is no") for column in unassigned]
        headers = columns.quote_headers(unassigned)
        cause = f"every set is paired with every element, so {headers} must say which pairs count."
        raise columns.ambiguous(cause, _AS_DISTANCES, *readings)


def _lists_every_pair(layout: Layout) -> bool:
    """Return whether the table has a row for every combination of a set and an element, and at least two of each."""
    columns = layout.table
    set_column = layout.role_columns["set"]
    element_column = layout.role_columns["element"]
    set_count = columns.distinct_count(set_column)
    element_count = columns.distinct_count(element_column)
    possible_pair_count = set_count * element_count
    if layout.multi_valued_role or min(set_count, element_count) < 2 or columns.row_count < possible_pair_count:
        return False
    return count_distinct_pairs(columns, set_column, element_column) == possible_pair_count


def _describes_one_side(layout: Layout, column: int) -> bool:
    """Return whether the column's value follows from the set alone or from the element alone."""
    return any(layout.table.depends_on(column, layout.role_columns[side]) for side in SIDES)


def _may_rule_out_pairs(layout: Layout, column: int) -> bool:
    """Return whether the column describes the pair, and on some rows holds 0 or a word such as "no" or "uncovered"."""
    columns = layout.table
    if columns.is_counter(column) or column in columns.with_role("distance") or _describes_one_side(layout, column):
        return False
    return any(NEGATIVE_WORD.fullmatch(cell) for cell in columns.sample_words(column))
