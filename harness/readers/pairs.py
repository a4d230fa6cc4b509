"""The parser for long tables, which have a set and an element on each row, and perhaps their distance."""

import numpy as np

from harness.readers.amounts import amounts_by_name
from harness.readers.cell_lists import names_in
from harness.readers.columns import MISSING, NEGATIVE_WORD, NO, OTHER, YES, TableColumns, mark_of
from harness.readers.decimals import read_numbers
from harness.readers.layout import SIDES, DistanceTable, Layout, ParsedFile, pair_keys
from harness.readers.options import ReadOptions
from harness.readers.table import new_vocabulary
from solvers.problems.coverage.instance import Instance

# For "set" and for "element": each row's index into the distinct names, and those names.
_NamesBySide = dict[str, tuple[np.ndarray, list[str]]]


def parse_pairs(layout: Layout, options: ReadOptions) -> ParsedFile:
    """Parse a long table. A pair counts unless its "covered" column says no, or its distance exceeds the radius."""
    body = layout.table.body
    role_columns = layout.role_columns
    sides = _read_single_valued_sides(layout)
    amounts = _read_amounts(layout, sides, options)
    row_of_pair: np.ndarray = np.arange(len(body.cells))
    if layout.multi_valued_role:
        row_of_pair, members, member_names = _split_multi_valued_cells(layout)
        sides = {side: (name_of_row[row_of_pair], names) for side, (name_of_row, names) in sides.items()}
        sides[layout.multi_valued_role] = members, member_names
    sets, set_names = sides["set"]
    elements, element_names = sides["element"]

    covers = np.ones(len(sets), bool)
    if "covered" in role_columns:
        covers = _read_covered_column(layout, options)[row_of_pair]
    distance_table = None
    if "distance" in role_columns:
        distances = read_numbers(body, role_columns["distance"], "distance", options, allow_missing=True)
        covers &= distances <= options.radius
        distance_table = DistanceTable(elements[covers], sets[covers], distances[covers])
        _note_distances(layout, sides, distances)

    shape = (len(element_names), len(set_names))
    instance = Instance.from_pairs(
        elements[covers],
        sets[covers],
        shape,
        amounts.get("weight"),
        name=body.text.stem,
        row_names=element_names,
        column_names=set_names,
    )
    # A table names every element if it lists all pairs, or if each row is an element with a list of its sets.
    names_all_elements = len(sets) >= shape[0] * shape[1] or layout.multi_valued_role == "set"
    return ParsedFile(instance, amounts.get("cost"), distances=distance_table, may_lack_elements=not names_all_elements)


def _read_single_valued_sides(layout: Layout) -> _NamesBySide:
    """Read the names of each side whose cells hold one name. A side without a column is named by the row numbers."""
    body = layout.table.body
    sides = {}
    for side in SIDES:
        if side == layout.multi_valued_role:
            continue
        if side in layout.role_columns:
            sides[side] = body.distinct_names(layout.role_columns[side], side)
        else:
            rows = np.arange(len(body.cells))
            sides[side] = rows, [str(row + 1) for row in rows]
    return sides


def _read_amounts(layout: Layout, sides: _NamesBySide, options: ReadOptions) -> dict[str, np.ndarray]:
    """Return the elements' weights under "weight" and the sets' costs under "cost", if the table has those columns."""
    amounts = {}
    for role, side in (("weight", "element"), ("cost", "set")):
        if role not in layout.role_columns:
            continue
        if side == layout.multi_valued_role:
            raise layout.table.error(f"a cell names several {side}s, so their {role}s need a file of their own.")
        name_of_row, names = sides[side]
        amounts[role] = amounts_by_name(layout.table.body, layout.role_columns[role], name_of_row, names, role, options)
    return amounts


def _note_distances(layout: Layout, sides: _NamesBySide, distances: np.ndarray) -> None:
    """Add a note for each thing that may surprise the user: conflicting distances, missing ones, and no self-pairs."""
    body = layout.table.body
    role_columns = layout.role_columns
    sets, set_names = sides["set"]
    elements, element_names = sides["element"]
    has_unused_columns = len(layout.table.headers) > len(role_columns)
    if has_unused_columns and _has_conflicting_distances(elements, sets, distances):
        body.text.notes.append("some pairs have several distances, of which the least counts")
    missing_count = int(np.isinf(distances).sum())
    if missing_count:
        body.text.notes.append(f"{missing_count:,} without a distance count as unreachable")
    if set(set_names) == set(element_names):
        is_self_pair = body.cells[:, role_columns["set"]] == body.cells[:, role_columns["element"]]
        if not is_self_pair.any():
            body.text.notes.append("no row pairs a place with itself, so none covers itself")


def _has_conflicting_distances(elements: np.ndarray, sets: np.ndarray, distances: np.ndarray) -> bool:
    """Return whether some pair of element and set is listed with two different distances."""
    keys = pair_keys(elements, sets)
    order = keys.argsort(kind="stable")
    keys = keys[order]
    distances = distances[order]
    return bool(((keys[1:] == keys[:-1]) & (distances[1:] != distances[:-1])).any())


def _split_multi_valued_cells(layout: Layout) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Split the cells that hold several names into one pair for each name.

    Return each pair's row in the table, each pair's index into the distinct names, and those names.
    """
    cell_of_row, distinct_cells = layout.table.body.distinct_words(layout.role_columns[layout.multi_valued_role])
    index_of_name = new_vocabulary()
    members_of_cell = [
        [index_of_name[name] for name in names_in(cell, layout.separator or "", layout.in_brackets)]
        for cell in distinct_cells
    ]
    members = [member for cell in cell_of_row.tolist() for member in members_of_cell[cell]]
    member_counts = np.array(list(map(len, members_of_cell)))
    row_of_pair = np.repeat(np.arange(len(cell_of_row)), member_counts[cell_of_row])
    return row_of_pair, np.array(members, np.int32), list(index_of_name)


def _read_covered_column(layout: Layout, options: ReadOptions) -> np.ndarray:
    """Return for each row whether its "covered" cell says yes, as a mark, a positive number or a word such as "hit"."""
    columns = layout.table
    column = layout.role_columns["covered"]
    marks = columns.marks[:, column]
    if not (marks == OTHER).any():
        says_yes = marks == YES
    elif columns.is_numeric(column, min_share=0.6):
        numbers = read_numbers(columns.body, column, "mark", options, allow_missing=True)
        says_yes = np.isfinite(numbers) & (numbers > 0)
    else:
        says_yes = _read_yes_no_words(columns, column)
    columns.body.text.notes.append(f"{np.count_nonzero(~says_yes):,} rows say no, or nothing")
    return says_yes


def _read_yes_no_words(columns: TableColumns, column: int) -> np.ndarray:
    """Return for each row whether it says yes, in a column that has known words for no and at most one other word."""
    word_of_row, words = columns.body.distinct_words(column)
    means_yes = np.array([not (NEGATIVE_WORD.fullmatch(word) or mark_of(word) in (NO, MISSING)) for word in words])
    has_word_for_no = any(
        word and not is_yes and mark_of(word) != MISSING for word, is_yes in zip(words, means_yes, strict=True)
    )
    if means_yes.sum() > 1 or not has_word_for_no:  # a lone word among blanks may mean either
        raise columns.error(f"it is not clear which words of {columns.headers[column]!r} mean yes. Use 1 and 0.")
    return means_yes[word_of_row]
