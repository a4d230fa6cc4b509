"""Render Jinja templates as pages that need no network."""

from pathlib import Path
from typing import Any

import jinja2

from harness.markup.table import DAGGER, spanner_rows
from harness.markup.yaml_text import as_yaml

# These limits keep a page small. tables.html says what it leaves out for a table that exceeds them.
_MAX_SMALL_TABLE_ROWS = 500
_MAX_EMBEDDED_LATEX_LENGTH = 100_000  # characters


def render(template: Path, **values: Any) -> str:
    """Fill in a Jinja template with these values, which are escaped for HTML, and return the text.

    The template may use the files beside it, extend base.html, and import the macros of tables.html.
    """
    loader = jinja2.FileSystemLoader([template.parent, Path(__file__).parent])
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["yaml"] = as_yaml
    environment.globals |= {
        "spanner_rows": spanner_rows,
        "dagger": DAGGER,
        "max_small_table_rows": _MAX_SMALL_TABLE_ROWS,
        "max_embedded_latex_length": _MAX_EMBEDDED_LATEX_LENGTH,
    }
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(template.name).render(**values)
