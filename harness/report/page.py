"""The report as one HTML file that needs no network. Its template is page.html."""

import base64
import html
from collections.abc import Mapping, Sequence
from pathlib import Path

from harness.instances.facts import DEFAULT_PROBLEM
from harness.instances.registry import problem_named
from harness.markup.html import render
from harness.report.figures.specs import Figure
from harness.report.findings import Findings
from harness.report.readme import generated_sentence
from harness.report.table_order import ReportTables
from harness.study.failures import failure_lines
from harness.study.inputs import left_out_lines
from harness.study.record import Study


def as_page(
    study: Study,
    findings: Findings,
    tables: ReportTables,
    sections: Mapping[str, str],
    figures: Sequence[Figure],
    pngs: Mapping[str, bytes],
) -> str:
    """Return the text of report.html.

    `sections` holds each table's HTML from `table_section`, and `pngs` each figure's image, by name.
    """
    problem = next(iter(study.problems), DEFAULT_PROBLEM)
    return render(
        Path(__file__).with_suffix(".html"),
        study=study,
        title=problem_named(problem).title,
        findings=findings,
        # The template would also escape the apostrophe of "Welch's", and a search of the file would miss the finding.
        escaped_finding=html.escape(findings.finding, quote=False),
        generated_sentence=generated_sentence(study),
        tables=tables,
        sections=sections,
        figures=[(figure, base64.b64encode(pngs[figure.name]).decode()) for figure in figures],
        failures=failure_lines(study),
        left_out_inputs=left_out_lines(study.sweeps),
        machines=sorted(study.runs["machine"].unique()),
    )
