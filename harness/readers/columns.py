"""What a table's columns hold, as far as their titles and their first rows show."""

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

NO, YES, MISSING, OTHER = range(4)
_MARKS = dict.fromkeys(["", "false", "no", "n", "f", "nein", "non", "unchecked", "not selected"], NO)
_MARKS |= dict.fromkeys(["✗", "✘", "✖"], NO)
_MARKS |= dict.fromkeys(["true", "yes", "x", "y", "t", "ja", "oui", "selected", "✓", "✔"], YES)
NEGATIVE_WORD = re.compile(
    r"(?i)0([.,]0+)?|no|false|absent|miss(ed)?|survived|(not[ _]?|un)(covered|reach\w+|hit|present)"
)
_ROWS_SAMPLED = 2000


def mark_of(word: str) -> int:
    if number := re.fullmatch(r"([01])([.,]0+)?(e\+?0+)?", word, re.IGNORECASE):
        return int(number[1])
    return _MARKS.get(word.casefold(), MISSING if is_missing(word) else OTHER)


def marks_in(table: InputTable) -> np.ndarray:
    marks = np.array([mark_of(word) if len(word) < 30 else OTHER for word in table.words], np.int8)
    if any(word.casefold() == "unchecked" for word in table.words):  # alone, "checked" is a remark
        marks[[word.casefold() == "checked" for word in table.words]] = YES
    return marks[table.cells]


@dataclass
class TableColumns:
    body: InputTable
    headers: list[str]
    has_header: bool
    full_table: InputTable
    tick: str | None = None  # the user's rule for marks
    _samples: dict[int, list[str]] = field(default_factory=dict)

    @classmethod
    def from_table(cls, table: InputTable, has_header: bool) -> "TableColumns":
        titles = table.row(0) if has_header else [f"column {i + 1}" for i in range(table.cells.shape[1])]
        return cls(table.without_header() if has_header else table, titles, has_header, table)

    @property
    def indices(self) -> range:
        return range(len(self.headers))

    @property
    def row_count(self) -> int:
        return len(self.body.cells)

    @cached_property
    def marks(self) -> np.ndarray:
        if self.tick is not None:
            judged = map(tick_rule(self.tick), self.body.words)
            return np.array([OTHER if one is None else YES if one else NO for one in judged], np.int8)[self.body.cells]
        marks = marks_in(self.body)
        for column in self.echo_columns:
            marks[:, column] = self.body.cells[:, column] != BLANK
        return marks

    @cached_property
    def echo_columns(self) -> set[int]:
        """The columns in which a tick is written as the title, as survey tools do."""
        if not self.has_header or not self.row_count:
            return set()
        cells, titles = self.body.cells[:_ROWS_SAMPLED], self.full_table.cells[0]
        found = np.flatnonzero((cells == titles).any(axis=0)).tolist()
        found = [
            i
            for i in found
            if mark_of(self.headers[i]) == OTHER and np.isin(self.body.cells[:, i], [BLANK, titles[i]]).all()
        ]
        return set(found) if (cells[:, found] == BLANK).any() else set()

    def error(self, cause: str, *readings: Reading) -> FormatError:
        return self.full_table.error(0, cause, *readings)

    def ambiguous(self, cause: str, *readings: Reading) -> FormatError:
        return self.full_table.text.ambiguous(self.full_table.line_of(0), cause, *readings)

    def guess(self, assumed: str, confirmed_by: dict[str, Any], *others: Reading) -> None:
        self.full_table.text.guess(assumed, confirmed_by, *others)

    def option_value(self, column: int) -> str:
        """How an option names the column."""
        title = self.headers[column]
        is_plain = self.has_header and title.isprintable() and title not in ("", NONE) and len(title) < 40
        return title if is_plain and position_of(self.headers, title) == column else str(column + 1)

    def items_option(self, columns: list[int]) -> str:
        """How `items` names these columns."""
        spans = np.split(np.array(columns) + 1, np.flatnonzero(np.diff(columns) > 1) + 1)
        if len(columns) < 9 and all(self.headers[i].isidentifier() for i in columns):
            return ",".join(map(self.option_value, columns))
        return ",".join(f"{span[0]}..{span[-1]}" for span in spans)

    def has_usual_header(self, column: int | None, role: str) -> bool:
        return self.has_header and column is not None and is_usual_header(self.headers[column], role)

    def quote_headers(self, columns: list[int] | range) -> str:
        return ", ".join(repr(self.headers[i]) for i in columns[:12]) + (", ..." if len(columns) > 12 else "")

    def index_of(self, name: str, role: str) -> int:
        if (position := position_of(self.headers, name)) is None:
            raise self.error(f"there is no {role} column {name!r}. {suggest(name, self.headers)}")
        return position

    def with_role(self, role: str) -> list[int]:
        return [i for i in self.indices if self.has_header and role_of(self.headers[i]) == role]

    def hints_at(self, column: int, *hints: str) -> bool:
        return self.has_header and any(hints_at(self.headers[column], hint) for hint in hints)

    def find_role(self, role: str, name: str | None) -> int | None:
        """The column that the user named, else the only one whose title has the role."""
        found = self.with_role(role) if name is None else [self.index_of(name, role)]
        return found[0] if len(found) == 1 else None

    def sample_words(self, column: int) -> list[str]:
        """Its different words."""
        if column not in self._samples:
            codes = np.unique(self.body.cells[:_ROWS_SAMPLED, column]).tolist()
            self._samples[column] = [self.body.words[code] for code in codes]
        return self._samples[column]

    def is_numeric(self, column: int, least_share: float = 1) -> bool:
        words = [word for word in self.sample_words(column)[:200] if not (is_missing(word) or is_error(word))]
        return sum(map(is_number, words)) >= least_share * len(words)

    def holds_marks(self, column: int) -> bool:
        if column in self.echo_columns:
            return True
        return all(mark_of(word) != OTHER or word.casefold() == "checked" for word in self.sample_words(column)) and (
            [word.casefold() for word in self.sample_words(column)] != ["checked"]
        )

    def distinct_count(self, column: int) -> int:
        """Of its different words."""
        return int(np.count_nonzero(np.bincount(self.body.cells[:, column])))

    def is_key(self, column: int) -> bool:
        return self.distinct_count(column) == self.row_count and BLANK not in self.body.cells[:, column]

    def is_counter(self, column: int) -> bool:
        """Whether it only numbers the rows."""
        words = [self.body.words[code] for code in self.body.cells[:50, column]]
        return self.hints_at(column, "id") or (
            counts_up(words) and column == 0 and (self.row_count > 3 or not self.headers[0])
        )

    def depends_on(self, column: int, key: int) -> bool:
        """Whether rows that agree in `key` agree in this column."""
        cells, last = self.body.cells, np.zeros(len(self.body.words), np.int32)
        last[cells[:, key]] = cells[:, column]
        return bool((last[cells[:, key]] == cells[:, column]).all())
