"""This module decides whether weights and costs come from a column of the table or from a file of their own."""

from harness.readers.columns import TableColumns
from harness.readers.containers import is_file, split_sheet
from harness.readers.headers import position_of
from harness.readers.options import ReadOptions

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


def names_a_file(name: str | None, columns: TableColumns | None) -> bool:
    """Return whether the value of the option `weights` or `costs` names a file, as opposed to a column.

    A column of that name takes precedence. `columns` is None if the input is not a table, and then any name is a file.
    """
    if name is None:
        return False
    if columns is None:
        return True
    if position_of(columns.headers, name) is not None:
        return False
    path = split_sheet(name)[0]
    return is_file(path) or path.suffix.lower() in _TABLE_SUFFIXES or "/" in name


def find_amount_columns(
    columns: TableColumns, options: ReadOptions, roles: tuple[str, ...] = ("weight", "cost")
) -> dict[str, int]:
    """Return the column of the weights and that of the costs, by role, for those of `roles` that the table holds.

    A column with the header `weight` is used even if no option names it.
    """
    column_by_role = {}
    for role in roles:
        source = getattr(options, f"{role}s")
        column_name = getattr(options, f"{role}_column")
        if names_a_file(source, columns):
            continue
        if source and column_name:
            needless_option = options.as_typed(f"{role}_column", column_name)
            raise columns.error(f"{source!r} is already a column of this table. Leave out {needless_option}.")
        column = columns.find_role(role, source or column_name)
        if column is not None:
            column_by_role[role] = column
    return column_by_role
