"""A table with titled columns, such as results from elsewhere, through the same reader as an instance's table."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from harness.readers.containers import open_second
from harness.readers.decimals import read_numbers
from harness.readers.options import ReadOptions
from harness.readers.table import delimiter_of, read_table
from harness.readers.text import FormatError, Text


def plain(title: str) -> str:
    return re.sub(r"[\s-]+", "_", title.strip().casefold())


class Records:
    def __init__(self, source: Path | Text, is_header: Callable[[list[str]], bool]) -> None:
        self._text = text = source if isinstance(source, Text) else open_second(str(source), ReadOptions())
        self.path = text.path
        self._whole = table = read_table(text, delimiter_of(text, ReadOptions()), is_header)
        self.titles = [plain(title) or f"column_{i + 1}" for i, title in enumerate(table.row(0))]
        if len(set(self.titles)) < len(self.titles):
            raise table.error(0, "two columns have the same title. Rename one.")
        body = table.without_header()
        self._body = body.only(np.flatnonzero((body.cells != table.cells[0]).any(axis=1)))  # files joined end to end
        if not len(self):
            raise table.error(0, "there are no rows under the titles. Save the file again.")

    def __len__(self) -> int:
        return len(self._body.cells)

    def error(self, row: int, cause: str) -> FormatError:
        return self._body.error(row, cause)

    def title_error(self, cause: str) -> FormatError:
        return self._whole.error(0, cause)

    def written(self, title: str) -> str:
        """As the file has it."""
        return " ".join(self._whole.row(0)[self.titles.index(title)].split()) or title if title else ""

    def keep(self, is_kept: np.ndarray) -> None:
        self._body = self._body.only(np.flatnonzero(is_kept))

    def texts(self, title: str, may_be_blank: bool = False) -> list[str]:
        texts = self._body.column(self.titles.index(title))
        if "" in texts and not may_be_blank:
            raise self.error(texts.index(""), f"the {title} is missing. Fill it in, or delete the row.")
        return texts

    def numbers(self, title: str, may_be_blank: bool = False, least: float = 0, is_whole: bool = False) -> np.ndarray:
        """NaN where a cell is blank, or the whole column is absent."""
        if title not in self.titles:
            return np.full(len(self), np.nan)
        column, guesses = self.titles.index(title), len(self._text.guesses)

        try:
            values = read_numbers(self._body, column, title, ReadOptions(), gaps=may_be_blank, signed=True)
        except FormatError as error:
            fix = " Write it with another number of decimals, or without a mark." if error.readings else ""
            raise self._text.error(error.line, error.cause + fix) from None
        if is_whole and len(self._text.guesses) > guesses:
            values = read_numbers(self._body, column, title, ReadOptions(decimal="point"), gaps=may_be_blank)
        values = np.where(np.isinf(values), np.nan, values)
        for row in np.flatnonzero((values < least) | (values > 1e18) | (is_whole & (values % 1 > 0)))[:1]:
            kind = "a whole number" if is_whole else "a number"
            raise self.error(
                row, f"the {title} must be {kind} from {least:g} to 1e18, not {values[row]:g}. Correct it."
            )
        return values
