"""A table with titled columns, such as results from elsewhere, through the same reader as an instance's table."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from harness.readers.containers import open_file_or_sheet
from harness.readers.decimals import read_numbers
from harness.readers.options import ReadOptions
from harness.readers.table import delimiter_of, read_table
from harness.readers.text import FormatError, InputText


def normalize_header(title: str) -> str:
    return re.sub(r"[\s-]+", "_", title.strip().casefold())


class Records:
    def __init__(self, source: Path | InputText, is_header: Callable[[list[str]], bool]) -> None:
        self._text = text = source if isinstance(source, InputText) else open_file_or_sheet(str(source), ReadOptions())
        self.path = text.path
        self._whole = table = read_table(text, delimiter_of(text, ReadOptions()), is_header)
        self.headers = [normalize_header(title) or f"column_{i + 1}" for i, title in enumerate(table.row(0))]
        if len(set(self.headers)) < len(self.headers):
            raise table.error(0, "two columns have the same title. Rename one.")
        body = table.without_header()
        self._body = body.select_rows(
            np.flatnonzero((body.cells != table.cells[0]).any(axis=1))
        )  # files joined end to end
        if not len(self):
            raise table.error(0, "there are no rows under the titles. Save the file again.")

    def __len__(self) -> int:
        return len(self._body.cells)

    def error(self, row: int, cause: str) -> FormatError:
        return self._body.error(row, cause)

    def header_error(self, cause: str) -> FormatError:
        return self._whole.error(0, cause)

    def original_header(self, title: str) -> str:
        """As the file has it."""
        return " ".join(self._whole.row(0)[self.headers.index(title)].split()) or title if title else ""

    def keep(self, is_kept: np.ndarray) -> None:
        self._body = self._body.select_rows(np.flatnonzero(is_kept))

    def texts(self, title: str, may_be_blank: bool = False) -> list[str]:
        texts = self._body.column(self.headers.index(title))
        if "" in texts and not may_be_blank:
            raise self.error(texts.index(""), f"the {title} is missing. Fill it in, or delete the row.")
        return texts

    def numbers(self, title: str, may_be_blank: bool = False, minimum: float = 0, integer: bool = False) -> np.ndarray:
        """NaN where a cell is blank, or the whole column is absent."""
        if title not in self.headers:
            return np.full(len(self), np.nan)
        column, guesses = self.headers.index(title), len(self._text.guesses)

        try:
            values = read_numbers(self._body, column, title, ReadOptions(), allow_missing=may_be_blank, signed=True)
        except FormatError as error:
            fix = " Write it with another number of decimals, or without a mark." if error.readings else ""
            raise self._text.error(error.line, error.cause + fix) from None
        if integer and len(self._text.guesses) > guesses:
            values = read_numbers(self._body, column, title, ReadOptions(decimal="point"), allow_missing=may_be_blank)
        values = np.where(np.isinf(values), np.nan, values)
        for row in np.flatnonzero((values < minimum) | (values > 1e18) | (integer & (values % 1 > 0)))[:1]:
            kind = "a whole number" if integer else "a number"
            raise self.error(
                row, f"the {title} must be {kind} from {minimum:g} to 1e18, not {values[row]:g}. Correct it."
            )
        return values
