"""Write a table as Markdown, or as plain text for the terminal."""

import re
import textwrap
from collections.abc import Callable

from tabulate import tabulate

from harness.markup.table import DAGGER, Table, TableCell
from harness.system.console import printable

# The characters that mean something in Markdown. An underscore inside a word is harmless.
_MARKDOWN_SYNTAX = re.compile(r"[\\`*\[\]<>|&#$~]|(?<![^\W_])_|_(?![^\W_])")
_CAPTION_WIDTH = 100  # characters, in the terminal


def escape_markdown(text: str) -> str:
    """Return Markdown that shows the text as it is, on one line."""
    return _MARKDOWN_SYNTAX.sub(lambda match: f"\\{match[0]}", printable(text))


def as_markdown(table: Table) -> str:
    """Return the table as Markdown, with its title and caption above it and its notes below."""
    heading = f"**{escape_markdown(table.title)}.** {escape_markdown(table.caption)}"
    grid = _format_grid(table, _markdown_cell, escape_markdown, "pipe")
    notes = [escape_markdown(note) for note in table.notes]
    return "\n\n".join([heading, grid, *notes]) + "\n"


def as_terminal(table: Table) -> str:
    """Return the table as plain text, with its caption and notes. A star takes the place of bold type."""
    caption = textwrap.fill(_terminal_prose(table.caption), _CAPTION_WIDTH)
    grid = _format_grid(table, _terminal_cell, printable, "simple")
    notes = [_terminal_prose(note) for note in table.notes]
    return "\n".join([caption, "", grid, *notes])


def as_terminal_grid(table: Table) -> str:
    """Return only the header and rows of an answer's table as plain text. Without rows, say that no set is chosen."""
    if not table.rows:
        return "No set is chosen."
    return _format_grid(table, lambda cell: printable(cell.text), printable, "simple")


def _markdown_cell(cell: TableCell) -> str:
    """Return the Markdown for a cell, with its bold type and dagger."""
    text = escape_markdown(cell.text) if cell.value is None else cell.text
    if cell.bold:
        text = f"**{text}**"
    return DAGGER + text if cell.dagger else text


def _terminal_cell(cell: TableCell) -> str:
    """Return a cell as plain text, in which a star stands for bold type."""
    text = printable(cell.text)
    if cell.bold:
        text = f"*{text}"
    return DAGGER + text if cell.dagger else text


def _terminal_prose(text: str) -> str:
    """Adapt a caption or a note to the terminal, where a star marks what is elsewhere in bold."""
    return printable(text).replace("is in bold", "has a *")


def _format_grid(
    table: Table, format_cell: Callable[[TableCell], str], escape_header: Callable[[str], str], style: str
) -> str:
    """Align the header and the rows in columns. `style` is the name of one of tabulate's table formats."""
    return tabulate(
        [[format_cell(cell) for cell in row] for row in table.rows],
        [escape_header(column.full_title) for column in table.columns],
        style,
        disable_numparse=True,
        colalign=["right" if column.numeric else "left" for column in table.columns],
    )
