"""CSV in which users' text stays text: what a spreadsheet would run as a formula gets an apostrophe in front."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd

from solvers.files import write_atomically

FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile('[,"\n\r]')


def csv_lines(frame: pd.DataFrame) -> list[str]:
    """The titles, and a line for each row. Most columns have few values, so each value is formatted just once."""
    columns = [_texts(frame[name]) for name in frame.columns]
    return [",".join(_quoted(str(name)) for name in frame.columns), *map(",".join, zip(*columns, strict=True))]


def as_csv(frame: pd.DataFrame) -> str:
    return "\n".join([*csv_lines(frame), ""])


def _texts(column: pd.Series) -> list[str]:
    if "." in column.name and column.dtype == object:  # a user's options, in which 1, 1.0 and true differ
        return [_text(value) for value in column.tolist()]
    places, values = pd.factorize(column)
    convert = str if pd.api.types.is_numeric_dtype(column) else _text
    return np.array([*map(convert, values.tolist()), ""], object)[places].tolist()


def _text(value: object) -> str:
    if isinstance(value, str):
        return _quoted(f"'{value}" if FORMULA.match(value) else value)
    return _quoted(json.dumps(value)) if isinstance(value, list | dict) else "" if pd.isna(value) else str(value)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    write_atomically(path, as_csv(frame).encode(errors="backslashreplace"))
