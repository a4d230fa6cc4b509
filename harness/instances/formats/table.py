"""Delimited text as a grid of codes into a vocabulary, so that ten million rows fit and every cell stays text."""

import csv
import io
import itertools
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from harness.instances.formats.options import DELIMITERS, ReadOptions
from harness.instances.formats.text import FormatError, Text

BLANK = 0
_ROWS_SAMPLED = 50
_ROWS_A_CHUNK = 500


def new_vocabulary() -> defaultdict[Any, int]:
    """Numbers each new word as it is looked up."""
    return defaultdict(itertools.count().__next__)


@dataclass(frozen=True)
class Table:
    text: Text
    delimiter: str
    words: list[str]
    cells: np.ndarray  # indices into `words`
    records: np.ndarray  # each row's number among the file's records, to find its line

    def row(self, index: int) -> list[str]:
        return [self.words[code] for code in self.cells[index]]

    def without_header(self) -> Self:
        if len(self.cells) < 2:
            raise self.error(0, "there are no rows under the header. The file may be cut off: save it again.")
        return replace(self, cells=self.cells[1:], records=self.records[1:])

    def distinct(self, column: int) -> tuple[np.ndarray, list[str]]:
        """Each row's index into the column's different words, and those in order of first appearance."""
        codes = self.cells[:, column]
        first_row = np.full(len(self.words), len(codes))
        np.minimum.at(first_row, codes, np.arange(len(codes)))
        used = codes[np.sort(first_row[first_row < len(codes)])]
        index = np.zeros(len(self.words), np.int32)
        index[used] = np.arange(len(used))
        return index[codes], [self.words[code] for code in used.tolist()]

    def names(self, column: int, noun: str) -> tuple[np.ndarray, list[str]]:
        """As `distinct`, for a column in which no cell may be blank."""
        if (blank := self.cells[:, column] == BLANK).any():
            raise self.error(int(blank.argmax()), f"the {noun} has no name. Fill it in, or delete the row.")
        index, names = self.distinct(column)
        first_spelling: dict[str, str] = {}
        for name in names:
            other = first_spelling.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
            if other != name:
                self.text.notes.append(f"{other!r} and {name!r} count as different names")
                break
        return index, names

    def error(self, row: int, cause: str) -> FormatError:
        return _error_at(self.text, self.delimiter, int(self.records[row]), cause)


def read_table(text: Text, options: ReadOptions, is_header: Callable[[list[str]], bool]) -> Table:
    """Leaves out blank rows and columns, and titles above the table. The header, if any, is its first row."""
    delimiter = DELIMITERS[options.delimiter] if options.delimiter else _guess_delimiter(text)
    sample = _sample(text, delimiter)
    if not sample:
        raise text.error(1, "the file holds only empty cells. Save it again.")
    start, first = _first_row(sample, is_header)
    if start > sample[0][0]:
        text.notes.append(f"skipped the title {sample[0][1][0][:40]!r}")
    reader, vocabulary, chunks = _reader(text, delimiter), new_vocabulary(), []
    vocabulary[""], width = BLANK, len(first)
    vocabulary.default_factory = itertools.count(1).__next__
    try:
        rows, record = itertools.islice(reader, start, None), start
        while chunk := list(itertools.islice(rows, _ROWS_A_CHUNK)):
            if set(map(len, chunk)) != {width}:
                chunk = [_fitted(row, width, text, delimiter, record + i) for i, row in enumerate(chunk)]
            chunks.append(np.fromiter(map(vocabulary.__getitem__, itertools.chain.from_iterable(chunk)), np.int32))
            record += len(chunk)
    except csv.Error as error:
        raise text.error(reader.line_num, f"the quotes do not match ({error}). Close or double them.") from error
    trimmed = new_vocabulary()
    cells = np.array([trimmed[unicodedata.normalize("NFC", word.strip())] for word in vocabulary], np.int32)[
        np.concatenate(chunks)
    ].reshape(-1, width)
    filled = cells != BLANK
    records = np.flatnonzero(filled.any(axis=1))
    return Table(text, delimiter, list(trimmed), cells[records][:, filled.any(axis=0)], records + start)


def _reader(text: Text, delimiter: str, strict: bool = True) -> Any:
    lines = io.TextIOWrapper(io.BytesIO(text.content), "utf-8", newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _filled_rows(text: Text, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    try:
        for record, row in enumerate(_reader(text, delimiter, strict=False)):
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield record, cells
    except csv.Error:
        return  # reading the whole table will name the line


def _sample(text: Text, delimiter: str) -> list[tuple[int, list[str]]]:
    """The first rows that are not blank, without blank cells at their ends, and their record numbers."""
    return list(itertools.islice(_filled_rows(text, delimiter), _ROWS_SAMPLED))


def _guess_delimiter(text: Text) -> str:
    """The one that splits most rows. Of equals a comma comes late, as it may be a decimal mark."""
    if declared := re.match(rb'"?sep=([,;\t|])"?\n', text.content, re.IGNORECASE):
        return declared[1].decode()
    return max(DELIMITERS.values(), key=lambda mark: sum(len(row) > 1 for _, row in _sample(text, mark)))


def _first_row(sample: list[tuple[int, list[str]]], is_header: Callable[[list[str]], bool]) -> tuple[int, list[str]]:
    usual = Counter(len(row) for _, row in reversed(sample)).most_common(1)[0][0]
    wide = [(record, row) for record, row in sample if len(row) >= usual]
    if any(len(row) > 2 for _, row in wide):
        wide = [(record, row) for record, row in wide if sum(map(bool, row)) > 1] or wide
    headers = [(record, row) for record, row in sample[:5] if is_header(row)]
    return (headers or wide)[0]


def _fitted(row: list[str], width: int, text: Text, delimiter: str, record: int) -> list[str]:
    if not "".join(row).strip():
        return [""] * width
    if len(row) < width or "".join(row[width:]).strip():
        mend = "Complete it; the file may be cut off." if len(row) < width else "Quote cells that hold the delimiter."
        raise _error_at(text, delimiter, record, f"the row has {len(row)} cells where {width} are expected. {mend}")
    return row[:width]


def _error_at(text: Text, delimiter: str, record: int, cause: str) -> FormatError:
    reader = _reader(text, delimiter)
    next(itertools.islice(reader, record, None))
    return text.error(reader.line_num, cause)
