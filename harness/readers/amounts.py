"""Reading amounts, which are the weights of elements or the costs of sets.

Amounts come from a column of the instance's table, or from a file of their own. Throughout, `role` is "weight" or
"cost". Where a function takes `main_text`, that is the instance's file, which collects the notes for the user.
"""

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

_OWNER_OF_ROLE = {"weight": "element", "cost": "set"}
_MIN_NUMERIC_SHARE = 0.6  # a column with a few stray words still counts as numeric, so that the words are reported
_MAX_SUGGESTION_CANDIDATES = 5000
_MAX_FOOTNOTES = 5


def amounts_by_name(
    table: InputTable, column: int, name_of_row: np.ndarray, names: list[str], role: str, options: ReadOptions
) -> np.ndarray:
    """Return the amount in `column` for each of `names`. Rows that repeat a name must repeat its amount.

    `name_of_row` holds each row's index into `names`.
    """
    row_amounts = read_numbers(table, column, role, options)
    first_rows = np.full(len(names), len(name_of_row))
    np.minimum.at(first_rows, name_of_row, np.arange(len(name_of_row)))
    amounts = row_amounts[first_rows]
    conflicts = amounts[name_of_row] != row_amounts
    if conflicts.any():
        row = int(conflicts.argmax())
        name = names[name_of_row[row]]
        earlier = amounts[name_of_row[row]]
        verb = "weighs" if role == "weight" else "costs"
        raise table.error(row, f"{name!r} {verb} {row_amounts[row]:g} here and {earlier:g} above. Keep one.")
    return amounts


def with_weights_file(instance: Instance, options: ReadOptions, main_text: InputText, may_grow: bool) -> Instance:
    """Return the instance with the weights from the file `options.weights`.

    If `may_grow`, an element that only the weights file names is added, and no set covers it. Otherwise it is left out.
    """
    names = [str(name) for name in instance.names_of_rows(range(instance.n_rows))]
    weights = _read_amounts_file("weight", names, instance.row_names is None, options, main_text)
    unknown = sorted(weights.keys() - set(names))
    if unknown and not may_grow:
        main_text.left_out.append(f"{len(unknown):,} weights of unknown places, such as {unknown[0]!r}")
    elif unknown:
        main_text.notes.append(f"{len(unknown):,} elements in it are in no set, such as {unknown[0]!r}")
        names = names + unknown
        instance = replace(instance, n_rows=len(names), row_names=names)
    return instance.with_weights([weights[name] for name in names])


def costs_from_file(instance: Instance, options: ReadOptions, main_text: InputText) -> np.ndarray:
    """Return the cost of each of the instance's sets, from the file `options.costs`."""
    names = [str(name) for name in instance.names_of_columns(range(instance.n_columns))]
    costs = _read_amounts_file("cost", names, instance.column_names is None, options, main_text)
    unknown = sorted(costs.keys() - set(names))
    if unknown:
        main_text.left_out.append(f"{len(unknown):,} costs of unknown sets, such as {unknown[0]!r}")
    return np.array([costs[name] for name in names])


def _read_amounts_file(
    role: str, known_names: list[str], are_numbered: bool, options: ReadOptions, main_text: InputText
) -> dict[str, float]:
    """Read the weights or costs file, and return the amount of each known name and of any other name in the file.

    Each line has a name and an amount, or else only an amount, in the order of `known_names`. `are_numbered` says that
    the instance has no names, so that `known_names` are the numbers from 1 and any other name is an error.
    """
    text = open_file_or_sheet(getattr(options, f"{role}s"), options)
    # A line with a bare number shows that there is one column. Commas are then decimal marks, and must not split cells.
    has_one_column = text.origin == "text" and re.search(rb"\n *[\d.]+ *(\n|$)", text.content)
    delimiter = "\t" if has_one_column else delimiter_of(text, ReadOptions())
    table = read_table(text, delimiter, lambda row: is_known_header(row, replace(options, header=None)))
    columns = TableColumns.from_table(table, _has_header(table, set(known_names)))
    name_column, amount_column = _find_columns(columns, role, set(known_names), options)
    body = _without_totals(columns, name_column, amount_column, known_names, options)
    _note_what_was_read(main_text, columns, name_column, amount_column, role)

    if name_column is not None:
        return _named_amounts(body, name_column, amount_column, role, known_names, are_numbered, options)
    if len(body.cells) != len(known_names):
        owner = _OWNER_OF_ROLE[role]
        cause = f"there are {len(body.cells)} {role}s for {len(known_names)} {owner}s."
        raise body.error(-1, f"{cause} Give one {role} for each {owner}.")
    if not are_numbered:
        main_text.notes.append(f"in the order {', '.join(known_names[:3])}, ...")
    return dict(zip(known_names, read_numbers(body, amount_column, role, options), strict=True))


def _note_what_was_read(
    main_text: InputText, columns: TableColumns, name_column: int | None, amount_column: int, role: str
) -> None:
    """Add to the notes of `main_text` where the amounts came from, and which parts of their file were left out."""
    text = columns.body.text
    place = f"{columns.headers[amount_column]!r} in {text.path.name}" if columns.has_header else text.path.name
    main_text.notes += [f"{role}s from {place}", *text.notes]
    unused_columns = [
        repr(header) for i, header in enumerate(columns.headers) if header and i not in (name_column, amount_column)
    ]
    left_out = [*unused_columns, *text.left_out]
    if left_out:
        main_text.left_out.append(f"{', '.join(left_out)} of {text.path.name}")


def _named_amounts(
    body: InputTable,
    name_column: int,
    amount_column: int,
    role: str,
    known_names: list[str],
    are_numbered: bool,
    options: ReadOptions,
) -> dict[str, float]:
    """Return the amount of each name in the table. Refuse the table if one of `known_names` is missing."""
    owner = _OWNER_OF_ROLE[role]
    name_of_row, names = body.distinct_names(name_column, owner)
    amounts = dict(zip(names, amounts_by_name(body, amount_column, name_of_row, names, role, options), strict=True))
    unknown = sorted(amounts.keys() - set(known_names))
    missing = next((name for name in known_names if name not in amounts), None)
    if missing is not None:
        cause = f"{owner} {missing!r} has no {role}. Add a line for it."
        suggestion = suggest(missing, unknown[:_MAX_SUGGESTION_CANDIDATES]) if unknown else ""
        if suggestion.startswith("Did"):  # "Did you mean ...?", as opposed to a list of all choices
            cause += f" {suggestion}"
        raise body.error(-1, cause)
    if unknown and are_numbered:
        row = int((name_of_row == names.index(unknown[0])).argmax())
        raise body.error(row, f"{owner} {unknown[0]!r} is out of the range 1 to {len(known_names)}. Correct it.")
    return amounts


def _has_header(table: InputTable, known_names: set[str]) -> bool:
    """Return whether the first row is a header: it has an unknown word above numbers, or no known name or number."""
    first_row = table.row(0)
    below = TableColumns.from_table(replace(table, cells=table.cells[1:]), has_header=False)
    has_word_above_numbers = any(
        cell and not is_number(cell) and cell not in known_names and below.is_numeric(i, _MIN_NUMERIC_SHARE)
        for i, cell in enumerate(first_row)
    )
    has_no_data = known_names.isdisjoint(first_row) and not any(map(is_number, first_row))
    return has_word_above_numbers or (has_no_data and len(first_row) > 1 and len(table.cells) > 1)


def _find_columns(
    columns: TableColumns, role: str, known_names: set[str], options: ReadOptions
) -> tuple[int | None, int]:
    """Return the column of names, which is None if the table has only one column, and the column of amounts."""
    requested = getattr(options, f"{role}_column")
    amount_column = columns.index_of(requested, role) if requested else columns.find_role(role, None)
    if len(columns.headers) == 1:
        return None, 0
    name_column = _find_name_column(columns, amount_column, role, known_names)
    if amount_column is None:
        amount_column = _find_amount_column(columns, name_column, role)
    return name_column, amount_column


def _find_name_column(columns: TableColumns, amount_column: int | None, role: str, known_names: set[str]) -> int:
    """Return the column that holds the most of `known_names`, other than `amount_column`."""
    owner = _OWNER_OF_ROLE[role]
    is_known = np.array([word in known_names for word in columns.body.words])
    match_counts = {
        i: int(is_known[np.unique(columns.body.cells[:, i])].sum()) for i in columns.indices if i != amount_column
    }

    def rank(column: int) -> tuple[int, bool, bool, bool]:
        """Return a sort key that is highest for the column most likely to hold the names, chiefly by its matches."""
        # Small amounts can look like numbered names, so the headers break ties.
        has_name_header = column in columns.with_role(owner)
        has_amount_header = columns.hints_at(column, "amount", "price")
        is_more_than_counter = not columns.is_counter(column) and len(columns.headers) > 2
        return match_counts[column], has_name_header, not has_amount_header, is_more_than_counter

    name_column = max(match_counts, key=rank)
    if not match_counts[name_column]:
        headers = columns.quote_headers(columns.indices)
        examples = ", ".join(map(repr, sorted(known_names)[:3]))
        raise columns.error(f"none of {headers} holds the names of the {owner}s, such as {examples}. Add them.")
    return name_column


def _find_amount_column(columns: TableColumns, name_column: int, role: str) -> int:
    """Return the only column that can hold the amounts, or raise an error that asks the user to choose one."""
    numeric = [
        i
        for i in columns.indices
        if i != name_column and columns.is_numeric(i, _MIN_NUMERIC_SHARE) and columns.headers[i]
    ]
    if len(numeric) > 1:
        numeric = [i for i in numeric if not columns.is_counter(i)]
        prices = [i for i in numeric if columns.hints_at(i, "price")]
        if role == "cost" and prices:
            numeric = prices
    if len(numeric) == 1:
        return numeric[0]
    if len(columns.headers) == 2:
        return 1 - name_column
    candidates = numeric or columns.indices
    readings = readings_for(f"{role}_column", *map(columns.option_value, candidates))
    raise columns.ambiguous(f"the {role}s may be in any of {columns.quote_headers(candidates)}.", *readings)


def _without_totals(
    columns: TableColumns, name_column: int | None, amount_column: int, known_names: list[str], options: ReadOptions
) -> InputTable:
    """Return the table's body without its totals and footnotes. A row with a known name is never dropped.

    A total is a row that is called so, or a first or last row that holds the sum of the others. A footnote is one of
    the last rows, and has no number.
    """
    body = columns.body
    all_rows = np.arange(columns.row_count)
    if name_column is None:
        names = [""] * columns.row_count
        has_one_row_too_many = columns.row_count == len(known_names) + 1
        unknown_rows = [columns.row_count - 1] if has_one_row_too_many else []
    else:
        names = body.column(name_column)
        known = set(known_names)
        unknown_rows = [row for row, name in enumerate(names) if name not in known]

    dropped = {row for row in unknown_rows if any(map(is_total, body.row(row)))}
    dropped |= {
        row for row in unknown_rows[-_MAX_FOOTNOTES:] if names[row] and is_missing(body.row(row)[amount_column])
    }

    remaining = np.delete(all_rows, sorted(dropped))
    unknown_ends = [end for end in (0, -1) if len(remaining) > 3 and remaining[end] in unknown_rows]
    if unknown_ends:
        amounts = read_numbers(body.select_rows(remaining), amount_column, "amount", options, allow_missing=True)
        for end in unknown_ends:
            if 0 < amounts[end] < np.inf and np.isclose(2 * amounts[end], amounts.sum(), rtol=1e-9, atol=0):
                dropped.add(int(remaining[end]))

    for row in sorted(dropped):
        label = names[row] or " ".join(body.row(row)).strip()
        body.text.left_out.append(f"the row {label!r}")
    if len(dropped) == columns.row_count:
        raise columns.error("there are no rows under the header. The file may be cut off: save it again.")
    return body.select_rows(np.delete(all_rows, sorted(dropped)))
