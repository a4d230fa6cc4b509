"""Numbers in a table's column, written with either decimal mark."""

import re

import numpy as np

from harness.readers.options import ReadOptions
from harness.readers.readings import Reading, readings_for
from harness.readers.table import InputTable

_SPACES = str.maketrans("", "", " \u00a0\u202f'")
_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "--", "–", ".", "?"}
_MISSING |= {"inf", "+inf", "infinity", "∞", "unreachable"}
NO_VALUE = "#FORMULA-WITHOUT-VALUE!"
_ERROR = re.compile(r"#(NAME\?|GETTING_DATA|[A-Z][A-Z/0-]+!)")
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    mark: re.compile(
        rf"[+\u2212-]?((\d+|[1-9]\d{{0,2}}([{group}]\d{{3}})+)(\{mark}\d*)?|\{mark}\d+)([eE][+-]?\d+)?", re.ASCII
    )
    for mark, group in ((".", ", \u00a0\u202f'"), (",", ". \u00a0\u202f'"))
}


def is_number(word: str) -> bool:
    return any(pattern.fullmatch(word) for pattern in _NUMBER.values())


def is_error(word: str) -> bool:
    """What a spreadsheet shows in place of a value that it could not compute. #N/A is a missing value."""
    return word[:1] == "#" and bool(_ERROR.fullmatch(word))


def is_missing(word: str) -> bool:
    return word.casefold() in _MISSING


def read_numbers(
    table: InputTable,
    columns: int | list[int],
    noun: str,
    options: ReadOptions,
    allow_missing: bool = False,
    signed: bool = False,
) -> np.ndarray:
    """Return one column or several as numbers."""
    cells, is_used = table.cells[:, columns], np.zeros(len(table.words), bool)
    is_used[cells] = True
    values, codes = np.full(len(table.words), np.inf), np.flatnonzero(is_used).tolist()
    codes = [code for code in codes if not (allow_missing and is_missing(table.words[code]))]
    words = [table.words[code] for code in codes]

    def refuse(word: int, cause: str, *readings: Reading) -> Exception:
        return table.error(int(np.argwhere(cells == codes[word])[0, 0]), cause, *readings)

    mark = {"point": ".", "comma": ","}.get(options.decimal or "") or _evident_mark(words)
    if mark is None:
        mark, other = (",", ".") if table.delimiter == ";" else (".", ",")
        for i, word in enumerate(words):
            if other in word and _COULD_BE_THOUSANDS.fullmatch(word):
                cause = f"in the {noun} {word!r}, '{other}' may mark decimals or thousands."
                raise refuse(i, cause, *readings_for("decimal", "point", "comma"))
        if mark == "," and (word := next(filter(_COULD_BE_THOUSANDS.fullmatch, words), "")):
            thousands = Reading({"decimal": "point"}, "for thousands")
            table.text.guess(f"the comma in {word!r} marks decimals", {"decimal": "comma"}, thousands)
    plain = str.maketrans({"," if mark == "." else ".": None, mark: ".", "\u2212": "-"}) | _SPACES
    for i, word in enumerate(words):
        if not _NUMBER[mark].fullmatch(word):
            raise refuse(i, f"the {noun} {f'{word!r} is not a number' if word else 'is missing'}. {fix_for(word)}")
    values[codes] = numbers = np.array([float(word.translate(plain)) for word in words])
    for i in np.flatnonzero((numbers < 0) & (not signed))[:1].tolist():
        other_way = ", or blank for no way" if allow_missing else ""
        raise refuse(i, f"the {noun} {words[i]} is negative. Make it 0 or more{other_way}.")
    for i in np.flatnonzero((numbers != 0) & ((abs(numbers) < 1e-100) | (abs(numbers) > 1e100)) & (not allow_missing))[
        :1
    ].tolist():
        raise refuse(i, f"the {noun} {words[i]} is outside 1e-100 to 1e100. Rescale the column.")
    return values[cells]


def fix_for(word: str) -> str:
    return "Open the workbook and save it, which computes its formulas." if word == NO_VALUE else "Fill in a number."


def _evident_mark(words: list[str]) -> str | None:
    """The decimal mark, if some number can be read with only one."""
    for word in words:
        if "." in word or "," in word:
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(word)]
            if len(marks) == 1:
                return marks[0]
    return None


def counts_up(words: list[str]) -> bool:
    """From 0 or from 1, as rows and columns are numbered."""
    return any(words == [str(i + start) for i in range(len(words))] for start in (0, 1))
