"""What the terminal shows of a report: the leading tables, the finding, and then where the tables' files are."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from harness.markup.table import Table
from harness.markup.text import as_terminal
from harness.report.files import document_name
from harness.report.findings import Findings
from harness.report.statistics.analysis import Analysis
from harness.report.table_order import ReportTables
from harness.system.console import printable

_MAX_TERMS = 10
_MAX_WHOLE_RANKING = 12  # a ranking of more configurations is cut down to the best few
_MAX_CONFIGURATIONS = 5


def terminal_text(tables: Sequence[Table], findings: Findings) -> str:
    """Return the tables, followed by the finding, its cautions and the details. No note is printed twice."""
    sections = []
    printed_notes: set[str] = set()
    for table in tables:
        new_notes = [note for note in table.notes if note not in printed_notes]
        printed_notes.update(new_notes)
        sections.append(printable(table.title) + "\n" + as_terminal(replace(table, notes=new_notes)))
    return "\n\n".join([*sections, findings.headline, *findings.details])


def paths_text(tables: ReportTables, folder: Path) -> str:
    """Return lines with the Markdown and LaTeX file of each leading table, the index, and the next step if any."""
    lines = [""]
    for table in tables.leading:
        path = folder / "tables" / table.name
        lines.append(printable(f"{table.title.partition(':')[0]}: {path}.md and {path}.tex"))
    lines.append(printable(f"All files are listed in {folder / document_name(folder, 'README.md')}"))
    if tables.next_step:
        lines.append(": ".join(tables.next_step))
    return "\n".join(lines)


def abridged_tables(tables: Sequence[Table], analysis: Analysis | None) -> list[Table]:
    """Return the tables for a first look. Those of a large sweep keep only the largest effects and the best few."""
    if not analysis or len(analysis.ranking.configurations) <= _MAX_WHOLE_RANKING:
        return list(tables)
    abridged = []
    for table in tables:
        if table.name == "effects":
            abridged.append(_largest_effects(table))
        elif table.name == "overview":
            abridged.append(_best_configurations(table, analysis))
        else:
            abridged.append(table)
    return abridged


def _largest_effects(effects: Table) -> Table:
    """Return the first rows of the table of effects, with only its legend."""
    caption = effects.caption
    if len(effects.rows) > _MAX_TERMS:
        caption += f" effects.csv has all {len(effects.rows)} terms."
    return replace(effects, caption=caption, blocks=[effects.rows[:_MAX_TERMS]], notes=effects.notes[:1])


def _best_configurations(overview: Table, analysis: Analysis) -> Table:
    """Return the first rows of the overview, with only the names, the score and the time."""
    quantity = analysis.ranking.quantity
    shown_columns = [
        index
        for index, column in enumerate(overview.columns)
        if index < overview.keys or column.title.startswith((quantity.heading, "Time"))
    ]
    columns = [overview.columns[index] for index in shown_columns]
    rows = [[row[index] for index in shown_columns] for row in overview.rows[:_MAX_CONFIGURATIONS]]
    caption = (
        f"The configurations with the smallest mean {quantity.name} on {analysis.ranking.describe_instances()}. "
        "configurations.csv has all the rest."
    )
    return Table(overview.name, overview.title, caption, columns, [rows])
