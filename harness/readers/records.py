"""Reading a table by its column headers, such as a table of external results or a list of cases.

Such a table may be saved in any of the ways that an instance's table may be, since the same code opens both.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from harness.readers.containers import open_file_or_sheet
from harness.readers.decimals import read_numbers
from harness.readers.options import ReadOptions
from harness.readers.table import InputTable, delimiter_of, read_table
from harness.readers.text import FormatError


def normalize_header(header: str) -> str:
    """Return the header in lower case, with underscores for spaces and hyphens: "Best known" gives "best_known"."""
    return re.sub(r"[\s-]+", "_", header.strip().casefold())


class Records:
    """The rows of a table, whose columns are looked up by the normalised names in `headers`.

    `source` is a file, or a table whose first row is the header. For a file, `is_header` recognises the header row, so
    that any lines above the table can be skipped.
    """

    def __init__(self, source: Path | InputTable, is_header: Callable[[list[str]], bool] | None = None) -> None:
        if isinstance(source, InputTable):
            table = source
        else:
            file_text = open_file_or_sheet(str(source), ReadOptions())
            table = read_table(file_text, delimiter_of(file_text, ReadOptions()), is_header)
        text = table.text
        self.path = text.path
        self.headers = [normalize_header(header) or f"column_{i + 1}" for i, header in enumerate(table.row(0))]
        if len(set(self.headers)) < len(self.headers):
            raise table.error(0, "two columns have the same title. Rename one.")
        body = table.without_header()
        is_data = (body.cells != table.cells[0]).any(axis=1)  # files that were joined end to end repeat the header
        if not is_data.any():
            raise table.error(0, "there are no rows under the titles. Save the file again.")
        self._text = text
        self._full_table = table
        self._body = body.select_rows(np.flatnonzero(is_data))

    def __len__(self) -> int:
        return len(self._body.cells)

    def error(self, row: int, cause: str) -> FormatError:
        """Return an error that points at the line of this row."""
        return self._body.error(row, cause)

    def header_error(self, cause: str) -> FormatError:
        """Return an error that points at the header's line."""
        return self._full_table.error(0, cause)

    def original_header(self, header: str) -> str:
        """Return a normalised header as the file spells it, on one line. An empty `header` gives an empty string."""
        if not header:
            return ""
        original = self._full_table.row(0)[self.headers.index(header)]
        return " ".join(original.split()) or header

    def keep(self, is_kept: np.ndarray) -> None:
        """Drop the rows at which the mask `is_kept` is false."""
        self._body = self._body.select_rows(np.flatnonzero(is_kept))

    def rebuilt(self, columns: Mapping[str, Sequence[str]], source_rows: Sequence[int]) -> "Records":
        """Return a table of these columns, by title. Errors in its rows point at the lines of `source_rows` here."""
        words = list(dict.fromkeys(["", *columns, *(text for texts in columns.values() for text in texts)]))
        codes = {word: code for code, word in enumerate(words)}
        cells = np.array([[codes[text] for text in (title, *texts)] for title, texts in columns.items()]).T
        record_numbers = np.append(self._full_table.record_numbers[0], self._body.record_numbers[list(source_rows)])
        return Records(replace(self._body, words=words, cells=cells, record_numbers=record_numbers))

    def texts(self, header: str, may_be_blank: bool = False) -> list[str]:
        """Return the column's cells as strings. A blank cell is refused unless `may_be_blank`."""
        texts = self._body.column(self.headers.index(header))
        if "" in texts and not may_be_blank:
            raise self.error(texts.index(""), f"the {header} is missing. Fill it in, or delete the row.")
        return texts

    def numbers(self, header: str, may_be_blank: bool = False, minimum: float = 0, integer: bool = False) -> np.ndarray:
        """Return the column as floats from `minimum` to 1e18, which must have no fractions if `integer`.

        A missing value gives NaN if `may_be_blank`, and is otherwise refused. If there is no such column, all are NaN.
        """
        if header not in self.headers:
            return np.full(len(self), np.nan)
        column = self.headers.index(header)
        guess_count = len(self._text.guesses)
        try:
            values = read_numbers(self._body, column, header, ReadOptions(), allow_missing=may_be_blank, signed=True)
        except FormatError as error:  # there is no option for the decimal mark here, so the file itself must change
            fix = " Write it with another number of decimals, or without a mark." if error.readings else ""
            raise self._text.error(error.line, error.cause + fix) from None
        guessed_decimal_comma = len(self._text.guesses) > guess_count
        if integer and guessed_decimal_comma:  # in an integer such as 1,000 the comma must mark thousands
            values = read_numbers(self._body, column, header, ReadOptions(decimal="point"), allow_missing=may_be_blank)
        values = np.where(np.isinf(values), np.nan, values)

        is_invalid = (values < minimum) | (values > 1e18)
        if integer:
            is_invalid |= values % 1 > 0
        if is_invalid.any():
            row = int(is_invalid.argmax())
            kind = "a whole number" if integer else "a number"
            cause = f"the {header} must be {kind} from {minimum:g} to 1e18, not {values[row]:g}. Correct it."
            raise self.error(row, cause)
        return values
