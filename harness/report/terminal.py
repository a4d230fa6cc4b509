"""What the terminal shows of a report: all results, or for a large matrix the effects and the best few."""

from collections.abc import Sequence
from dataclasses import replace

from harness.markup.table import Table
from harness.markup.text import as_terminal
from harness.report.statistics.analysis import Analysis
from harness.report.tables.captions import FEW
from harness.report.tables.effects import effects_tables
from harness.report.tables.results import overview_table

_MOST_LINES = 60
_WIDTH = 100
_TERMS, _BEST = 10, 5


def for_terminal(results: Table, analysis: Analysis | None, findings: Sequence[str]) -> str:
    room = _MOST_LINES - 1 - sum(1 + len(line) // _WIDTH for line in findings)
    if not analysis or len(analysis.summary.configurations) <= FEW or len(results.rows) + 10 <= room:
        return "\n".join([as_terminal(results), "", *findings])
    overview = overview_table(analysis)
    kept = [i for i, one in enumerate(overview.columns) if i < overview.keys or one.title.startswith(("Gap", "Time"))]
    best = Table(
        "",
        "",
        "The configurations with the smallest mean gaps. configurations.csv and summary.csv have all the rest.",
        [overview.columns[i] for i in kept],
        [[[row[i] for i in kept] for row in overview.rows[:_BEST]]],
    )
    parts = [as_terminal(best)]
    for effects in (table for table in effects_tables(analysis)[:1] if table.rows):
        more = f" effects.csv has all {len(effects.rows)} terms." if effects.rows[_TERMS:] else ""
        shortened = replace(
            effects, caption=effects.caption + more, blocks=[effects.rows[:_TERMS]], notes=effects.notes[:1]
        )
        parts.insert(0, as_terminal(shortened))
    return "\n\n".join([*parts, "\n".join(findings)])
