"""Where runs end at a target: how often each configuration reaches it, and at what cost."""

from typing import NamedTuple

import numpy as np

from harness.markup.table import MISSING, Column, Table, TableCell, TimeUnit, number_cell
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.effort import settings_sentence
from harness.report.tables.captions import barred_note, machines_note, sentences, tabled
from harness.system.console import join_names

_MOST_NAMED = 4


class Success(NamedTuple):
    label: str
    runs: int
    reached: int
    seconds: float | None  # expected: that of all runs, over the number that succeed
    evaluations: float | None


def successes(analysis: Analysis) -> list[Success]:
    """Of the configurations with a target: the most often first, and of those the soonest."""
    summary, ranking, found = analysis.summary, analysis.ranking, []
    for name in (name for name in ranking.configurations if "target" in summary.configurations[name]):
        runs = summary.study.runs.iloc[np.concatenate([parts[name].rows for parts in ranking.cases.values()])]
        reached = int((runs["stopped_by"] == "target").sum())
        seconds, evaluations = (
            runs[one].sum() / reached if reached else None for one in ("cpu_seconds", "evaluations")
        )
        counted = evaluations if ranking.mean_evaluations(name) else None
        found.append(Success(summary.label(name), len(runs), reached, seconds, counted))
    return sorted(found, key=lambda one: (-one.reached / one.runs, one.seconds or 0))


def success_sentence(analysis: Analysis) -> list[str]:
    if not (found := successes(analysis)):
        return []
    unit = TimeUnit.fitting(one.seconds for one in found)
    clauses = [
        f"“{one.label}” in {one.reached:,} of {one.runs:,} runs"
        + (f" (expected time {unit.cell(one.seconds).text} {unit.name})" if one.seconds else "")
        for one in found
    ]
    return [
        "Runs end at their target, so success rates and times say more than gaps.",
        f"The target was reached by {join_names(clauses, _MOST_NAMED, with_and=True)}; these figures have no test.",
    ]


def success_table(analysis: Analysis) -> Table | None:
    if not (found := successes(analysis)):
        return None
    summary, (shown, notes) = analysis.summary, tabled([one.label for one in found])
    unit = TimeUnit.fitting(one.seconds for one in found)
    rows = [
        [
            TableCell(one.label),
            number_cell(one.runs, 0),
            number_cell(100 * one.reached / one.runs, 1),
            unit.cell(one.seconds),
            number_cell(one.evaluations, 0),
        ]
        for one in found[: len(shown)]
    ]
    columns = [Column("Configuration", numeric=False), Column("Runs"), Column("Success (%)")]
    columns += [Column(title, ("Expected",)) for title in (f"Time ({unit.name})", "Evaluations")]
    caption = sentences(
        f"Reaching the target on {analysis.ranking.describe_instances()}.", summary.origin_note(summary.sets)
    )
    legend = "The expected effort is that of all runs, over the number that succeed."
    notes.insert(0, sentences(legend, settings_sentence(summary)))
    if any(one.evaluations is None for one in found):
        notes.append(f"{MISSING} No run reached it, or its evaluations are not comparable.")
    return Table(
        "success", "Success", caption, columns, [rows], notes + barred_note(summary) + machines_note(summary.samples())
    )
