"""Parsers for tables with a column for each set or element: 0/1 matrices, distances, and lists of members."""

import numpy as np

from harness.readers.amounts import amounts_by_name
from harness.readers.columns import MISSING, OTHER, YES
from harness.readers.decimals import is_number, read_numbers
from harness.readers.layout import DistanceTable, Layout, ParsedFile
from harness.readers.options import ReadOptions
from harness.readers.readings import Reading
from harness.readers.table import BLANK, InputTable
from harness.readers.text import FormatError
from solvers.problems.coverage.instance import Instance


def parse_wide(layout: Layout, options: ReadOptions) -> ParsedFile:
    """Parse a table of marks or distances that has the sets along one side and the elements along the other."""
    columns = layout.table
    rows = np.arange(columns.row_count)
    costs = None
    if layout.cost_row is not None:
        costs = _read_cost_row(layout, options)
        rows = np.delete(rows, layout.cost_row)
    body = columns.body.select_rows(rows)

    distances = None
    if layout.format == "matrix":
        marks = columns.marks[rows][:, layout.items]
        if (marks == OTHER).any():
            raise _stray_cell_error(layout, body, marks, options)
        covers = marks == YES
        missing_count = np.count_nonzero(marks == MISSING)
    else:
        distances = _read_distances(layout, body, options)
        covers = distances <= options.radius
        missing_count = np.count_nonzero(np.isinf(distances))

    name_of_row, row_names = _name_rows(layout, body)
    name_count = len(rows) if row_names is None else len(row_names)
    if missing_count:
        body.text.notes.append(f"{missing_count:,} missing cells count as not covered")
    if name_count < len(rows):
        body.text.notes.append("rows of one name count as one")
    if options.tick is not None:
        if not covers.any():
            raise columns.error(f"no cell counts under {options.as_typed('tick', options.tick)}. Check that rule.")
        condition = "not blank" if options.tick.casefold() == "any" else options.tick
        body.text.notes.append(f"a cell counts if it is {condition}")

    amounts = {}
    for role in ("weight", "cost"):
        if role in layout.role_columns:
            names = [str(row + 1) for row in name_of_row] if row_names is None else row_names
            amounts[role] = amounts_by_name(body, layout.role_columns[role], name_of_row, names, role, options)

    cell_rows, cell_items = np.nonzero(covers)
    item_names = [columns.headers[i] for i in layout.items] if columns.has_header else None
    if layout.sets_in == "rows":
        elements, sets = cell_items, name_of_row[cell_rows]
        element_names, set_names = item_names, row_names
        shape = (len(layout.items), name_count)
    else:
        elements, sets = name_of_row[cell_rows], cell_items
        element_names, set_names = row_names, item_names
        shape = (name_count, len(layout.items))
    instance = Instance.from_pairs(
        elements,
        sets,
        shape,
        amounts.get("weight"),
        name=body.text.stem,
        row_names=element_names,
        column_names=set_names,
    )
    distance_table = None if distances is None else DistanceTable(elements, sets, distances[covers])
    return ParsedFile(instance, amounts.get("cost", costs), distances=distance_table)


def _read_cost_row(layout: Layout, options: ReadOptions) -> np.ndarray | None:
    """Return the costs in the table's row of costs if `options.costs` names that row. Otherwise note it as left out."""
    cost_row = layout.table.body.select_rows(np.array([layout.cost_row]))
    name = cost_row.row(0)[layout.role_columns["element"]]
    if name.casefold() != (options.costs or "").casefold():
        cost_row.text.left_out.append(f"the row {name!r}")
        return None
    costs = read_numbers(cost_row, layout.items, "cost", options)[0]
    cost_row.text.notes.append(f"costs from the row {name!r}")
    return costs


def _read_distances(layout: Layout, body: InputTable, options: ReadOptions) -> np.ndarray:
    """Return the matrix of distances, with infinity for a missing one. A mirrored table is made symmetric."""
    distances = read_numbers(body, layout.items, "distance", options, allow_missing=True)
    if layout.is_mirrored:
        distances = np.minimum(distances, distances.T)
        diagonal = distances.diagonal()
        np.fill_diagonal(distances, np.where(np.isinf(diagonal), 0, diagonal))
        body.text.notes.append("a distance holds both ways")
    return distances


def _name_rows(layout: Layout, body: InputTable) -> tuple[np.ndarray, list[str] | None]:
    """Return each row's index into the distinct row names, and those names, or None if no column names the rows."""
    name_column = layout.role_columns.get("set", layout.role_columns.get("element"))
    if name_column is None:
        return np.arange(len(body.cells)), None
    return body.distinct_names(name_column, "row")


def _stray_cell_error(layout: Layout, body: InputTable, marks: np.ndarray, options: ReadOptions) -> FormatError:
    """Return the error for the first cell of a matrix that is not a mark, with the readings that might avoid it."""
    columns = layout.table
    row, item = np.argwhere(marks == OTHER)[0]
    word = body.row(row)[layout.items[item]]
    header = columns.headers[layout.items[item]]

    readings = []
    if options.tick is None and all(len(set(columns.sample_words(i)) - {""}) < 2 for i in layout.items):
        readings.append(Reading({"tick": "any"}, "if each cell that is not blank counts"))
    if row < 2 and columns.has_header and not options.header_rows:
        readings += [Reading({"header_rows": count}, "if the header takes more rows") for count in (2, 3)]
    clean_items = [i for i, is_clean in zip(layout.items, (marks != OTHER).all(axis=0), strict=True) if is_clean]
    if clean_items:
        readings.append(Reading({"items": columns.items_option(clean_items)}, f"if {header!r} is not a set"))
    if options.tick is None and is_number(word):
        readings += [Reading({"tick": "1"}, "if just 1 counts"), Reading({"tick": "!=0"}, "if all but 0 does")]
    fault = "is not 0 or 1" if options.tick is None else f"cannot be compared with {options.tick}"
    return body.error(row, f"{word!r} {fault}. Correct it.", *readings)


def parse_lists(layout: Layout) -> ParsedFile:
    """Parse a table in which each column is a set, with its name on top and its members below, such as a .gmx file."""
    columns = layout.table
    body = columns.body
    if len(set(columns.headers)) < len(columns.headers) or "" in columns.headers:
        raise columns.error("each list needs a name of its own. Rename the blank or repeated one.")
    is_member = body.cells != BLANK
    if layout.format == "gmx":  # the second line describes the sets, and may be blank
        is_member[body.record_numbers == columns.full_table.record_numbers[0] + 1] = False
        body.text.left_out.append("each set's description")
    if not is_member.any():
        raise columns.error("no set has a member. The file may be cut off: save it again.")
    codes, elements = np.unique(body.cells[is_member], return_inverse=True)
    _, sets = np.nonzero(is_member)
    element_names = [body.words[code] for code in codes]
    shape = (len(element_names), len(columns.headers))
    instance = Instance.from_pairs(
        elements, sets, shape, name=body.text.stem, row_names=element_names, column_names=columns.headers
    )
    return ParsedFile(instance, may_lack_elements=True)
