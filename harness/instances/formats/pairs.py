"""Tables with a set and an element on each row: plain pairs, or pairs with a distance."""

import numpy as np

from harness.instances.formats.decimals import is_number, read_amounts
from harness.instances.formats.headers import find_column, is_known_header, role_of
from harness.instances.formats.options import ReadOptions
from harness.instances.formats.table import Table
from harness.instances.formats.weights import weight_column, weights_by_element
from solvers.instance import Instance


def parse_pairs(table: Table, options: ReadOptions, with_distances: bool) -> tuple[Instance, bool]:
    """The instance, and whether a column held its weights."""
    has_header = _has_header(table, options)
    titles = table.row(0) if has_header else [f"column {i + 1}" for i in range(table.cells.shape[1])]
    body = table.without_header() if has_header else table
    roles = _assign_columns(table, titles, options, with_distances)
    sets, set_names = body.names(roles["set"], "set")
    elements, element_names = body.names(roles["element"], "element")
    weights = weights_by_element(body, roles["weight"], elements, element_names, options) if "weight" in roles else None
    notes = table.text.notes
    notes.extend(f"{role}s from {titles[column]!r}" for role, column in roles.items())
    if with_distances:
        near = read_amounts(body, roles["distance"], "distance", options) <= options.radius
        sets, elements = sets[near], elements[near]
        notes.append(f"radius {options.radius:g}")
    if unused := [repr(title) for i, title in enumerate(titles) if i not in roles.values()]:
        notes.append(f"not used: {', '.join(unused)}")
    shape = len(element_names), len(set_names)
    names = {"name": table.text.stem, "row_names": element_names, "column_names": set_names}
    return Instance.from_pairs(elements, sets, shape, weights, **names), weights is not None


def _has_header(table: Table, options: ReadOptions) -> bool:
    first = table.row(0)
    if options.header:
        return options.header == "yes"
    if is_known_header(first, options):
        return True
    if len(table.cells) > 1:
        for column, cell in enumerate(first):
            below = [table.words[code] for code in table.cells[1:50, column]]
            if all(map(is_number, below)) and not is_number(cell) and (len(below) > 1 or column > 1):
                return True
    if (table.cells[1:] == table.cells[0]).any() or any(map(is_number, first)):
        return False
    if any(map(role_of, first)):
        return True
    choices = f"{options.say('header', 'yes')} or {options.say('header', 'no')}"
    raise table.error(0, f"{', '.join(first)[:60]!r} may be titles or the first pair. Say {choices}.")


def _assign_columns(table: Table, titles: list[str], options: ReadOptions, with_distances: bool) -> dict[str, int]:
    named = {"set": options.set_column, "element": options.element_column}
    if with_distances:
        named["distance"] = options.distance_column
        if options.radius is None:
            plain = options.say("format", "pairs")
            raise table.error(
                0, f"a table of distances needs {options.say('radius', 'R')}. To ignore them, say {plain}."
            )
    found = {role: find_column(table, titles, role, name) for role, name in named.items()}
    found["weight"] = weight_column(table, titles, options)
    chosen = {found[role] for role, name in named.items() if name}
    roles = {
        role: column
        for role, column in found.items()
        if column is not None and (named.get(role) or column not in chosen)
    }
    open_roles = [role for role in named if role not in roles]
    free = [i for i, title in enumerate(titles) if i not in roles.values() and title and not _is_amount(title)]
    if len(free) > len(open_roles) and "distance" not in open_roles and (roles.keys() & {"set", "element"}):
        free = [i for i in free if not _all_numbers(table, i)]
    if open_roles and (len(free) != len(open_roles) or len(set(roles.values())) < len(roles)):
        flags = " and ".join(options.say(f"{role}_column", "NAME") for role in open_roles)
        raise table.error(0, f"it is not clear what the columns {', '.join(titles)[:200]} hold. Say {flags}.")
    roles |= dict(zip(open_roles, free, strict=False))
    if len(set(roles.values())) < len(roles):
        raise table.error(0, "one column is named for two purposes. Name a different column for each.")
    return {role: roles[role] for role in (*named, "weight") if role in roles}


def _is_amount(title: str) -> bool:
    return role_of(title) in ("distance", "weight")


def _all_numbers(table: Table, column: int) -> bool:
    return all(is_number(table.words[code]) for code in np.unique(table.cells[1:50, column]))
