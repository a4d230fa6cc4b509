"""What the terminal shows of a report: all results, or for a large matrix the effects and the best few."""

from collections.abc import Sequence
from dataclasses import replace

from harness.markup.table import Table
from harness.markup.text import as_terminal
from harness.report.tables.captions import FEW

_MOST_LINES = 60
_WIDTH = 100
_TERMS, _BEST = 10, 5


def for_terminal(tables: Sequence[Table], findings: Sequence[str], configurations: int) -> str:
    by_name = {table.name: table for table in tables}
    room = _MOST_LINES - 1 - sum(1 + len(line) // _WIDTH for line in findings)
    if configurations <= FEW or "overview" not in by_name or len(by_name["results"].rows) + 10 <= room:
        return "\n".join([as_terminal(by_name["results"]), "", *findings])
    overview = by_name["overview"]
    kept = [i for i, column in enumerate(overview.columns) if column.title.startswith(("Code", "Gap", "Time"))]
    kept.append(overview.keys - 1)
    best = Table(
        "",
        "",
        "The best configurations by mean rank. configurations.csv and summary.csv have all the rest.",
        [overview.columns[i] for i in kept],
        [[[row[i] for i in kept] for row in overview.rows[:_BEST]]],
    )
    parts = [as_terminal(best)]
    if (effects := by_name.get("effects")) and effects.rows:
        more = f" effects.csv has all {len(effects.rows)} terms." if effects.rows[_TERMS:] else ""
        parts.insert(
            0, as_terminal(replace(effects, caption=effects.caption + more, blocks=[effects.rows[:_TERMS]], notes=[]))
        )
    return "\n\n".join([*parts, "\n".join(findings)])
