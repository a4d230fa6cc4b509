"""The report as one HTML file that needs no network."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path

from harness.instances.facts import DEFAULT_PROBLEM
from harness.instances.registry import problem_named
from harness.markup.html import render
from harness.markup.table import Table
from harness.report.figures.specs import Figure
from harness.study.failures import failure_lines
from harness.study.inputs import left_out_lines
from harness.study.record import Study


def as_page(
    study: Study,
    findings: Sequence[str],
    tables: Sequence[tuple[Table, str]],
    figures: Sequence[Figure],
    pngs: Mapping[str, bytes],
) -> str:
    """`tables` come with their LaTeX, the main one first."""
    return render(
        Path(__file__).with_suffix(".html"),
        study=study,
        title=problem_named(next(iter(study.problems), DEFAULT_PROBLEM)).title,
        findings=findings,
        tables=tables,
        figures=[(figure, base64.b64encode(pngs[figure.name]).decode()) for figure in figures],
        failures=failure_lines(study),
        left_out=left_out_lines(study.sweeps),
        machines=sorted(study.runs["machine"].unique()),
    )
