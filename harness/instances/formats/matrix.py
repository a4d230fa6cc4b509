"""A 0/1 matrix with names along the top and down the side."""

import re

import numpy as np

from harness.instances.formats.decimals import is_number
from harness.instances.formats.headers import role_of
from harness.instances.formats.options import ReadOptions
from harness.instances.formats.table import Table
from harness.instances.formats.weights import weight_column, weights_by_element
from solvers.instance import Instance

_WORDS = {"": 0, "false": 0, "no": 0, "true": 1, "yes": 1, "x": 1}
_NEITHER = 2


def _mark(word: str) -> int:
    if number := re.fullmatch(r"([01])([.,]0+)?(e\+?0+)?", word, re.IGNORECASE):
        return int(number[1])
    return _WORDS.get(word.casefold(), _NEITHER)


def is_mostly_marks(table: Table) -> bool:
    body = table.cells[1:50]
    return sum(_mark(table.words[code]) != _NEITHER for code in body.flat) > 0.6 * (body.size - len(body))


def _text_columns(body: Table, marks: np.ndarray) -> list[int]:
    """Those with words in most rows: the names, or remarks. A stray word among zeros and ones is an error."""
    mostly_other = np.flatnonzero((marks == _NEITHER).mean(axis=0) > 0.5).tolist()
    return [i for i in mostly_other if not all(is_number(body.words[code]) for code in body.cells[:50, i])]


def parse_matrix(table: Table, options: ReadOptions) -> tuple[Instance, bool]:
    """The instance, and whether a column held its weights."""
    marks, titles = np.array([_mark(word) for word in table.words], np.int8)[table.cells], table.row(0)
    titled_corner = not titles[0] or role_of(titles[0]) in ("set", "element")
    has_header = options.header == "yes" if options.header else titled_corner or bool((marks[0, 1:] == _NEITHER).any())
    body, marks = (table.without_header(), marks[1:]) if has_header else (table, marks)
    weights_at = weight_column(table, titles, options) if has_header else None
    text_at = [i for i in _text_columns(body, marks) if i != weights_at]
    first_is_side = weights_at != 0 and ((marks[:, 0] == _NEITHER).mean() > 0.3 or (has_header and titled_corner))
    side_at = 0 if first_is_side else next(iter(text_at), None)
    named_sets = has_header and side_at is not None and role_of(titles[side_at]) == "set"
    sets_in = options.sets_in or ("rows" if named_sets else "columns")
    table.text.notes.extend(f"not used: {titles[i]!r}" for i in text_at if i != side_at)
    if weights_at is not None and sets_in == "rows":
        mend = f"Say {options.say('sets_in', 'columns')}, or remove {titles[weights_at]!r}."
        raise table.error(0, f"the rows are sets, and only elements have weights. {mend}")
    kept = [i for i in range(len(titles)) if i not in (weights_at, side_at, *text_at)]
    top = [titles[i] for i in kept] if has_header else None
    if not kept or (top is not None and (len(set(top)) < len(top) or "" in top)):
        raise table.error(0, "each column of a matrix needs a name of its own. Rename the blank or repeated one.")
    for row, column in np.argwhere(marks[:, kept] == _NEITHER)[:1]:
        named = f"{options.say('set_column', 'NAME')} and {options.say('element_column', 'NAME')}"
        cause = f"{body.row(row)[kept[column]]!r} is not 0 or 1. Correct it, or if this is no matrix, say {named}."
        raise body.error(row, cause)
    index, side = body.names(side_at, "row") if side_at is not None else (np.arange(len(marks)), None)
    down, across = np.nonzero(marks[:, kept])
    down, height = index[down], int(index.max()) + 1
    turned = options.say("sets_in", "rows" if sets_in == "columns" else "columns")
    table.text.notes.append(f"the sets are its {sets_in} ({turned} turns it round)")
    name = table.text.stem
    if sets_in == "rows":
        return Instance.from_pairs(
            across, down, (len(kept), height), name=name, row_names=top, column_names=side
        ), False
    weights = None
    if weights_at is not None:
        weights = weights_by_element(body, weights_at, index, side or [str(i + 1) for i in index], options)
        table.text.notes.append(f"weights from {titles[weights_at]!r}")
    instance = Instance.from_pairs(
        down, across, (height, len(kept)), weights, name=name, row_names=side, column_names=top
    )
    return instance, weights is not None
