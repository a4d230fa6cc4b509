"""Several names in one cell."""

import re

from harness.readers.decimals import is_missing

_BRACKETED = re.compile(r"\[(.*)\]|\{(.*)\}|(?:c|set)?\((.*)\)", re.DOTALL)  # as Python, JSON, SQL and R print a list
_QUOTED = re.compile(r"""'([^']*)'|"([^"]*)\"""")


def is_bracketed(cell: str) -> bool:
    return bool(_BRACKETED.fullmatch(cell))


def names_in(cell: str, separator: str, in_brackets: bool = False) -> list[str]:
    if is_missing(cell) and cell.casefold() != "none":
        return []
    if in_brackets and (inside := _BRACKETED.fullmatch(cell)):
        cell = "".join(filter(None, inside.groups()))
        if not _QUOTED.sub("", cell).strip(separator + " \n"):  # a quoted name may hold the separator
            return list(filter(None, map("".join, _QUOTED.findall(cell))))
    names = (name.strip() for name in (cell.split() if in_brackets and separator == " " else cell.split(separator)))
    return [name[1:-1] if in_brackets and _QUOTED.fullmatch(name) else name for name in names if name]
