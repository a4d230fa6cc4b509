"""Delimited text as a grid of codes into a vocabulary, so that ten million rows fit and every cell stays text."""

import csv
import io
import itertools
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from harness.readers.headers import PARTS
from harness.readers.options import DELIMITERS, SEPARATORS, ReadOptions
from harness.readers.readings import Reading
from harness.readers.text import FormatError, InputText

BLANK = 0
_ROWS_SAMPLED = 50
_ROWS_A_CHUNK = 500
csv.field_size_limit(max(csv.field_size_limit(), 2**24))  # one cell may list a whole set


def new_vocabulary() -> defaultdict[Any, int]:
    """Numbers each new word as it is looked up."""
    return defaultdict(itertools.count().__next__)


def note_look_alikes(text: InputText, names: Iterable[str]) -> None:
    first_spelling: dict[str, str] = {}
    for name in names:
        other = first_spelling.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if other != name:
            return text.notes.append(f"{other!r} and {name!r} count as different names")


@dataclass(frozen=True)
class InputTable:
    text: InputText
    delimiter: str
    words: list[str]
    cells: np.ndarray  # indices into `words`
    record_numbers: np.ndarray  # each row's number among the file's records, to find its line

    def row(self, index: int) -> list[str]:
        return [self.words[code] for code in self.cells[index]]

    def without_header(self) -> Self:
        if len(self.cells) < 2:
            raise self.error(0, "there are no rows under the header. The file may be cut off: save it again.")
        return replace(self, cells=self.cells[1:], record_numbers=self.record_numbers[1:])

    def column(self, index: int) -> list[str]:
        return [self.words[code] for code in self.cells[:, index]]

    def select_rows(self, rows: np.ndarray) -> Self:
        return replace(self, cells=self.cells[rows], record_numbers=self.record_numbers[rows])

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
        note_look_alikes(self.text, names)
        return index, names

    def error(self, row: int, cause: str, *readings: Reading) -> FormatError:
        return self.text.error(self.line_of(row), cause, *readings)

    def line_of(self, row: int) -> int:
        return _line_of(self.text, self.delimiter, int(self.record_numbers[row]))

    def with_header_rows_joined(self, count: int) -> Self:
        """The first rows as one. A blank title continues the one on its left, unless a new title stands above it."""
        if len(self.cells) <= count:
            raise self.error(0, f"there are no rows under {count} rows of titles. Say fewer.")
        titles: list[list[str]] = []
        for parts in zip(*map(self.row, range(count)), strict=True):
            blanks = next((i for i, part in enumerate(parts) if part), count)
            titles.append([*(titles[-1][:blanks] if titles else [""] * blanks), *parts[blanks:]])
        joined = [PARTS.join(filter(None, parts)) for parts in titles]
        codes = {word: code for code, word in enumerate(self.words)}
        cells = self.cells[count - 1 :].copy()
        cells[0] = [codes.setdefault(title, len(codes)) for title in joined]
        return replace(self, words=list(codes), cells=cells, record_numbers=self.record_numbers[count - 1 :])


def read_table(
    text: InputText, delimiter: str, is_header: Callable[[list[str]], bool] | None, ragged_rows: float = 0
) -> InputTable:
    """Leaves out blank rows and columns, and given `is_header`, lines above the table. A header is its first row.

    The first `ragged_rows` rows may end early.
    """
    sample = first_rows(text, delimiter)
    if not sample:
        raise text.error(1, "the file holds only empty cells. Save it again.")
    if is_header is None:
        start, width, lacks_corner = sample[0][0], max(len(row) for _, row in sample), False
    else:
        start, width, lacks_corner = _first_row(sample, is_header)
    if above := [row for record, row in sample if record < start and not row[0].lower().startswith("sep=")]:
        more = f" and {len(above) - 1} more above the table" if len(above) > 1 else ""
        text.left_out.append(f"the line {' '.join(above[0]).strip()[:40]!r}{more}")
    reader, vocabulary, chunks = rows_of(text, delimiter), new_vocabulary(), []
    vocabulary[""] = BLANK
    vocabulary.default_factory = itertools.count(1).__next__
    try:
        rows: Iterator[list[str]] = itertools.islice(reader, start, None)
        record = start
        rows = itertools.chain([["", *next(rows)]], rows) if lacks_corner else rows
        while chunk := list(itertools.islice(rows, _ROWS_A_CHUNK)):
            if set(map(len, chunk)) != {width}:
                chunk = [
                    _fitted(row, width, text, delimiter, record + i, record + i < start + ragged_rows)
                    for i, row in enumerate(chunk)
                ]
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
    return InputTable(text, delimiter, list(trimmed), cells[records][:, filled.any(axis=0)], records + start)


def rows_of(text: InputText, delimiter: str, strict: bool = True) -> Any:
    lines: Any = io.TextIOWrapper(io.BytesIO(text.content), "utf-8", newline="")
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _filled_rows(text: InputText, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    try:
        for record, row in enumerate(rows_of(text, delimiter, strict=False)):
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield record, cells
    except csv.Error:
        return  # reading the whole table will name the line


def first_rows(text: InputText, delimiter: str) -> list[tuple[int, list[str]]]:
    """The first rows that are not blank, without blank cells at their ends, and their record numbers."""
    return list(itertools.islice(_filled_rows(text, delimiter), _ROWS_SAMPLED))


def delimiter_of(text: InputText, options: ReadOptions) -> str:
    """The one that splits most rows, or else spaces. Of equals a comma comes late, as it may be a decimal mark."""
    if text.origin != "text":
        return ","
    if options.delimiter:
        return SEPARATORS.get(options.delimiter, options.delimiter)
    if declared := re.match(rb'"?sep=([,;\t|])"?\n', text.content, re.IGNORECASE):
        return declared[1].decode()
    samples = {mark: [len(row) for _, row in first_rows(text, mark)] for mark in DELIMITERS.values()}
    split = {mark: sum(length > 1 for length in lengths) for mark, lengths in samples.items()}
    best = max(split, key=split.__getitem__)
    is_spaced = all(len(line.split()) > 1 for line in text.first_lines(_ROWS_SAMPLED)[1:])
    return best if split[best] and (2 * split[best] >= len(samples[best]) or not is_spaced) else " "


def _first_row(sample: list[tuple[int, list[str]]], is_header: Callable[[list[str]], bool]) -> tuple[int, int, bool]:
    """Its record, the table's width, and whether the header is a cell short, as R writes it above row names."""
    usual = Counter(len(row) for _, row in reversed(sample)).most_common(1)[0][0]
    wide = [(record, row) for record, row in sample if len(row) >= usual]
    if any(len(row) > 2 for _, row in wide):
        wide = [(record, row) for record, row in wide if sum(map(bool, row)) > 1] or wide
    record, row = ([(record, row) for record, row in sample[:5] if is_header(row)] or wide)[0]
    above = [one for one in sample if one[0] <= record and len(one[1]) == usual - 1 >= 2][-1:]
    body = [row for at, row in sample if above and at > above[0][0]]
    is_titled = above and not any(re.fullmatch(r"[\d.]+|[#%].*", cell) for cell in above[0][1])
    if is_titled and all(len(row) == usual for row in body) and re.fullmatch(r"[\d.]+|TRUE|FALSE|NA", body[0][-1]):
        return above[0][0], usual, True
    return record, len(row), False


def _fitted(row: list[str], width: int, text: InputText, delimiter: str, record: int, is_ragged: bool) -> list[str]:
    if not "".join(row).strip() or (is_ragged and len(row) < width):
        return [*row, *[""] * width][:width]
    if len(row) < width or "".join(row[width:]).strip():
        fix = "Complete it; the file may be cut off." if len(row) < width else "Quote cells that hold the delimiter."
        raise text.error(
            _line_of(text, delimiter, record), f"the row has {len(row)} cells where {width} are expected. {fix}"
        )
    return row[:width]


def _line_of(text: InputText, delimiter: str, record: int) -> int:
    reader = rows_of(text, delimiter)
    next(itertools.islice(reader, record, None))
    return int(reader.line_num)
