"""CSV in which users' text stays text: what a spreadsheet would run as a formula gets an apostrophe in front."""

import json
import re
from pathlib import Path

import pandas as pd

from solvers.files import write_atomically

FORMULA = re.compile(r"'*[=+\-@\t\r]")


def as_csv(frame: pd.DataFrame) -> str:
    frame = frame.copy(deep=False)
    for name in frame.columns:
        if not pd.api.types.is_numeric_dtype(frame[name]) and name not in ("solution", "cell"):
            column = frame[name].map(json.dumps, na_action="ignore") if _holds_containers(frame[name]) else frame[name]
            risky = {value: f"'{value}" for value in column.unique() if isinstance(value, str) and FORMULA.match(value)}
            frame[name] = column.map(lambda value, risky=risky: risky.get(value, value)) if risky else column
    return frame.to_csv(index=False, lineterminator="\n")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    write_atomically(path, as_csv(frame).encode(errors="backslashreplace"))


def _holds_containers(column: pd.Series) -> bool:
    return "." in column.name and any(isinstance(value, list | dict) for value in column)
