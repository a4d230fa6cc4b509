"""This module decides which of a long table's two columns of names (its sides) is the sets and which the elements."""

import numpy as np

from harness.readers.columns import TableColumns
from harness.readers.containers import open_file_or_sheet
from harness.readers.detection.amounts import names_a_file
from harness.readers.detection.common_readings import reading_with_sides
from harness.readers.detection.roles import unassigned_columns
from harness.readers.headers import are_numbered_alike, role_of
from harness.readers.layout import Layout
from harness.readers.options import ReadOptions
from harness.readers.readings import Reading, readings_for
from harness.readers.table import delimiter_of, read_table


def settle_order_of_sides(layout: Layout, options: ReadOptions, a_side_is_named: bool) -> None:
    """Swap the set and element columns if the weights belong to the supposed sets, or refuse if the order is doubtful.

    `a_side_is_named` says that a header gave one of the columns its role. That settles the order, except for headers
    such as origin and destination, since the origins may be the sites or the people. Without weights to decide, the
    order is doubtful if there would be many more sites than points, or if the supposed elements are called groups.
    """
    columns = layout.table
    set_column = layout.role_columns["set"]
    element_column = layout.role_columns["element"]
    is_route = columns.hints_at(set_column, "start") and columns.hints_at(element_column, "end")
    if a_side_is_named and not is_route:
        return

    set_names = _distinct_names(columns, set_column)
    element_names = _distinct_names(columns, element_column)
    share_many_names = 2 * len(set_names & element_names) >= min(len(set_names), len(element_names))
    if layout.format == "pairs" and share_many_names and not options.format:
        _propose_graph(layout, is_route)

    weights_fit_sets, weights_fit_elements = _sides_that_weights_fit(layout, options, set_names, element_names)
    if weights_fit_sets != weights_fit_elements:
        if weights_fit_sets:
            layout.role_columns["set"] = element_column
            layout.role_columns["element"] = set_column
        return

    if is_route:
        has_too_many_sets = len(set_names) > len(element_names)
    else:
        has_too_many_sets = layout.format == "distances" and len(set_names) > 2 * len(element_names)
    elements_are_called_groups = columns.hints_at(element_column, "group") and not columns.hints_at(set_column, "group")
    if has_too_many_sets or elements_are_called_groups:
        cause = (
            f"the sets to choose from may be in {columns.headers[set_column]!r} ({len(set_names):,} names) "
            f"or in {columns.headers[element_column]!r} ({len(element_names):,} names)."
        )
        raise columns.ambiguous(
            cause, *readings_for("set_column", columns.option_value(element_column), columns.option_value(set_column))
        )


def _distinct_names(columns: TableColumns, column: int) -> set[str]:
    """Return the set of words that occur in this column, below the header."""
    return {columns.body.words[code] for code in np.unique(columns.body.cells[:, column]).tolist()}


def _propose_graph(layout: Layout, is_route: bool) -> None:
    """Raise the possibility that pairs whose two columns share their names are the edges of a graph.

    The table is refused, unless the names are numbers, which may coincide by chance, and the headers do not suggest
    edges. In that case a guess is recorded. `is_route` says that the headers are words such as source and target.
    """
    columns = layout.table
    set_column = layout.role_columns["set"]
    element_column = layout.role_columns["element"]
    as_graph = Reading({"format": "graph"}, "if a vertex covers itself and its neighbours")
    headers_match = columns.has_header and are_numbered_alike(
        columns.headers[set_column], columns.headers[element_column]
    )
    if is_route or headers_match or not columns.is_numeric(set_column):
        cause = "both columns hold the same names, so the rows may be the edges of a graph."
        raise columns.ambiguous(cause, as_graph, Reading({"format": "pairs"}))
    columns.guess("the rows are pairs of set and element, and not the edges of a graph", {"format": "pairs"}, as_graph)


def _sides_that_weights_fit(
    layout: Layout, options: ReadOptions, set_names: set[str], element_names: set[str]
) -> tuple[bool, bool]:
    """Return whether the weights could belong to the supposed sets, and whether they could belong to the elements.

    A column of weights fits a side if each name always has the same weight, and a file fits if it lists every name.
    """
    columns = layout.table
    if "weight" in layout.role_columns:
        weight_column = layout.role_columns["weight"]
        fit_sets = columns.depends_on(weight_column, layout.role_columns["set"])
        fit_elements = columns.depends_on(weight_column, layout.role_columns["element"])
        return fit_sets, fit_elements
    if names_a_file(options.weights, columns):
        weights_text = open_file_or_sheet(str(options.weights), options)
        weights_table = read_table(weights_text, delimiter_of(weights_text, ReadOptions()), lambda row: False)
        listed_names = set(weights_table.words)
        return set_names <= listed_names, element_names <= listed_names
    return False, False


def record_side_guesses(layout: Layout, options: ReadOptions) -> None:
    """Record as guesses which way round the sides are, and that no unused column is one of them.

    An option or a usual header makes its own side certain, and with that also which way round the two are.
    """
    columns = layout.table
    set_column = layout.role_columns["set"]
    element_column = layout.role_columns["element"]
    sets_are_certain = bool(options.set_column) or columns.has_usual_header(set_column, "set")
    elements_are_certain = bool(options.element_column) or columns.has_usual_header(element_column, "element")
    confirming_options = reading_with_sides(columns, set_column, element_column).flags
    if not sets_are_certain and not elements_are_certain:
        assumed = (
            f"the sets to choose from are in {columns.headers[set_column]!r}, "
            f"and the elements in {columns.headers[element_column]!r}"
        )
        columns.guess(assumed, confirming_options, reading_with_sides(columns, element_column, set_column))

    for column in unassigned_columns(layout):
        rivals = []
        if not elements_are_certain:
            rivals.append(reading_with_sides(columns, set_column, column))
        if not sets_are_certain:
            rivals.append(reading_with_sides(columns, column, element_column))
        if rivals and _could_be_another_side(layout, column):
            assumed = f"{columns.headers[column]!r} names neither the sets nor the elements"
            columns.guess(assumed, confirming_options, *rivals)


def _could_be_another_side(layout: Layout, column: int) -> bool:
    """Return whether an unused column holds names, and not marks, measurements or a second name for a chosen side."""
    columns = layout.table
    if columns.holds_marks(column) or columns.hints_at(column, "amount", "price", "span"):
        return False
    if role_of(columns.headers[column]) in ("distance", "x", "y"):
        return False
    return not any(
        columns.depends_on(column, side_column)
        and columns.distinct_count(column) == columns.distinct_count(side_column)
        for side_column in (layout.role_columns["set"], layout.role_columns["element"])
    )
