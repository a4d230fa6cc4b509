"""Whether weights and costs come from a column of the table, or from a file of their own."""

from harness.readers.columns import TableColumns
from harness.readers.containers import is_file, split_sheet
from harness.readers.headers import position_of
from harness.readers.options import ReadOptions


def names_a_file(name: str | None, columns: TableColumns | None) -> bool:
    if name is None or (columns and position_of(columns.headers, name) is not None):
        return False
    path = split_sheet(name)[0]
    return columns is None or is_file(path) or path.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx") or "/" in name


def amount_columns(
    columns: TableColumns, options: ReadOptions, roles: tuple[str, ...] = ("weight", "cost")
) -> dict[str, int]:
    """A column titled `weight` is used unasked."""
    found = {}
    for role in roles:
        source, column = getattr(options, f"{role}s"), getattr(options, f"{role}_column")
        if names_a_file(source, columns):
            continue
        if source and column:
            raise columns.error(
                f"{source!r} is a column itself. Leave out {options.as_typed(f'{role}_column', column)}."
            )
        if (position := columns.find_role(role, source or column)) is not None:
            found[role] = position
    return found
