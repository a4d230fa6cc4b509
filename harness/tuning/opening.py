"""What a tuning shows first, at the terminal and in its README.md: its two tables, the finding, and their files."""

from collections.abc import Sequence
from pathlib import Path

from harness.report.figures.specs import Figure
from harness.report.findings import Findings
from harness.report.readme import write_readme
from harness.report.statistics.summary import Summary
from harness.report.table_order import ReportTables
from harness.report.terminal import paths_text, terminal_text
from harness.tuning.record import TuningRecord
from harness.tuning.tables import ablation_table, space_table
from harness.tuning.verdict import judge_tuning


def tuning_text(record: TuningRecord, summary: Summary, folder: Path, requested_test: str | None = None) -> str:
    """Return what the terminal shows of a tuning. `summary` is that of its test."""
    tables, findings = _tables_and_findings(record, summary, requested_test)
    return "\n".join([terminal_text(tables.leading, findings), paths_text(tables, folder)])


def write_tuning_readme(
    record: TuningRecord, summary: Summary, figures: Sequence[Figure], folder: Path, requested_test: str | None
) -> None:
    """Write the index of a tuning's folder, whose other files have been written."""
    tables, findings = _tables_and_findings(record, summary, requested_test)
    write_readme(folder, summary, findings, tables, figures, is_tuning=True)


def _tables_and_findings(
    record: TuningRecord, summary: Summary, requested_test: str | None
) -> tuple[ReportTables, Findings]:
    """Return the tuning's tables, which all lead, and the conclusion from its test."""
    tuned, untuned = record.compared
    verdict = judge_tuning(summary, tuned, untuned, is_held_out=record.held_out > 0, test=requested_test)
    tables = [space_table(record, summary), ablation_table(record, summary)]
    return ReportTables([table for table in tables if table]), verdict.findings
