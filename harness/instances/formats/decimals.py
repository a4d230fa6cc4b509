"""Numbers in a table's column, written with either decimal mark."""

import re

import numpy as np

from harness.instances.formats.options import ReadOptions
from harness.instances.formats.table import Table

_SPACES = str.maketrans("", "", " \u00a0\u202f'")
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{group}]\d{{3}})+)(\{mark}\d*)?|\{mark}\d+)([eE][+-]?\d+)?", re.ASCII
    )
    for mark, group in ((".", ", \u00a0\u202f'"), (",", ". \u00a0\u202f'"))
}


def is_number(word: str) -> bool:
    return any(pattern.fullmatch(word) for pattern in _NUMBER.values())


def read_amounts(table: Table, column: int, noun: str, options: ReadOptions) -> np.ndarray:
    """The column as numbers of 0 or more."""
    index, words = table.distinct(column)

    def refuse(word: int, cause: str) -> Exception:
        return table.error(int((index == word).argmax()), cause)

    mark = {"point": ".", "comma": ","}.get(options.decimal or "") or _evident_mark(words)
    if mark is None:
        mark, other = (",", ".") if table.delimiter == ";" else (".", ",")
        for i, word in enumerate(words):
            if other in word and _COULD_BE_THOUSANDS.fullmatch(word):
                choices = f"{options.say('decimal', 'point')} or {options.say('decimal', 'comma')}"
                raise refuse(i, f"in the {noun} {word!r}, '{other}' may mark decimals or thousands. Say {choices}.")
    values = np.zeros(len(words))
    for i, word in enumerate(words):
        if not _NUMBER[mark].fullmatch(word):
            raise refuse(i, f"the {noun} {f'{word!r} is not a number' if word else 'is missing'}. Fill in a number.")
        values[i] = value = float(word.translate(_SPACES).replace("," if mark == "." else ".", "").replace(",", "."))
        if value < 0:
            raise refuse(i, f"the {noun} {word} is negative. Make it 0 or more.")
        if value and not 1e-100 <= value <= 1e100:
            raise refuse(i, f"the {noun} {word} is outside 1e-100 to 1e100. Rescale the column.")
    return values[index]


def _evident_mark(words: list[str]) -> str | None:
    """The decimal mark, if some number can be read with only one."""
    for word in words:
        if "." in word or "," in word:
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(word)]
            if len(marks) == 1:
                return marks[0]
    return None
