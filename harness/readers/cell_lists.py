"""Splitting a cell that holds several names, such as `a;b` or `['a', 'b']`."""

import re

from harness.readers.decimals import is_missing

_BRACKETED = re.compile(r"\[(.*)\]|\{(.*)\}|(?:c|set)?\((.*)\)", re.DOTALL)  # as Python, JSON, SQL and R print a list
_QUOTED = re.compile(r"""'([^']*)'|"([^"]*)\"""")


def is_bracketed(cell: str) -> bool:
    """Return whether the cell looks like a printed list, such as `[a, b]`, `{a, b}` or `c(a, b)`."""
    return bool(_BRACKETED.fullmatch(cell))


def names_in(cell: str, separator: str, in_brackets: bool = False) -> list[str]:
    """Split a cell into the names that it lists. A missing value such as NA lists nothing, but "none" is a name.

    With `in_brackets` the cell may be a printed list, whose brackets and quotes are removed.
    """
    if is_missing(cell) and cell.casefold() != "none":
        return []
    if not in_brackets:
        return [name for name in map(str.strip, cell.split(separator)) if name]

    brackets = _BRACKETED.fullmatch(cell)
    if brackets:
        cell = "".join(filter(None, brackets.groups()))
        are_all_quoted = not _QUOTED.sub("", cell).strip(separator + " \n")
        if are_all_quoted:  # a quoted name may hold the separator, so the cell must not be split at it
            return [name for name in map("".join, _QUOTED.findall(cell)) if name]
    pieces = cell.split() if separator == " " else cell.split(separator)
    return [name[1:-1] if _QUOTED.fullmatch(name) else name for name in map(str.strip, pieces) if name]
