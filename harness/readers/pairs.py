"""Tables with a set and an element on each row: plain pairs, or pairs with a distance."""

import numpy as np

from harness.readers.amounts import amounts_by_name
from harness.readers.cell_lists import names_in
from harness.readers.columns import MISSING, NEGATIVE_WORD, NO, OTHER, YES, mark_of
from harness.readers.decimals import read_numbers
from harness.readers.layout import SIDES, DistanceTable, Layout, ParsedFile, pair_keys
from harness.readers.options import ReadOptions
from harness.readers.table import new_vocabulary
from solvers.problems.coverage.instance import Instance


def parse_pairs(layout: Layout, options: ReadOptions) -> ParsedFile:
    body, parts, notes = layout.table.body, layout.role_columns, layout.table.body.text.notes
    rows: np.ndarray = np.arange(len(body.cells))
    sides: dict[str, tuple[np.ndarray, list[str]]] = {}
    for side in SIDES:
        if side != layout.multi_valued_role:
            sides[side] = body.names(parts[side], side) if side in parts else (rows, [str(row + 1) for row in rows])
    amounts = {}
    for role, side in (("weight", "element"), ("cost", "set")):
        if role in parts and side == layout.multi_valued_role:
            raise layout.table.error(f"a cell names several {side}s, so their {role}s need a file of their own.")
        if role in parts:
            amounts[role] = amounts_by_name(body, parts[role], *sides[side], role, options)
    if layout.multi_valued_role:
        rows, members, member_names = _split(layout)
        sides = {side: (index[rows], names) for side, (index, names) in sides.items()}
        sides[layout.multi_valued_role] = members, member_names
    (sets, set_names), (elements, element_names) = sides["set"], sides["element"]
    counts, distances = np.ones(len(sets), bool), None
    if "covered" in parts:
        counts = _counts(layout, options)[rows]
    if "distance" in parts:
        lengths = read_numbers(body, parts["distance"], "distance", options, allow_missing=True)
        counts &= lengths <= options.radius
        distances = DistanceTable(elements[counts], sets[counts], lengths[counts])
        if len(layout.table.headers) > len(parts) and _disagree(elements, sets, lengths):
            notes.append("some pairs have several distances, of which the least counts")
        if gaps := int(np.isinf(lengths).sum()):
            notes.append(f"{gaps:,} without a distance count as unreachable")
        if (
            set(set_names) == set(element_names)
            and not (body.cells[:, parts["set"]] == body.cells[:, parts["element"]]).any()
        ):
            notes.append("no row pairs a place with itself, so none covers itself")
    shape = len(element_names), len(set_names)
    names = {"name": body.text.stem, "row_names": element_names, "column_names": set_names}
    instance = Instance.from_pairs(elements[counts], sets[counts], shape, amounts.get("weight"), **names)
    is_complete = len(sets) >= shape[0] * shape[1] or layout.multi_valued_role == "set"
    return ParsedFile(instance, amounts.get("cost"), distances=distances, may_lack_elements=not is_complete)


def _disagree(elements: np.ndarray, sets: np.ndarray, lengths: np.ndarray) -> bool:
    keys = pair_keys(elements, sets)
    order = keys.argsort(kind="stable")
    keys, lengths = keys[order], lengths[order]
    return bool(((keys[1:] == keys[:-1]) & (lengths[1:] != lengths[:-1])).any())


def _split(layout: Layout) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """For each name in a cell, its row and its index; and the names."""
    (index, cells), vocabulary = (
        layout.table.body.distinct(layout.role_columns[layout.multi_valued_role]),
        new_vocabulary(),
    )
    lists = [
        [vocabulary[name] for name in names_in(cell, layout.separator or "", layout.in_brackets)] for cell in cells
    ]
    members = [member for cell in index.tolist() for member in lists[cell]]
    rows = np.repeat(np.arange(len(index)), np.array(list(map(len, lists)))[index])
    return rows, np.array(members, np.int32), list(vocabulary)


def _counts(layout: Layout, options: ReadOptions) -> np.ndarray:
    columns, column = layout.table, layout.role_columns["covered"]
    marks = columns.marks[:, column]
    if (marks == OTHER).any() and not columns.is_numeric(column, 0.6):
        index, words = columns.body.distinct(column)
        is_yes = np.array([not (NEGATIVE_WORD.fullmatch(word) or mark_of(word) in (NO, MISSING)) for word in words])
        says_no = any(word and not yes and mark_of(word) != MISSING for word, yes in zip(words, is_yes, strict=True))
        if is_yes.sum() > 1 or not says_no:  # a lone word among blanks may mean either
            raise columns.error(f"it is not clear which words of {columns.headers[column]!r} mean yes. Use 1 and 0.")
        marks = np.where(is_yes[index], YES, NO)
    elif (marks == OTHER).any():
        numbers = read_numbers(columns.body, column, "mark", options, allow_missing=True)
        marks = np.where(np.isinf(numbers), MISSING, numbers > 0)
    columns.body.text.notes.append(f"{np.count_nonzero(marks != YES):,} rows say no, or nothing")
    return marks == YES
