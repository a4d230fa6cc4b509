"""What the terminal shows of a report: all results, or for a large sweep the effects and the best configurations."""

from dataclasses import replace

from harness.markup.table import Table
from harness.markup.text import as_terminal
from harness.report.findings import Findings
from harness.report.statistics.analysis import Analysis
from harness.report.tables.captions import MAX_NAMED_CONFIGURATIONS
from harness.report.tables.effects import effects_tables
from harness.report.tables.overview import overview_table

_MAX_LINES = 60
_ASSUMED_WIDTH = 100  # characters, for estimating how many lines a paragraph takes
_LINES_AROUND_ROWS = 10  # for a table's caption, column headers and notes
_MAX_TERMS = 10
_MAX_CONFIGURATIONS = 5


def terminal_text(results: Table, analysis: Analysis | None, findings: Findings) -> str:
    """Return the table of results, followed by the finding, its cautions and the details.

    If there are many configurations and that would not fit a screen, the table gives way to the largest effects and
    the best few configurations.
    """
    text = "\n\n".join([findings.headline, *findings.details])
    if not analysis or len(analysis.summary.configurations) <= MAX_NAMED_CONFIGURATIONS or _fits_screen(results, text):
        return "\n\n".join([as_terminal(results), text])
    tables = [_largest_effects(analysis), _best_configurations(analysis)]
    sections = [as_terminal(table) for table in tables if table]
    return "\n\n".join([*sections, text])


def _fits_screen(results: Table, text: str) -> bool:
    """Return whether the table and the text below it take few enough lines for one screen."""
    table_lines = len(results.rows) + _LINES_AROUND_ROWS
    text_lines = sum(1 + len(line) // _ASSUMED_WIDTH for line in text.splitlines())
    return table_lines + 1 + text_lines <= _MAX_LINES


def _largest_effects(analysis: Analysis) -> Table | None:
    """Return the first rows of the table of effects with only its legend, or None if no effect was estimated."""
    tables = effects_tables(analysis)
    if not tables or not tables[0].rows:
        return None
    effects = tables[0]
    caption = effects.caption
    if len(effects.rows) > _MAX_TERMS:
        caption += f" effects.csv has all {len(effects.rows)} terms."
    return replace(effects, caption=caption, blocks=[effects.rows[:_MAX_TERMS]], notes=effects.notes[:1])


def _best_configurations(analysis: Analysis) -> Table:
    """Return the first rows of the overview, with only the names, the score and the time."""
    overview = overview_table(analysis)
    quantity = analysis.ranking.quantity
    shown_columns = [
        index
        for index, column in enumerate(overview.columns)
        if index < overview.keys or column.title.startswith((quantity.heading, "Time"))
    ]
    columns = [overview.columns[index] for index in shown_columns]
    rows = [[row[index] for index in shown_columns] for row in overview.rows[:_MAX_CONFIGURATIONS]]
    caption = f"The configurations with the smallest mean {quantity.name}. configurations.csv has all the rest."
    return Table("", "", caption, columns, [rows])
