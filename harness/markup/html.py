"""Render Jinja templates as pages that need no network."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from harness.markup.table import DAGGER, Table, spanner_rows
from harness.markup.yaml_text import as_yaml

# These limits keep a page small. tables.html says what it leaves out for a table that exceeds them.
_MAX_SMALL_TABLE_ROWS = 500
_MAX_EMBEDDED_LATEX_LENGTH = 100_000  # characters


def render(template: Path, **values: Any) -> str:
    """Fill in a Jinja template with these values, which are escaped for HTML, and return the text.

    The template may use the files beside it, extend base.html, and import the macros of tables.html.
    """
    return _environment(template.parent).get_template(template.name).render(**values)


def table_section(table: Table, latex: str) -> str:
    """Return the HTML of a table with its title, caption and notes. A template inserts it without escaping it again."""
    macros: Any = _environment(Path(__file__).parent).get_template("tables.html").module
    return macros.section(table, latex)


@cache
def _environment(template_folder: Path) -> jinja2.Environment:
    """Return the Jinja environment for the templates in this folder, which keeps them once it has compiled them."""
    loader = jinja2.FileSystemLoader([template_folder, Path(__file__).parent])
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["yaml"] = as_yaml
    environment.globals |= {
        "spanner_rows": spanner_rows,
        "dagger": DAGGER,
        "max_small_table_rows": _MAX_SMALL_TABLE_ROWS,
        "max_embedded_latex_length": _MAX_EMBEDDED_LATEX_LENGTH,
    }
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment
