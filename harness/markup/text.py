"""A table as Markdown, and for the terminal."""

import re
import textwrap
from collections.abc import Callable

from tabulate import tabulate

from harness.markup.table import SHORT, Table, TableCell
from harness.system.console import printable

_MARKUP = re.compile(r"[\\`*\[\]<>|&#$~]|(?<![^\W_])_|_(?![^\W_])")  # an underscore inside a word is harmless


def escape_markdown(text: str) -> str:
    return _MARKUP.sub(lambda match: f"\\{match[0]}", printable(text))


def as_markdown(table: Table) -> str:
    def show(cell: TableCell) -> str:
        text = cell.text if cell.value is not None else escape_markdown(cell.text)
        return (SHORT if cell.short else "") + (f"**{text}**" if cell.bold else text)

    heading = f"**{escape_markdown(table.title)}.** {escape_markdown(table.caption)}"
    return (
        "\n\n".join([heading, _grid(table, show, escape_markdown, "pipe"), *map(escape_markdown, table.notes)]) + "\n"
    )


def as_terminal(table: Table) -> str:
    def show(cell: TableCell) -> str:
        return (SHORT if cell.short else "") + ("*" if cell.bold else "") + printable(cell.text)

    caption, *notes = (printable(text).replace("is in bold", "has a *") for text in (table.caption, *table.notes))
    return "\n".join([textwrap.fill(caption, 100), "", _grid(table, show, printable, "simple"), *notes])


def as_grid(table: Table) -> str:
    """For the terminal, without its caption."""
    return _grid(table, lambda cell: printable(cell.text), printable, "simple") if table.rows else "No set is chosen."


def _grid(table: Table, show: Callable[[TableCell], str], escape: Callable[[str], str], style: str) -> str:
    return tabulate(
        [[show(cell) for cell in row] for row in table.rows],
        [escape(column.full_title) for column in table.columns],
        style,
        disable_numparse=True,
        colalign=["right" if column.numeric else "left" for column in table.columns],
    )
