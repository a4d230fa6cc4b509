"""Reading the numbers in a table's cells, which may have a point or a comma as their decimal mark."""

import re
from collections.abc import Callable

import numpy as np

from harness.readers.options import ReadOptions
from harness.readers.readings import Reading, readings_for
from harness.readers.table import InputTable
from harness.readers.text import FormatError

UNCOMPUTED_FORMULA = "#FORMULA-WITHOUT-VALUE!"  # stands in for a workbook's formula that was saved without its value

_MISSING_WORDS = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "--", "–", ".", "?"}
_MISSING_WORDS |= {"inf", "+inf", "infinity", "∞", "unreachable"}
_SPREADSHEET_ERROR = re.compile(r"#(NAME\?|GETTING_DATA|[A-Z][A-Z/0-]+!)")

_MINUS_SIGN = "\u2212"
_GROUP_SEPARATORS = " \u00a0\u202f'"  # these may stand between thousands, whatever the decimal mark
_OTHER_MARK = {".": ",", ",": "."}
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def _number_pattern(decimal_mark: str) -> re.Pattern[str]:
    """Compile the pattern of a number with this decimal mark, and perhaps with grouped thousands or an exponent."""
    integer = rf"\d+|[1-9]\d{{0,2}}([{_OTHER_MARK[decimal_mark]}{_GROUP_SEPARATORS}]\d{{3}})+"
    point = re.escape(decimal_mark)
    return re.compile(rf"[+{_MINUS_SIGN}-]?(({integer})({point}\d*)?|{point}\d+)([eE][+-]?\d+)?", re.ASCII)


_NUMBER_WITH_MARK = {mark: _number_pattern(mark) for mark in (".", ",")}


def is_number(word: str) -> bool:
    """Return whether the word is a number, with either decimal mark."""
    return any(pattern.fullmatch(word) for pattern in _NUMBER_WITH_MARK.values())


def is_error(word: str) -> bool:
    """Return whether the word is a spreadsheet's error, such as #DIV/0!. #N/A is a missing value instead."""
    return word.startswith("#") and bool(_SPREADSHEET_ERROR.fullmatch(word))


def is_missing(word: str) -> bool:
    """Return whether the word is blank, or stands for a missing or infinite value, as NA and inf do."""
    return word.casefold() in _MISSING_WORDS


def counts_up(words: list[str]) -> bool:
    """Return whether the words are consecutive integers from 0 or from 1, as the numbers of rows and columns are."""
    return any(words == [str(i + start) for i in range(len(words))] for start in (0, 1))


def fix_for_non_number(word: str) -> str:
    """Return the sentence that tells the user what to do about a cell that should hold a number."""
    if word == UNCOMPUTED_FORMULA:
        return "Open the workbook and save it, which computes its formulas."
    return "Fill in a number."


def read_numbers(
    table: InputTable,
    columns: int | list[int],
    noun: str,
    options: ReadOptions,
    allow_missing: bool = False,
    signed: bool = False,
) -> np.ndarray:
    """Return one column as a vector of floats, or a list of columns as a matrix. Refuse a cell that is not a number.

    `noun`, such as "weight", names the numbers in errors. With `allow_missing`, a missing value becomes infinity.
    Negative numbers are refused unless `signed`. If the decimal mark has to be guessed, the guess is recorded.
    """
    # Each distinct word is parsed only once.
    cells = table.cells[:, columns]
    is_used = np.zeros(len(table.words), bool)
    is_used[cells] = True
    codes = np.flatnonzero(is_used).tolist()
    if allow_missing:
        codes = [code for code in codes if not is_missing(table.words[code])]
    words = [table.words[code] for code in codes]

    def error_at(word: str, cause: str, *readings: Reading) -> FormatError:
        """Return an error that points at the first row in which this word occurs among the cells being read."""
        first_row = np.argwhere(cells == codes[words.index(word)])[0, 0]
        return table.error(int(first_row), cause, *readings)

    mark = {"point": ".", "comma": ","}.get(options.decimal or "")
    if mark is None:
        mark = _evident_decimal_mark(words)
    if mark is None:
        mark = _assume_decimal_mark(table, words, noun, error_at)
    for word in words:
        if not _NUMBER_WITH_MARK[mark].fullmatch(word):
            fault = f"{word!r} is not a number" if word else "is missing"
            raise error_at(word, f"the {noun} {fault}. {fix_for_non_number(word)}")
    to_python = str.maketrans(mark + _MINUS_SIGN, ".-", _OTHER_MARK[mark] + _GROUP_SEPARATORS)
    numbers = np.array([float(word.translate(to_python)) for word in words])

    is_negative = numbers < 0
    if not signed and is_negative.any():
        word = words[is_negative.argmax()]
        alternative = ", or leave the cell blank if there is none" if allow_missing else ""
        raise error_at(word, f"the {noun} {word} is negative. Make it 0 or more{alternative}.")
    is_extreme = (numbers != 0) & ((abs(numbers) < 1e-100) | (abs(numbers) > 1e100))
    if not allow_missing and is_extreme.any():
        word = words[is_extreme.argmax()]
        raise error_at(word, f"the {noun} {word} is outside 1e-100 to 1e100. Rescale the column.")

    value_of_code = np.full(len(table.words), np.inf)
    value_of_code[codes] = numbers
    return value_of_code[cells]


def _evident_decimal_mark(words: list[str]) -> str | None:
    """Return the decimal mark of the first number that is valid with only one of the two marks, or else None."""
    for word in words:
        if "." in word or "," in word:
            marks = [mark for mark, pattern in _NUMBER_WITH_MARK.items() if pattern.fullmatch(word)]
            if len(marks) == 1:
                return marks[0]
    return None


def _assume_decimal_mark(table: InputTable, words: list[str], noun: str, error_at: Callable[..., FormatError]) -> str:
    """Return the decimal mark that goes with the table's delimiter: a comma for semicolons, and otherwise a point.

    A number such as 1,234 that has the other mark is refused, with the error that `error_at` builds.
    """
    mark = "," if table.delimiter == ";" else "."
    other_mark = _OTHER_MARK[mark]
    for word in words:
        if other_mark in word and _COULD_BE_THOUSANDS.fullmatch(word):
            cause = f"in the {noun} {word!r}, '{other_mark}' may mark decimals or thousands."
            raise error_at(word, cause, *readings_for("decimal", "point", "comma"))
    if mark == ",":
        doubtful = next(filter(_COULD_BE_THOUSANDS.fullmatch, words), None)
        if doubtful:
            as_thousands = Reading({"decimal": "point"}, "for thousands")
            table.text.guess(f"the comma in {doubtful!r} marks decimals", {"decimal": "comma"}, as_thousands)
    return mark
