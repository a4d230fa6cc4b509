"""A 0/1 matrix with names along the top and down the side."""

import numpy as np

from harness.instances.formats.headers import role_of
from harness.instances.formats.table import Table
from harness.instances.formats.weights import weight_column, weights_by_element
from harness.read_options import ReadOptions
from solvers.instance import Instance

_MARKS = dict.fromkeys(("", "0", "0.0", "0,0", "0.00", "0,00", "false", "no"), 0) | dict.fromkeys(
    ("1", "1.0", "1,0", "1.00", "1,00", "true", "yes", "x"), 1
)
_NEITHER = 2


def marks_of(table: Table) -> np.ndarray:
    """Each cell as 0, 1 or neither."""
    return np.array([_MARKS.get(word.casefold(), _NEITHER) for word in table.words], np.int8)[table.cells]


def is_mostly_marks(table: Table) -> bool:
    body = table.cells[1:50, 1:]
    return sum(table.words[code].casefold() in _MARKS for code in body.flat) > 0.6 * body.size


def parse_matrix(table: Table, options: ReadOptions) -> tuple[Instance, bool]:
    """The instance, and whether a column held its weights."""
    marks, titles = marks_of(table), table.row(0)
    titled_corner = not titles[0] or role_of(titles[0]) is not None
    has_header = options.header == "yes" if options.header else titled_corner or bool((marks[0, 1:] == _NEITHER).any())
    body, marks = (table.without_header(), marks[1:]) if has_header else (table, marks)
    has_side = bool((marks[:, 0] == _NEITHER).any()) or (has_header and titled_corner)
    sets_in = options.sets_in or ("rows" if has_header and has_side and role_of(titles[0]) == "set" else "columns")
    weights_at = weight_column(table, titles, options) if has_header else None
    if weights_at is not None and sets_in == "rows":
        mend = f"Say {options.say('sets_in', 'columns')}, or remove {titles[weights_at]!r}."
        raise table.error(0, f"the rows are sets, and only elements have weights. {mend}")
    kept = [i for i in range(has_side, len(titles)) if i != weights_at]
    top = [titles[i] for i in kept] if has_header else None
    if not kept or (top is not None and (len(set(top)) < len(top) or "" in top)):
        raise table.error(0, "each column of a matrix needs a name of its own. Rename the blank or repeated one.")
    for row, column in np.argwhere(marks[:, kept] == _NEITHER)[:1]:
        named = f"{options.say('set_column', 'NAME')} and {options.say('element_column', 'NAME')}"
        cause = f"{body.row(row)[kept[column]]!r} is not 0 or 1. Correct it, or if this is no matrix, say {named}."
        raise body.error(row, cause)
    index, side = body.names(0, "row") if has_side else (np.arange(len(marks)), None)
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
