"""Pages that need no network. A template may extend base.html, and take its tables from tables.html."""

from pathlib import Path
from typing import Any

import jinja2

from harness.markup.table import SHORT, spanner_rows
from harness.markup.yaml_text import as_yaml

_LONG_TABLE = 500  # rows; a longer one is kept light
_LONG_LATEX = 100_000  # characters; the page links to a longer one


def render(template: Path, **values: Any) -> str:
    loader = jinja2.FileSystemLoader([template.parent, Path(__file__).parent])
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["yaml"] = as_yaml
    environment.globals |= {"spanner_rows": spanner_rows, "short_mark": SHORT, "long_table": _LONG_TABLE}
    environment.globals["long_latex"] = _LONG_LATEX
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(template.name).render(**values)
