"""Opening a table whose headers repeat for each solver, as "Best" and "Time" do in the tables of papers.

The solver's name stands in a row above such headers, or heads the column on their left. Either way, each column gets a
single header such as "Tabu / Time".
"""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from harness.external.column_roles import is_header_row
from harness.external.options import ExternalOptions
from harness.external.printed_cells import parse_result
from harness.external.vocabulary import statistic_called
from harness.readers.containers import open_file_or_sheet
from harness.readers.headers import HEADER_JOINER
from harness.readers.options import ReadOptions
from harness.readers.records import Records
from harness.readers.table import InputTable, delimiter_of, first_rows, read_table
from harness.readers.text import InputText

_ROWS_SEARCHED = 5
_PANDAS_SUFFIX = re.compile(r"\.\d+$")  # pandas reads a second "Time" as "Time.1"


def open_records(source: Path | InputText, options: ExternalOptions) -> Records:
    """Return the rows of a table of external results, with one distinct header for each column."""
    text = source if isinstance(source, InputText) else open_file_or_sheet(str(source), ReadOptions())
    delimiter = delimiter_of(text, ReadOptions())
    upper_record = _find_upper_header_row(text, delimiter)
    if upper_record is None:
        table = read_table(text, delimiter, lambda row: is_header_row(row, options))
        return Records(_with_owners_in_headers(table))
    table = read_table(text.fresh_copy(upper_record), delimiter, is_header=None, ragged_rows=2)
    return Records(table.with_header_rows_joined(2))


def _repeated_statistics(row: list[str]) -> set[str]:
    """Return the names of statistics, such as "Time", that several cells of the row hold."""
    return {cell for cell, count in Counter(row).items() if count > 1 and statistic_called(cell)}


def _find_upper_header_row(text: InputText, delimiter: str) -> int | None:
    """Return the record number of the upper of two header rows, of which one names statistics, or else None."""
    rows = first_rows(text, delimiter)[:_ROWS_SEARCHED]
    for (record, upper_row), (_, lower_row) in pairwise(rows):
        names_above = {
            upper
            for upper, lower in zip(upper_row, lower_row, strict=False)
            if upper and lower and lower_row.count(lower) > 1 and (statistic_called(lower) or statistic_called(upper))
        }
        is_data = any(cell and parse_result(cell) is not None for cell in lower_row)
        if len(names_above) > 1 and not is_data:
            return record
    return None


def _with_owners_in_headers(table: InputTable) -> InputTable:
    """Put before each repeated statistic in the header row the nearest other header on its left."""
    headers = table.row(0)
    bare_headers = [_PANDAS_SUFFIX.sub("", header) for header in headers]
    repeated = _repeated_statistics(bare_headers)
    if not repeated:
        return table
    words = list(table.words)
    cells = table.cells.copy()
    owner = ""
    for column, bare_header in enumerate(bare_headers):
        if bare_header in repeated:
            cells[0, column] = len(words)
            words.append(owner + HEADER_JOINER + bare_header)
        else:
            owner = headers[column]
    return replace(table, words=words, cells=cells)
