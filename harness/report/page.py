"""The report as one HTML file that needs no network."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path

import jinja2
import yaml

from harness.markup.table import SHORT, Table, spanner_rows
from harness.report.figures.specs import Figure
from harness.study.failures import failure_lines
from harness.study.record import Study


def as_page(
    study: Study,
    findings: Sequence[str],
    tables: Sequence[tuple[Table, str]],
    figures: Sequence[Figure],
    pngs: Mapping[str, bytes],
) -> str:
    """`tables` come with their LaTeX, the main one first."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["yaml"] = lambda value: yaml.safe_dump(value, sort_keys=False, allow_unicode=True)
    return environment.get_template("page.html").render(
        study=study,
        findings=findings,
        tables=tables,
        figures=[(figure, base64.b64encode(pngs[figure.name]).decode()) for figure in figures],
        failures=failure_lines(study),
        machines=sorted(study.runs["machine"].unique()),
        spanner_rows=spanner_rows,
        short_mark=SHORT,
    )
