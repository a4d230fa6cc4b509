"""The table `targets`: how often runs come within a fixed gap of the reference, and the expected effort for that.

It is computed from the runs' trajectories, and so needs no `target` setting. Runs that end at one are in `success`.
"""

from harness.markup.table import MISSING, Column, Table, TableCell, TimeUnit, number_cell, setting_cell
from harness.report.statistics.anytime import EVALUATIONS, SECONDS, TARGET_GAPS, TargetAttempts, attempts_of
from harness.report.statistics.ranking import Ranking
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import barred_note, caption_of, machines_note, truncate_for_table
from harness.system.console import counted

_SHOWN_TARGETS = [target for target, gap in enumerate(TARGET_GAPS) if gap in (10, 5, 1, 0)]  # the hardest is last


def targets_table(summary: Summary, ranking: Ranking) -> Table | None:
    """Return the table with a row for each target gap and configuration, or None if none has trajectories."""
    shown, truncation_notes = truncate_for_table(ranking.configurations)
    attempts_by_name = attempts_of(summary, ranking, shown)
    if not attempts_by_name:
        return None
    all_attempts = attempts_by_name.values()
    unit = TimeUnit.fitting(
        attempts.expected_running_time(target, SECONDS) for attempts in all_attempts for target in _SHOWN_TARGETS
    )
    columns = [
        Column(ranking.gap.heading),
        Column("Configuration", numeric=False),
        Column("Success (%)"),
        Column(f"Time ({unit.name})", ("Expected",)),
        Column("Evaluations", ("Expected",)),
    ]
    blocks = [
        [_target_row(target, summary.label(name), attempts, unit) for name, attempts in attempts_by_name.items()]
        for target in _SHOWN_TARGETS
    ]
    max_runs_per_case = round(max(len(attempts.total_effort) for attempts in all_attempts) / len(ranking.cases))
    caption = caption_of(
        summary,
        f"Share of the runs that reach a given {ranking.gap.description}, and expected effort to reach it,",
        f"It is based on up to {counted(max_runs_per_case, 'run')} per instance.",
        cases=ranking.cases,
        configurations=attempts_by_name,
        with_runs=False,
    )

    legend = (
        "The expected effort is that of all runs until they reach the gap or end, divided by the number that succeed."
    )
    notes = [legend, *truncation_notes]
    if any(attempts.success_rate(_SHOWN_TARGETS[-1]) == 0 for attempts in all_attempts):
        notes.append(f"{MISSING} No run reached it.")
    if any(not attempts.has_comparable_evaluations for attempts in all_attempts):
        notes.append("n/a: not comparable in evaluations.")
    without_trajectories = [summary.label(name) for name in shown if name not in attempts_by_name]
    if without_trajectories:
        notes.append(f"Left out for lack of trajectories: {'; '.join(without_trajectories)}.")
    notes += barred_note(summary)
    notes += machines_note(summary.samples())
    return Table("targets", "Time to a target", caption, columns, blocks, notes, keys=2)


def _target_row(target: int, label: str, attempts: TargetAttempts, unit: TimeUnit) -> list[TableCell]:
    """Return the row of the configuration with this label for one target, which is an index into `TARGET_GAPS`."""
    if attempts.has_comparable_evaluations:
        expected_evaluations = number_cell(attempts.expected_running_time(target, EVALUATIONS), 0)
    else:
        expected_evaluations = TableCell("n/a")
    return [
        setting_cell(float(TARGET_GAPS[target])),
        TableCell(label),
        number_cell(100 * attempts.success_rate(target), 1),
        unit.cell(attempts.expected_running_time(target, SECONDS)),
        expected_evaluations,
    ]
