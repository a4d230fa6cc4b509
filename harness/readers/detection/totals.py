"""Whether a table ends in a row of totals."""

from dataclasses import replace

import numpy as np

from harness.readers.decimals import is_number, read_numbers
from harness.readers.headers import is_total
from harness.readers.options import ReadOptions
from harness.readers.readings import Reading
from harness.readers.table import BLANK, InputTable
from harness.readers.text import FormatError

KEEP_IT = Reading({"total_row": "no"}, "to keep it")


def without_total_row(table: InputTable, options: ReadOptions) -> InputTable:
    """A row that is named a total, and has gaps or holds a sum, is one. Either sign alone leaves a guess."""
    last = table.row(-1)
    words = [cell for cell in last if cell and not is_number(cell)]
    if options.total_row == "no" or (len(table.cells) <= 3 and not options.total_row):
        return table
    is_named = len(words) == 1 and is_total(words[0])
    has_gap = (table.cells[-1] == BLANK).any() and (table.cells[:-1] != BLANK).all()
    holds_a_sum = len(words) < 2 and any(_holds_the_sum(table, i, options) for i in _columns_to_add(last))
    name = repr(words[0]) if words else "at the end"
    if options.total_row or (is_named and (has_gap or holds_a_sum)):
        if len(table.cells) < 2:
            raise table.error(0, "there is no row beside the totals. The file may be cut off: save it again.")
        table.text.left_out.append(f"the row {name}")
        return table.select_rows(np.arange(len(table.cells) - 1))
    if is_named or holds_a_sum:
        table.text.guess(
            f"the row {name} holds no totals", KEEP_IT.flags, Reading({"total_row": "yes"}, "to leave it out")
        )
    return table


def _columns_to_add(last: list[str]) -> list[int]:
    return [i for i, cell in enumerate(last) if is_number(cell) and cell not in ("0", "1")][:8]


def _holds_the_sum(table: InputTable, column: int, options: ReadOptions) -> bool:
    first = 0 if is_number(table.row(0)[column]) else 1
    rows = replace(
        table, text=table.text.fresh_copy(0), cells=table.cells[first:], record_numbers=table.record_numbers[first:]
    )
    try:
        values = read_numbers(rows, column, "", ReadOptions(decimal=options.decimal), allow_missing=True, signed=True)
    except FormatError:
        return False
    values = np.where(np.isinf(values), 0, values)
    return bool(np.count_nonzero(values[:-1]) > 2 and np.isclose(values[:-1].sum(), values[-1], 1e-9, 0))
