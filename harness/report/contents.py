"""Which tables a report has, and which of them lead it because they answer the study's own question.

The terminal, the page, README.md and manuscript.tex all open with the same leading tables.
"""

from harness.markup.table import Table
from harness.report.paper.replication_table import replication_table
from harness.report.paper.scope import leading_paper_tables, paper_command_hint
from harness.report.paper.tables import paper_tables
from harness.report.paper.view import PaperView
from harness.report.statistics.analysis import Analysis
from harness.report.table_order import ReportTables
from harness.report.tables.captions import MAX_NAMED_CONFIGURATIONS
from harness.report.tables.comparisons import comparisons_table
from harness.report.tables.effects import effects_tables
from harness.report.tables.instances import instances_table
from harness.report.tables.overview import overview_table
from harness.report.tables.results import results_table
from harness.report.tables.settings import settings_table
from harness.report.tables.success import success_table
from harness.report.tables.targets import targets_table
from harness.report.tables.wilcoxon import wilcoxon_table

_MAX_LEADING_RESULTS = 40  # a table of results with more rows is for looking things up, and does not follow a ranking


def choose_tables(view: PaperView, analysis: Analysis | None) -> ReportTables:
    """Return those of the report's tables that have any rows, with the leading ones set apart."""
    candidates = [*_general_tables(view, analysis), *paper_tables(view, analysis), replication_table(view)]
    by_name = {table.name: table for table in candidates if table and table.rows}
    paper_names = leading_paper_tables(view)
    leading_names = paper_names or _leading_general_tables(by_name, analysis)
    leading = [by_name.pop(name) for name in leading_names if name in by_name]
    return ReportTables(leading, list(by_name.values()), paper_command_hint(view) if paper_names else None)


def _general_tables(view: PaperView, analysis: Analysis | None) -> list[Table | None]:
    """Return the tables that any study may get, with None for some that this one does not."""
    summary = view.summary
    results = results_table(summary, with_gaps=not (analysis and analysis.ranking.cases_around_zero))
    if not analysis:
        return [results, settings_table(summary)]
    return [
        overview_table(analysis),
        results,
        instances_table(analysis),
        *effects_tables(analysis),
        success_table(analysis),
        wilcoxon_table(analysis),
        comparisons_table(analysis),
        targets_table(summary, analysis.ranking),
        settings_table(summary),
    ]


def _leading_general_tables(tables: dict[str, Table], analysis: Analysis | None) -> list[str]:
    """Return the names of the leading tables of a study that the paper's tables do not sum up.

    Runs with a target ask who reaches it. Many configurations ask which settings matter, and a few ask which is best.
    """
    if not analysis:
        return ["results"]
    configuration_count = len(analysis.ranking.configurations)
    names = ["success"] if "success" in tables else []
    if configuration_count == 1:
        return [*names, "results"]
    if configuration_count > MAX_NAMED_CONFIGURATIONS and "effects" in tables:
        return ["effects", *names, "overview"]
    names.append("overview")
    if len(tables["results"].rows) <= _MAX_LEADING_RESULTS:
        names.append("results")
    return names
