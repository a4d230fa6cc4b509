"""What a table's columns hold, as far as their headers and their first rows show.

A mark is a cell that says yes or no, such as 1, 0, x, TRUE or a blank. A role is what a column means for the instance,
such as "set", "element" or "weight"; `headers.py` lists the words that suggest each.
"""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from harness.readers.decimals import counts_up, is_error, is_missing, is_number
from harness.readers.headers import hints_at, is_usual_header, position_of, role_of
from harness.readers.options import NONE
from harness.readers.readings import Reading
from harness.readers.table import BLANK, InputTable
from harness.readers.text import FormatError
from harness.readers.ticks import tick_rule
from solvers.errors import suggest

# What a cell says when it is read as a mark. MISSING is a value such as NA, and OTHER is anything that is not a mark.
NO, YES, MISSING, OTHER = range(4)
_NO_WORDS = ("", "false", "no", "n", "f", "nein", "non", "unchecked", "not selected", "✗", "✘", "✖")
_YES_WORDS = ("true", "yes", "x", "y", "t", "ja", "oui", "selected", "✓", "✔")
_MARK_OF_WORD = dict.fromkeys(_NO_WORDS, NO) | dict.fromkeys(_YES_WORDS, YES)
# Words which may say that a set does not cover an element.
NEGATIVE_WORD = re.compile(
    r"(?i)0([.,]0+)?|no|false|absent|miss(ed)?|survived|(not[ _]?|un)(covered|reach\w+|hit|present)"
)

_MAX_MARK_LENGTH = 29
_ROWS_SAMPLED = 2000
_WORDS_SAMPLED_FOR_NUMBERS = 200
_ROWS_SAMPLED_FOR_COUNTER = 50
_MAX_HEADER_LENGTH_IN_OPTION = 39
_MAX_HEADERS_IN_OPTION = 8
_MAX_HEADERS_QUOTED = 12


def mark_of(word: str) -> int:
    """Classify a cell as NO, YES, MISSING, or OTHER if it is not a mark."""
    zero_or_one = re.fullmatch(r"([01])([.,]0+)?(e\+?0+)?", word, re.IGNORECASE)
    if zero_or_one:
        return YES if zero_or_one[1] == "1" else NO
    return _MARK_OF_WORD.get(word.casefold(), MISSING if is_missing(word) else OTHER)


def _marks_by_word(table: InputTable) -> np.ndarray:
    """Return the mark (NO, YES, MISSING or OTHER) of each cell, judged by the usual words for yes and no."""
    marks = np.array([mark_of(word) if len(word) <= _MAX_MARK_LENGTH else OTHER for word in table.words], np.int8)
    if any(word.casefold() == "unchecked" for word in table.words):  # without its opposite, "checked" is a remark
        marks[[word.casefold() == "checked" for word in table.words]] = YES
    return marks[table.cells]


def _marks_by_rule(table: InputTable, rule: str) -> np.ndarray:
    """Return the mark (NO, YES or OTHER) of each cell, judged by the user's `tick` option."""
    mark_of_verdict = {True: YES, False: NO, None: OTHER}
    counts = tick_rule(rule)
    return np.array([mark_of_verdict[counts(word)] for word in table.words], np.int8)[table.cells]


@dataclass
class TableColumns:
    """A table split into its headers and its body, with the questions that detection asks about its columns."""

    body: InputTable  # the rows below the header
    headers: list[str]  # "column 1", "column 2" and so on if the table has no header
    has_header: bool
    full_table: InputTable  # all rows, including the header
    tick: str | None = None  # the user's rule for which cells count as YES
    _samples: dict[int, list[str]] = field(default_factory=dict)  # the cache of `sample_words`

    @classmethod
    def from_table(cls, table: InputTable, has_header: bool) -> "TableColumns":
        """Split off the first row as the headers if `has_header`, and otherwise number the columns."""
        if has_header:
            return cls(table.without_header(), table.row(0), has_header, table)
        headers = [f"column {i + 1}" for i in range(table.cells.shape[1])]
        return cls(table, headers, has_header, table)

    @property
    def indices(self) -> range:
        """The indices of all columns."""
        return range(len(self.headers))

    @property
    def row_count(self) -> int:
        """The number of rows, not counting the header."""
        return len(self.body.cells)

    @cached_property
    def marks(self) -> np.ndarray:
        """The mark (NO, YES, MISSING or OTHER) of each cell of the body."""
        if self.tick is not None:
            return _marks_by_rule(self.body, self.tick)
        marks = _marks_by_word(self.body)
        for column in self.echo_columns:
            marks[:, column] = self.body.cells[:, column] != BLANK
        return marks

    @cached_property
    def echo_columns(self) -> set[int]:
        """The columns that say yes by repeating their header and no by a blank, as survey tools write them."""
        if not self.has_header or not self.row_count:
            return set()
        sample = self.body.cells[:_ROWS_SAMPLED]
        header_codes = self.full_table.cells[0]
        repeating = np.flatnonzero((sample == header_codes).any(axis=0)).tolist()
        echoing = [
            i
            for i in repeating
            if mark_of(self.headers[i]) == OTHER and np.isin(self.body.cells[:, i], [BLANK, header_codes[i]]).all()
        ]
        return set(echoing) if (sample[:, echoing] == BLANK).any() else set()

    def error(self, cause: str, *readings: Reading) -> FormatError:
        """Return an error that points at the table's first line. See `InputText.error`."""
        return self.full_table.error(0, cause, *readings)

    def ambiguous(self, cause: str, *readings: Reading) -> FormatError:
        """Return an error that asks the user to choose among `readings`. See `InputText.ambiguous`."""
        return self.full_table.text.ambiguous(self.full_table.line_of(0), cause, *readings)

    def guess(self, assumed: str, confirmed_by: dict[str, Any], *others: Reading) -> None:
        """Record a guess about the table. See `InputText.guess`."""
        self.full_table.text.guess(assumed, confirmed_by, *others)

    def option_value(self, column: int) -> str:
        """Return what a user would type to name the column: its header if that is easy, or else its number from 1."""
        header = self.headers[column]
        is_easy_to_type = (
            header.isprintable() and header not in ("", NONE) and len(header) <= _MAX_HEADER_LENGTH_IN_OPTION
        )
        if self.has_header and is_easy_to_type and position_of(self.headers, header) == column:
            return header
        return str(column + 1)

    def items_option(self, columns: list[int]) -> str:
        """Return the value of the `items` option that selects these columns, such as `Tea,Milk` or `3..9`."""
        if len(columns) <= _MAX_HEADERS_IN_OPTION and all(self.headers[i].isidentifier() for i in columns):
            return ",".join(map(self.option_value, columns))
        spans = np.split(np.array(columns) + 1, np.flatnonzero(np.diff(columns) > 1) + 1)
        return ",".join(f"{span[0]}..{span[-1]}" for span in spans)

    def has_usual_header(self, column: int | None, role: str) -> bool:
        """Return whether the column's header makes it certain that the column has the role "set" or "element"."""
        return self.has_header and column is not None and is_usual_header(self.headers[column], role)

    def quote_headers(self, columns: list[int] | range) -> str:
        """Return the headers of these columns as a list for a message. A long list is cut short."""
        quoted = ", ".join(repr(self.headers[i]) for i in columns[:_MAX_HEADERS_QUOTED])
        return f"{quoted}, ..." if len(columns) > _MAX_HEADERS_QUOTED else quoted

    def index_of(self, name: str, role: str) -> int:
        """Return the column that the user named by header or number, or raise an error that mentions `role`."""
        position = position_of(self.headers, name)
        if position is None:
            raise self.error(f"there is no {role} column {name!r}. {suggest(name, self.headers)}")
        return position

    def with_role(self, role: str) -> list[int]:
        """Return the columns whose headers suggest this role."""
        return [i for i in self.indices if self.has_header and role_of(self.headers[i]) == role]

    def hints_at(self, column: int, *hints: str) -> bool:
        """Return whether the column's header has a word of any of these kinds. `headers.py` lists the kinds."""
        return self.has_header and any(hints_at(self.headers[column], hint) for hint in hints)

    def find_role(self, role: str, name: str | None) -> int | None:
        """Return the column called `name`. Without a name, return the only column with this role, or else None."""
        if name is not None:
            return self.index_of(name, role)
        candidates = self.with_role(role)
        return candidates[0] if len(candidates) == 1 else None

    def sample_words(self, column: int) -> list[str]:
        """Return the distinct words in the first rows of the column."""
        if column not in self._samples:
            codes = np.unique(self.body.cells[:_ROWS_SAMPLED, column]).tolist()
            self._samples[column] = [self.body.words[code] for code in codes]
        return self._samples[column]

    def is_numeric(self, column: int, min_share: float = 1) -> bool:
        """Return whether at least `min_share` of the column's sampled words are numbers.

        Missing values and spreadsheet errors are not counted, so a column with nothing else is numeric.
        """
        sample = self.sample_words(column)[:_WORDS_SAMPLED_FOR_NUMBERS]
        words = [word for word in sample if not (is_missing(word) or is_error(word))]
        return sum(map(is_number, words)) >= min_share * len(words)

    def holds_marks(self, column: int) -> bool:
        """Return whether each of the column's sampled words says yes or no, or is a missing value."""
        if column in self.echo_columns:
            return True
        words = self.sample_words(column)
        if [word.casefold() for word in words] == ["checked"]:  # a remark that is on every row
            return False
        return all(mark_of(word) != OTHER or word.casefold() == "checked" for word in words)

    def distinct_count(self, column: int) -> int:
        """Return the number of distinct words in the whole column."""
        return int(np.count_nonzero(np.bincount(self.body.cells[:, column])))

    def is_key(self, column: int) -> bool:
        """Return whether every row has a different word in the column, and none is blank."""
        return self.distinct_count(column) == self.row_count and BLANK not in self.body.cells[:, column]

    def is_counter(self, column: int) -> bool:
        """Return whether the column only numbers the rows: its header is like "id", or it is first and counts up."""
        if self.hints_at(column, "id"):
            return True
        words = [self.body.words[code] for code in self.body.cells[:_ROWS_SAMPLED_FOR_COUNTER, column]]
        return column == 0 and counts_up(words) and (self.row_count > 3 or not self.headers[0])

    def depends_on(self, column: int, key: int) -> bool:
        """Return whether all rows that agree in the column `key` also agree in `column`."""
        cells = self.body.cells
        value_of_key = np.zeros(len(self.body.words), np.int32)
        value_of_key[cells[:, key]] = cells[:, column]
        return bool((value_of_key[cells[:, key]] == cells[:, column]).all())
