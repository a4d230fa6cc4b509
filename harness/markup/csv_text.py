"""Write DataFrames as CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd

from solvers.files import write_atomically

# Leading apostrophes match too, so that a reader can always undo the escaping by removing one.
FORMULA_START = re.compile(r"'*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile('[,"\n\r]')


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write the frame, without its index, to a CSV file in UTF-8. The file is replaced atomically."""
    write_atomically(path, as_csv(frame).encode(errors="backslashreplace"))


def as_csv(frame: pd.DataFrame) -> str:
    """Return the frame, without its index, as the text of a CSV file."""
    return "\n".join([*csv_lines(frame), ""])


def csv_lines(frame: pd.DataFrame) -> list[str]:
    """Return the header line and one line for each row of the frame, without line endings."""
    header = ",".join(_format_value(str(name)) for name in frame.columns)
    columns = [_format_column(frame[name]) for name in frame.columns]
    rows = zip(*columns, strict=True)
    return [header, *map(",".join, rows)]


def _format_column(column: pd.Series) -> list[str]:
    """Return the CSV field of each value. Most columns have few distinct values, so each is formatted only once."""
    holds_user_option = "." in column.name and column.dtype == object
    if holds_user_option:  # 1, 1.0 and true are different options, but `factorize` would merge them
        return [_format_value(value) for value in column.tolist()]
    codes, distinct_values = pd.factorize(column)
    format_value = str if pd.api.types.is_numeric_dtype(column) else _format_value
    fields = [*map(format_value, distinct_values.tolist()), ""]  # a missing value has the code -1, which picks the ""
    return np.array(fields, object)[codes].tolist()


def _format_value(value: object) -> str:
    """Return one value as a CSV field. A list or dict becomes JSON, and a missing value becomes an empty field."""
    if isinstance(value, str):
        return _quote_if_needed(f"'{value}" if FORMULA_START.match(value) else value)
    if isinstance(value, list | dict):
        return _quote_if_needed(json.dumps(value))
    return "" if pd.isna(value) else str(value)


def unescape_formula(text: str) -> str:
    """Return the original of a header or cell, without the apostrophe that keeps a spreadsheet from running it."""
    return text[1:] if text.startswith("'") and FORMULA_START.match(text) else text


def _quote_if_needed(text: str) -> str:
    """Return the text as a CSV field, in quotes if it could otherwise be misread."""
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
