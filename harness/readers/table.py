"""Reading delimited text, such as CSV, into an `InputTable`.

The table stores each distinct word once, and each cell as a word's code. So ten million rows fit in memory, and every
cell stays text until a parser decides what it means. A record is a row as the `csv` module counts them, from 0 and
including blank ones. It may span several lines.
"""

import csv
import io
import itertools
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from harness.readers.headers import HEADER_JOINER
from harness.readers.options import DELIMITERS, SEPARATORS, ReadOptions
from harness.readers.readings import Reading
from harness.readers.text import FormatError, InputText

BLANK = 0  # the code of the empty word
_ROWS_SAMPLED = 50
_ROWS_SEARCHED_FOR_HEADER = 5
_ROWS_PER_CHUNK = 500
csv.field_size_limit(max(csv.field_size_limit(), 2**24))  # one cell may list a whole set

_NumberedRow = tuple[int, list[str]]  # a record's number and its cells


def new_vocabulary() -> defaultdict[Any, int]:
    """Return an empty dictionary that numbers its keys from 0, in the order in which they are first looked up."""
    return defaultdict(itertools.count().__next__)


def note_look_alikes(text: InputText, names: Iterable[str]) -> None:
    """Add a note on the first two names that differ only in letter case, Unicode form or a final dot."""
    first_spelling: dict[str, str] = {}
    for name in names:
        simplified = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        earlier = first_spelling.setdefault(simplified, name)
        if earlier != name:
            text.notes.append(f"{earlier!r} and {name!r} count as different names")
            return


@dataclass(frozen=True)
class InputTable:
    """A rectangular table of words, which can trace each row back to its line in the file."""

    text: InputText
    delimiter: str
    words: list[str]  # the distinct contents of the cells
    cells: np.ndarray  # a matrix of codes, which are indices into `words`
    record_numbers: np.ndarray  # each row's number among the file's records

    def row(self, index: int) -> list[str]:
        """Return the text of each cell in the row with this index."""
        return [self.words[code] for code in self.cells[index]]

    def column(self, index: int) -> list[str]:
        """Return the text of each cell in the column with this index."""
        return [self.words[code] for code in self.cells[:, index]]

    def select_rows(self, rows: np.ndarray) -> Self:
        """Return a table with only the rows at these indices."""
        return replace(self, cells=self.cells[rows], record_numbers=self.record_numbers[rows])

    def without_header(self) -> Self:
        """Return the table without its first row. Refuse a table that has no other row."""
        if len(self.cells) < 2:
            raise self.error(0, "there are no rows under the header. The file may be cut off: save it again.")
        return replace(self, cells=self.cells[1:], record_numbers=self.record_numbers[1:])

    def distinct_words(self, column: int) -> tuple[np.ndarray, list[str]]:
        """Return each row's index into the column's distinct words, and those words in order of first appearance."""
        codes = self.cells[:, column]
        row_count = len(codes)
        first_row_of_code = np.full(len(self.words), row_count)
        np.minimum.at(first_row_of_code, codes, np.arange(row_count))
        distinct_codes = codes[np.sort(first_row_of_code[first_row_of_code < row_count])]
        index_of_code = np.zeros(len(self.words), np.int32)
        index_of_code[distinct_codes] = np.arange(len(distinct_codes))
        return index_of_code[codes], [self.words[code] for code in distinct_codes.tolist()]

    def distinct_names(self, column: int, noun: str) -> tuple[np.ndarray, list[str]]:
        """Return the same as `distinct_words`, but refuse a blank cell, and add a note if two names look alike."""
        is_blank = self.cells[:, column] == BLANK
        if is_blank.any():
            raise self.error(int(is_blank.argmax()), f"the {noun} has no name. Fill it in, or delete the row.")
        name_of_row, names = self.distinct_words(column)
        note_look_alikes(self.text, names)
        return name_of_row, names

    def error(self, row: int, cause: str, *readings: Reading) -> FormatError:
        """Return an error that points at the line of this row. See `InputText.error`."""
        return self.text.error(self.line_of(row), cause, *readings)

    def line_of(self, row: int) -> int:
        """Return the number of the line on which the row ends. This reads the file again up to that row."""
        return _line_of_record(self.text, self.delimiter, int(self.record_numbers[row]))

    def with_header_rows_joined(self, count: int) -> Self:
        """Return the table with its first `count` rows joined into one header row.

        A blank cell continues the one on its left, as a merged cell does, unless a cell above it starts a new header.
        """
        if len(self.cells) <= count:
            raise self.error(0, f"there are no rows under {count} header rows. Lower the number of header rows.")
        headers = []
        parts = [""] * count
        for column_top in zip(*map(self.row, range(count)), strict=True):
            leading_blanks = next((i for i, cell in enumerate(column_top) if cell), count)
            parts = [*parts[:leading_blanks], *column_top[leading_blanks:]]
            headers.append(HEADER_JOINER.join(filter(None, parts)))
        code_of_word = {word: code for code, word in enumerate(self.words)}
        cells = self.cells[count - 1 :].copy()
        cells[0] = [code_of_word.setdefault(header, len(code_of_word)) for header in headers]
        return replace(self, words=list(code_of_word), cells=cells, record_numbers=self.record_numbers[count - 1 :])


class _TableStart(NamedTuple):
    """Where a table starts in its file, and how wide it is."""

    record: int
    width: int
    lacks_corner: bool = False  # whether the header is one cell short, as R writes it above a column of row names


def read_table(
    text: InputText, delimiter: str, is_header: Callable[[list[str]], bool] | None, ragged_rows: float = 0
) -> InputTable:
    """Read the text as a table, without its blank rows and columns. A header stays, as the first row.

    `is_header` recognises a header row. If it is given, lines above the table, such as a caption, are left out. The
    first `ragged_rows` rows may end early, and any other row that does is refused.
    """
    sample = first_rows(text, delimiter)
    if not sample:
        raise text.error(1, "the file holds only empty cells. Save it again.")
    if is_header is None:
        start = _TableStart(record=sample[0][0], width=max(len(row) for _, row in sample))
    else:
        start = _find_table_start(sample, is_header)
    lines_above = [row for record, row in sample if record < start.record and not row[0].lower().startswith("sep=")]
    if lines_above:
        more = f" and {len(lines_above) - 1} more above the table" if len(lines_above) > 1 else ""
        text.left_out.append(f"the line {' '.join(lines_above[0]).strip()[:40]!r}{more}")

    raw_words, raw_cells = _encode_cells(text, delimiter, start, ragged_rows)
    # Trimming each distinct word is much faster than trimming each cell.
    vocabulary = new_vocabulary()
    trimmed_codes = np.array([vocabulary[unicodedata.normalize("NFC", word.strip())] for word in raw_words], np.int32)
    cells = trimmed_codes[raw_cells].reshape(-1, start.width)
    is_filled = cells != BLANK
    filled_rows = np.flatnonzero(is_filled.any(axis=1))
    cells = cells[filled_rows][:, is_filled.any(axis=0)]
    return InputTable(text, delimiter, list(vocabulary), cells, filled_rows + start.record)


def _encode_cells(
    text: InputText, delimiter: str, start: _TableStart, ragged_rows: float
) -> tuple[list[str], np.ndarray]:
    """Return the table's distinct words, untrimmed, and the codes of all its cells as a flat array, row by row."""
    vocabulary = defaultdict(itertools.count(BLANK + 1).__next__, {"": BLANK})
    reader = csv_reader(text, delimiter)
    encoded_chunks = []
    first_record = start.record
    try:
        rows: Iterator[list[str]] = itertools.islice(reader, start.record, None)
        if start.lacks_corner:
            rows = itertools.chain([["", *next(rows)]], rows)
        while chunk := list(itertools.islice(rows, _ROWS_PER_CHUNK)):
            if set(map(len, chunk)) != {start.width}:
                chunk = [
                    _fit_row(
                        row, start.width, text, delimiter, record, may_end_early=record < start.record + ragged_rows
                    )
                    for record, row in enumerate(chunk, first_record)
                ]
            words = itertools.chain.from_iterable(chunk)
            encoded_chunks.append(np.fromiter(map(vocabulary.__getitem__, words), np.int32))
            first_record += len(chunk)
    except csv.Error as error:
        raise quoting_error(text, reader.line_num, error) from error
    return list(vocabulary), np.concatenate(encoded_chunks)


def csv_reader(text: InputText, delimiter: str, strict: bool = True) -> Any:
    """Return a `csv.reader` over the text. If the delimiter is a space, any run of spaces and tabs separates cells."""
    lines: Iterable[str] = io.TextIOWrapper(io.BytesIO(text.content), "utf-8", newline="")
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def quoting_error(text: InputText, line: int, error: csv.Error) -> FormatError:
    """Return the error to show when the `csv` module fails at this line."""
    return text.error(line, f"the quotes do not match ({error}). Close or double them.")


def _filled_rows(text: InputText, delimiter: str) -> Iterator[_NumberedRow]:
    """Yield the rows that are not blank, trimmed and without blank cells at the end. Stop at one that is malformed."""
    try:
        for record, row in enumerate(csv_reader(text, delimiter, strict=False)):
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield record, cells
    except csv.Error:
        return  # reading the whole table will report the line


def first_rows(text: InputText, delimiter: str) -> list[_NumberedRow]:
    """Return the record number and the cells of the first rows that are not blank, without blank cells at the end."""
    return list(itertools.islice(_filled_rows(text, delimiter), _ROWS_SAMPLED))


def delimiter_of(text: InputText, options: ReadOptions) -> str:
    """Return the delimiter that the options or the file declare, or else the one that splits the most rows.

    In a tie a tab or a semicolon beats a comma, which may be a decimal mark. A space is the last resort.
    """
    if text.origin != "text":
        return ","
    if options.delimiter:
        return SEPARATORS.get(options.delimiter, options.delimiter)
    declared = re.match(rb'"?sep=([,;\t|])"?\n', text.content, re.IGNORECASE)
    if declared:
        return declared[1].decode()
    samples = {delimiter: first_rows(text, delimiter) for delimiter in DELIMITERS.values()}
    split_counts = {delimiter: sum(len(row) > 1 for _, row in rows) for delimiter, rows in samples.items()}
    best = max(split_counts, key=split_counts.__getitem__)
    if split_counts[best] == 0:
        return " "
    splits_half_the_rows = 2 * split_counts[best] >= len(samples[best])
    lines = text.first_lines(_ROWS_SAMPLED)
    is_in_every_row = all(best in line for line in lines)  # rows that end in a blank cell do not count as split
    spaces_split_every_row = all(len(line.split()) > 1 for line in lines[1:])
    return " " if spaces_split_every_row and not (splits_half_the_rows or is_in_every_row) else best


def _find_table_start(sample: list[_NumberedRow], is_header: Callable[[list[str]], bool]) -> _TableStart:
    """Find the table's first row: an early row that `is_header` accepts, or else the first row of full width."""
    usual_width = Counter(len(row) for _, row in reversed(sample)).most_common(1)[0][0]  # in a tie, that of later rows
    full_rows = [(record, row) for record, row in sample if len(row) >= usual_width]
    if any(len(row) > 2 for _, row in full_rows):  # a row with a single filled cell is then a caption
        full_rows = [(record, row) for record, row in full_rows if sum(map(bool, row)) > 1] or full_rows
    header_rows = [(record, row) for record, row in sample[:_ROWS_SEARCHED_FOR_HEADER] if is_header(row)]
    first_record, first_row = header_rows[0] if header_rows else full_rows[0]
    short_header = _find_header_without_corner(sample, first_record, usual_width)
    if short_header is not None:
        return _TableStart(short_header, usual_width, lacks_corner=True)
    return _TableStart(first_record, len(first_row))


def _find_header_without_corner(sample: list[_NumberedRow], last_record: int, width: int) -> int | None:
    """Return the record, up to `last_record`, of a header that is one cell short as R writes it, or else None."""
    short_rows = [(record, row) for record, row in sample if record <= last_record and len(row) == width - 1]
    if width < 3 or not short_rows:
        return None
    header_record, header = short_rows[-1]
    has_number_or_comment = any(re.fullmatch(r"[\d.]+|[#%].*", cell) for cell in header)
    body = [row for record, row in sample if record > header_record]
    if has_number_or_comment or not body or any(len(row) != width for row in body):
        return None
    return header_record if re.fullmatch(r"[\d.]+|TRUE|FALSE|NA", body[0][-1]) else None


def _fit_row(
    row: list[str], width: int, text: InputText, delimiter: str, record: int, may_end_early: bool
) -> list[str]:
    """Return the row with exactly `width` cells, by adding or dropping blank ones. Refuse a row that does not fit."""
    is_blank = not "".join(row).strip()
    is_short = len(row) < width
    if is_short and (is_blank or may_end_early):
        return row + [""] * (width - len(row))
    if is_short or "".join(row[width:]).strip():
        fix = "Complete it; the file may be cut off." if is_short else "Quote cells that hold the delimiter."
        line = _line_of_record(text, delimiter, record)
        raise text.error(line, f"the row has {len(row)} cells where {width} are expected. {fix}")
    return row[:width]


def _line_of_record(text: InputText, delimiter: str, record: int) -> int:
    """Return the number of the line on which the record ends."""
    reader = csv_reader(text, delimiter)
    next(itertools.islice(reader, record, None))
    return int(reader.line_num)
