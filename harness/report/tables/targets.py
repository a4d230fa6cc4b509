"""The success rate and the expected effort to reach a target."""

from harness.markup.table import MISSING, Column, Table, TableCell, TimeUnit, number_cell, setting_cell
from harness.report.statistics.anytime import EVALUATIONS, SECONDS, TARGET_GAPS, attempts_of
from harness.report.statistics.ranking import Ranking
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import barred_note, machines_note, sentences, tabled
from harness.system.console import counted

_SHOWN = [i for i, gap in enumerate(TARGET_GAPS) if gap in (10, 5, 1, 0)]


def targets_table(summary: Summary, ranking: Ranking) -> Table | None:
    shown, notes = tabled(ranking.configurations)
    if not (attempts := attempts_of(summary, ranking, shown)):
        return None
    unit = TimeUnit.fitting(
        one.expected_running_time(target, SECONDS) for one in attempts.values() for target in _SHOWN
    )
    blocks = [
        [
            [
                setting_cell(float(TARGET_GAPS[target])),
                TableCell(summary.label(configuration)),
                number_cell(100 * one.success_rate(target), 1),
                unit.cell(one.expected_running_time(target, SECONDS)),
                number_cell(one.expected_running_time(target, EVALUATIONS), 0)
                if one.has_comparable_evaluations
                else TableCell("n/a"),
            ]
            for configuration, one in attempts.items()
        ]
        for target in _SHOWN
    ]
    columns = [
        Column("Gap (%)"),
        Column("Configuration", numeric=False),
        Column("Success (%)"),
        *(Column(title, ("Expected",)) for title in (f"Time ({unit.name})", "Evaluations")),
    ]
    most = round(max(len(one.total_effort) for one in attempts.values()) / len(ranking.cases))
    caption = sentences(
        f"Reaching a gap to the {ranking.reference_name} on {ranking.describe_instances()}",
        f"(up to {counted(most, 'run')} per instance and k).",
        summary.origin_note(summary.sets),
    )
    notes.insert(
        0, "The expected effort is that of all runs until then or until their end, over the number that succeed."
    )
    if any(not one.success_rate(_SHOWN[-1]) for one in attempts.values()):
        notes.append(f"{MISSING} No run reached it.")
    if any(not one.has_comparable_evaluations for one in attempts.values()):
        notes.append("n/a: not comparable in evaluations.")
    if without := [summary.label(name) for name in shown if name not in attempts]:
        notes.append(f"Left out for lack of trajectories: {'; '.join(without)}.")
    return Table(
        "targets",
        "Time to a target",
        caption,
        columns,
        blocks,
        notes + barred_note(summary) + machines_note(summary.samples()),
        2,
    )
