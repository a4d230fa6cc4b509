"""Weights of elements and costs of sets: from a column of the instance's table, or from a file of their own."""

import re
from dataclasses import replace

import numpy as np

from harness.readers.columns import TableColumns
from harness.readers.containers import open_file_or_sheet
from harness.readers.decimals import is_missing, is_number, read_numbers
from harness.readers.headers import is_known_header, is_total
from harness.readers.options import ReadOptions
from harness.readers.readings import readings_for
from harness.readers.table import InputTable, delimiter_of, read_table
from harness.readers.text import InputText
from solvers.errors import suggest
from solvers.problems.coverage.instance import Instance

_OWNERS = {"weight": "element", "cost": "set"}


def amounts_by_name(
    table: InputTable, column: int, owners: np.ndarray, names: list[str], role: str, options: ReadOptions
) -> np.ndarray:
    """One for each name, where rows may repeat a name."""
    amounts = read_numbers(table, column, role, options)
    first_rows = np.full(len(names), len(owners))
    np.minimum.at(first_rows, owners, np.arange(len(owners)))
    found = amounts[first_rows]
    for row in np.flatnonzero(found[owners] != amounts)[:1]:
        verb, earlier = {"weight": "weighs", "cost": "costs"}[role], found[owners[row]]
        raise table.error(row, f"{names[owners[row]]!r} {verb} {amounts[row]:g} here and {earlier:g} above. Keep one.")
    return found


def with_weights_file(instance: Instance, options: ReadOptions, told: InputText, may_grow: bool) -> Instance:
    """An element that only the file names is covered by no set."""
    known = [str(name) for name in instance.names_of_rows(range(instance.n_rows))]
    weights = _read_file("weight", known, instance.row_names is None, options, told)
    extra = sorted(weights.keys() - set(known))
    if extra and not may_grow:
        told.left_out.append(f"{len(extra):,} weights of unknown places, such as {extra[0]!r}")
    elif extra:
        told.notes.append(f"{len(extra):,} elements in it are in no set, such as {extra[0]!r}")
        instance, known = replace(instance, n_rows=len(known) + len(extra), row_names=known + extra), known + extra
    return instance.with_weights([weights[name] for name in known])


def costs_from_file(instance: Instance, options: ReadOptions, told: InputText) -> np.ndarray:
    known = [str(name) for name in instance.names_of_columns(range(instance.n_columns))]
    costs = _read_file("cost", known, instance.column_names is None, options, told)
    if extra := sorted(costs.keys() - set(known)):
        told.left_out.append(f"{len(extra):,} costs of unknown sets, such as {extra[0]!r}")
    return np.array([costs[name] for name in known])


def _read_file(
    role: str, known: list[str], are_numbered: bool, options: ReadOptions, told: InputText
) -> dict[str, float]:
    """The file has a name and an amount on each line, or just an amount for each in order."""
    text, owner = open_file_or_sheet(getattr(options, f"{role}s"), options), _OWNERS[role]
    one_column = text.origin == "text" and re.search(rb"\n *[\d.]+ *(\n|$)", text.content)  # so commas mark decimals
    delimiter = "\t" if one_column else delimiter_of(text, ReadOptions())
    table = read_table(text, delimiter, lambda row: is_known_header(row, replace(options, header=None)))
    columns, names_at, amounts_at = _describe(table, role, set(known), options)
    body = _without_totals(columns, names_at, amounts_at, known, options)
    told.notes += [
        f"{role}s from {f'{columns.headers[amounts_at]!r} in ' if columns.has_header else ''}{text.path.name}",
        *text.notes,
    ]
    unused = [
        repr(columns.headers[i]) for i in columns.indices if i not in (names_at, amounts_at) and columns.headers[i]
    ]
    told.left_out += [f"{', '.join([*unused, *text.left_out])} of {text.path.name}"] if unused or text.left_out else []
    if names_at is None:
        if len(body.cells) != len(known):
            raise body.error(-1, f"there are {len(body.cells)} {role}s for {len(known)} {owner}s. Give one each.")
        told.notes += [f"in the order {', '.join(known[:3])}, ..."] if not are_numbered else []
        return dict(zip(known, read_numbers(body, amounts_at, role, options), strict=True))
    index, names = body.names(names_at, owner)
    amounts = dict(zip(names, amounts_by_name(body, amounts_at, index, names, role, options), strict=True))
    extra = sorted(amounts.keys() - set(known))
    for name in (name for name in known if name not in amounts):
        near = suggest(name, extra[:5000]) if extra else ""
        raise body.error(
            -1, f"{owner} {name!r} has no {role}. Add a line for it. {near * near.startswith('Did')}".strip()
        )
    if extra and are_numbered:
        row = int((index == names.index(extra[0])).argmax())
        raise body.error(row, f"{owner} {extra[0]!r} is out of the range 1 to {len(known)}. Correct it.")
    return amounts


def _describe(
    table: InputTable, role: str, known: set[str], options: ReadOptions
) -> tuple[TableColumns, int | None, int]:
    """The column of names is the one that holds most of those that are known."""
    below, first, chosen = (
        TableColumns.from_table(replace(table, cells=table.cells[1:]), False),
        table.row(0),
        getattr(options, f"{role}_column"),
    )
    has_header = any(
        cell and not is_number(cell) and cell not in known and below.is_numeric(i, 0.6) for i, cell in enumerate(first)
    )
    has_header |= len(first) > 1 and known.isdisjoint(first) and not any(map(is_number, first)) and len(table.cells) > 1
    columns = TableColumns.from_table(table, has_header)
    amounts_at = columns.index_of(chosen, role) if chosen else columns.find_role(role, None)
    if len(first) == 1:
        return columns, None, 0
    is_known = np.array([word in known for word in table.words])
    matches = {i: int(is_known[np.unique(columns.body.cells[:, i])].sum()) for i in columns.indices if i != amounts_at}
    names_at = max(matches, key=lambda i: (matches[i], _titled_as_names(columns, i, role)))
    if not matches[names_at]:
        some = ", ".join(map(repr, sorted(known)[:3]))
        raise columns.error(
            f"none of {columns.quote_headers(columns.indices)} holds the names of the "
            f"{_OWNERS[role]}s, such as {some}. Add them."
        )
    numeric = [i for i in columns.indices if i != names_at and columns.is_numeric(i, 0.6) and columns.headers[i]]
    if len(numeric) > 1:
        numeric = [i for i in numeric if not columns.is_counter(i)]
        numeric = [i for i in numeric if role == "cost" and columns.hints_at(i, "price")] or numeric
    if amounts_at is None and len(numeric) != 1 and len(first) > 2:
        readings = readings_for(f"{role}_column", *map(columns.option_value, numeric or columns.indices))
        raise columns.ambiguous(
            f"the {role}s may be in any of {columns.quote_headers(numeric or columns.indices)}.", *readings
        )
    return columns, names_at, amounts_at if amounts_at is not None else numeric[0] if numeric else 1 - names_at


def _titled_as_names(columns: TableColumns, column: int, role: str) -> tuple[bool, ...]:
    """Small amounts can look like numbered names."""
    is_no_counter = not columns.is_counter(column) and len(columns.headers) > 2
    return column in columns.with_role(_OWNERS[role]), not columns.hints_at(column, "amount", "price"), is_no_counter


def _without_totals(
    columns: TableColumns, names_at: int | None, amounts_at: int, known: list[str], options: ReadOptions
) -> InputTable:
    """Among the rows of no known name: those called a total, notes without a number, and one that holds the sum."""
    body, is_known = columns.body, set(known)
    names = [""] * columns.row_count if names_at is None else body.column(names_at)
    strangers = [i for i, name in enumerate(names) if name not in is_known]
    if names_at is None:
        strangers = strangers[-1:] if columns.row_count == len(known) + 1 else []
    are_notes = {i for i in strangers[-5:] if names[i] and is_missing(body.row(i)[amounts_at])}
    dropped = {i for i in strangers if any(map(is_total, body.row(i)))} | are_notes
    kept = np.delete(np.arange(columns.row_count), sorted(dropped))
    if ends := [i for i in (0, len(kept) - 1) if len(kept) > 3 and kept[i] in strangers]:
        amounts = read_numbers(body.select_rows(kept), amounts_at, "amount", options, allow_missing=True)
        dropped |= {
            int(kept[i]) for i in ends if 0 < amounts[i] < np.inf and np.isclose(2 * amounts[i], amounts.sum(), 1e-9, 0)
        }
    body.text.left_out.extend(f"the row {names[i] or ' '.join(body.row(i)).strip()!r}" for i in sorted(dropped))
    if len(dropped) == columns.row_count:
        raise columns.error("there are no rows under the header. The file may be cut off: save it again.")
    return body.select_rows(np.delete(np.arange(columns.row_count), sorted(dropped)))
