"""Helpers for giving a table's columns their roles, such as set, element, weight or distance."""

from harness.readers.layout import Layout


def unassigned_columns(layout: Layout) -> list[int]:
    """Return the columns that have no role yet, leaving out those whose header is blank."""
    columns = layout.table
    return [
        column for column in columns.indices if column not in layout.role_columns.values() and columns.headers[column]
    ]


def check_one_role_per_column(layout: Layout) -> None:
    """Refuse the table if two roles share a column."""
    if len(set(layout.role_columns.values())) < len(layout.role_columns):
        raise layout.table.error("one column is named for two purposes. Name a different column for each.")
