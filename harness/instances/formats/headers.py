"""Finding a table's columns by their titles."""

import re

from harness.instances.formats.options import ReadOptions
from harness.instances.formats.table import Table
from solvers.errors import suggest

_TITLES = {
    "set": "set subset column col site facility candidate store sensor test document doc origin "
    "source location station",
    "element": "element item row point demandpoint destination dest target tract customer client "
    "requirement topic zone",
    "distance": "distance dist traveltime",
    "weight": "weight",
}


def role_of(title: str) -> str | None:
    """What a title such as "Site ID", "DestinationName" or "distance (km)" says that its column holds."""
    word = re.sub(r"[\s_.-]+", "", re.sub(r"[(\[].*", "", title.casefold()))
    stems = {word, word.removesuffix("s"), re.sub(r"(id|name|code|km|m)$", "", word)}
    return next((role for role, titles in _TITLES.items() if stems & set(titles.split())), None)


def is_known_header(row: list[str], options: ReadOptions) -> bool:
    named = (options.set_column, options.element_column, options.distance_column, options.weights)
    folded = {name.casefold() for name in named if name}
    known = {cell.casefold() if cell.casefold() in folded else role_of(cell) for cell in row}
    return options.header != "no" and len(known - {None}) >= 2


def position_of(titles: list[str], name: str) -> int | None:
    """A column by its title in any letter case, or by its number from 1."""
    for same in (lambda title: title == name, lambda title: title.casefold() == name.strip().casefold()):
        if found := [i for i, title in enumerate(titles) if same(title)]:
            return found[0]
    return int(name) - 1 if name.isdecimal() and 0 < int(name) <= len(titles) else None


def find_column(table: Table, titles: list[str], role: str, name: str | None) -> int | None:
    """The column that the user named, else the only one whose title has the role."""
    if name is None:
        found = [i for i, title in enumerate(titles) if role_of(title) == role]
        return found[0] if len(found) == 1 else None
    position = position_of(titles, name)
    if position is None:
        raise table.error(0, f"there is no {role} column {name!r}. {suggest(name, titles)}")
    return position
