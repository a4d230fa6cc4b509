"""Tables with names along the top and down the side: of marks, of distances, or of lists."""

import numpy as np

from harness.readers.amounts import amounts_by_name
from harness.readers.columns import MISSING, OTHER, YES
from harness.readers.decimals import is_number, read_numbers
from harness.readers.layout import DistanceTable, Layout, ParsedFile
from harness.readers.options import ReadOptions
from harness.readers.readings import Reading
from harness.readers.table import BLANK
from solvers.problems.coverage.instance import Instance


def parse_wide(layout: Layout, options: ReadOptions) -> ParsedFile:
    columns, parts, items, costs = layout.table, layout.role_columns, layout.items, None
    rows, notes = np.arange(columns.row_count), columns.body.text.notes
    if layout.cost_row is not None:
        cost_row, rows = columns.body.select_rows(rows[[layout.cost_row]]), np.delete(rows, layout.cost_row)
        name = cost_row.row(0)[parts["element"]]
        if name.casefold() == (options.costs or "").casefold():
            costs = read_numbers(cost_row, items, "cost", options)[0]
            notes.append(f"costs from the row {name!r}")
        else:
            columns.body.text.left_out.append(f"the row {name!r}")
    body, side_at = columns.body.select_rows(rows), parts.get("set", parts.get("element"))
    if layout.format == "matrix":
        marks, lengths = columns.marks[rows][:, items], None
        for row, column in np.argwhere(marks == OTHER)[:1]:
            word, title = body.row(row)[items[column]], columns.headers[items[column]]
            rest = [i for i, is_clean in zip(items, (marks != OTHER).all(axis=0), strict=True) if is_clean]
            readings = [Reading({"items": columns.items_option(rest)}, f"if {title!r} is no set")] if rest else []
            if row < 2 and columns.has_header and not options.header_rows:
                readings = [Reading({"header_rows": count}, "if the titles go on") for count in (2, 3)] + readings
            if options.tick is None and all(len(set(columns.sample_words(i)) - {""}) < 2 for i in items):
                readings.insert(0, Reading({"tick": "any"}, "if each cell that is not blank counts"))
            if options.tick is None and is_number(word):
                readings += [Reading({"tick": "1"}, "if just 1 counts"), Reading({"tick": "!=0"}, "if all but 0 does")]
            fault = "is not 0 or 1" if options.tick is None else f"cannot be compared with {options.tick}"
            raise body.error(row, f"{word!r} {fault}. Correct it.", *readings)
        covers, gaps = marks == YES, np.count_nonzero(marks == MISSING)
    else:
        lengths = read_numbers(body, items, "distance", options, allow_missing=True)
        if layout.is_mirrored:
            lengths = np.minimum(lengths, lengths.T)
            np.fill_diagonal(lengths, np.where(np.isinf(lengths.diagonal()), 0, lengths.diagonal()))
            notes.append("a distance holds both ways")
        covers, gaps = lengths <= options.radius, np.count_nonzero(np.isinf(lengths))
    index, side = body.names(side_at, "row") if side_at is not None else (np.arange(len(rows)), None)
    height, top = len(side or rows), [columns.headers[i] for i in items] if columns.has_header else None
    if gaps:
        notes.append(f"{gaps:,} missing cells count as not covered")
    if height < len(rows):
        notes.append("rows of one name count as one")
    if options.tick is not None:
        if not covers.any():
            raise columns.error(f"no cell is a tick by {options.as_typed('tick', options.tick)}. Check that rule.")
        notes.append(f"a cell counts if it is {'not blank' if options.tick.casefold() == 'any' else options.tick}")
    amounts = {
        role: amounts_by_name(body, parts[role], index, side or [str(i + 1) for i in index], role, options)
        for role in ("weight", "cost")
        if role in parts
    }
    down, across = np.nonzero(covers)
    (elements, m, row_names), (sets, n, column_names) = [(index[down], height, side), (across, len(items), top)][
        :: -1 if layout.sets_in == "rows" else 1
    ]
    names = {"name": body.text.stem, "row_names": row_names, "column_names": column_names}
    instance = Instance.from_pairs(elements, sets, (m, n), amounts.get("weight"), **names)
    distances = None if lengths is None else DistanceTable(elements, sets, lengths[covers])
    return ParsedFile(instance, amounts.get("cost", costs), distances=distances)


def parse_lists(layout: Layout, options: ReadOptions) -> ParsedFile:
    columns = layout.table
    if len(set(columns.headers)) < len(columns.headers) or "" in columns.headers:
        raise columns.error("each list needs a name of its own. Rename the blank or repeated one.")
    is_filled = columns.body.cells != BLANK
    if layout.format == "gmx":  # the second line describes the sets, and may be blank
        is_filled[columns.body.record_numbers == columns.full_table.record_numbers[0] + 1] = False
        columns.body.text.left_out.append("each set's description")
    if not is_filled.any():
        raise columns.error("no set has a member. The file may be cut off: save it again.")
    codes, elements = np.unique(columns.body.cells[is_filled], return_inverse=True)
    names = {"row_names": [columns.body.words[code] for code in codes], "column_names": columns.headers}
    shape = len(codes), len(columns.headers)
    instance = Instance.from_pairs(elements, np.nonzero(is_filled)[1], shape, name=columns.body.text.stem, **names)
    return ParsedFile(instance, may_lack_elements=True)
