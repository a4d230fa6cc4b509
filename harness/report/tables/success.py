"""The table `success`, for runs that end at a `target`: how often each configuration reaches it, and at what cost."""

from typing import NamedTuple

import numpy as np

from harness.markup.table import MISSING, Column, Table, TableCell, TimeUnit, number_cell
from harness.report.statistics.analysis import Analysis
from harness.report.tables.captions import barred_note, caption_of, machines_note, truncate_for_table
from harness.system.console import join_names

_MAX_CONFIGURATIONS_IN_SENTENCE = 4


class TargetSuccess(NamedTuple):
    """How often the runs of one configuration reached their target, on the cases that the ranking shares.

    An expected effort is that of all runs, divided by the number that reached the target. It is None if none did.
    """

    label: str
    runs: int
    reached: int  # the number of runs that reached the target
    expected_seconds: float | None
    expected_evaluations: float | None  # also None if the evaluations are not comparable


def target_successes(analysis: Analysis) -> list[TargetSuccess]:
    """Return the success of each ranked configuration, with the best first, or nothing if none has a target.

    A configuration without a target is included if the ranking judges it by the others' target.
    """
    return [
        _measure_success(analysis, name)
        for name in analysis.ranking.configurations
        if analysis.ranking.effort or "target" in analysis.summary.configurations[name]
    ]


def _measure_success(analysis: Analysis, configuration: str) -> TargetSuccess:
    """Count the configuration's runs that reached the target, and compute the expected effort."""
    summary = analysis.summary
    ranking = analysis.ranking
    rows = np.concatenate([runs[configuration].rows for runs in ranking.cases.values()])
    runs = summary.study.runs.iloc[rows]
    if ranking.effort:
        reached = sum(int(ranking.effort.has_reached(runs[configuration]).sum()) for runs in ranking.cases.values())
    else:
        reached = int((runs["stopped_by"] == "target").sum())
    expected_seconds = None
    expected_evaluations = None
    if reached:
        expected_seconds = runs["cpu_seconds"].sum() / reached
        if ranking.mean_evaluations(configuration):
            expected_evaluations = runs["evaluations"].sum() / reached
    return TargetSuccess(summary.label(configuration), len(runs), reached, expected_seconds, expected_evaluations)


def success_sentences(analysis: Analysis) -> list[str]:
    """Return a list with the finding's sentence on how often the target was reached, if there is a target."""
    successes = target_successes(analysis)
    if not successes:
        return []
    if not any(success.reached for success in successes):
        return ["The target was reached by no run."]
    if all(success.reached == success.runs for success in successes):
        return ["The target was reached by every run."]
    clauses = [f"“{success.label}” in {success.reached:,} of {success.runs:,} runs" for success in successes]
    return [f"The target was reached by {join_names(clauses, _MAX_CONFIGURATIONS_IN_SENTENCE, with_and=True)}."]


def success_table(analysis: Analysis) -> Table | None:
    """Return the table of success rates and expected efforts, or None if no ranked configuration has a target."""
    successes = target_successes(analysis)
    if not successes:
        return None
    summary = analysis.summary
    shown_labels, truncation_notes = truncate_for_table([success.label for success in successes])
    unit = TimeUnit.fitting(success.expected_seconds for success in successes)
    columns = [
        Column("Configuration", numeric=False),
        Column("Runs"),
        Column("Success (%)"),
        Column(f"Time ({unit.name})", ("Expected",)),
        Column("Evaluations", ("Expected",)),
    ]
    rows = [
        [
            TableCell(success.label),
            number_cell(success.runs, 0),
            number_cell(100 * success.reached / success.runs, 1),
            unit.cell(success.expected_seconds),
            number_cell(success.expected_evaluations, 0),
        ]
        for success in successes[: len(shown_labels)]
    ]
    ranking = analysis.ranking
    caption = caption_of(
        summary,
        "Share of the runs that reach the target, and expected effort to reach it,",
        cases=ranking.cases,
        configurations=[name for name in ranking.configurations if summary.label(name) in shown_labels],
    )
    legend = "The expected effort is that of all runs, divided by the number that succeed. It has no test."
    notes = [legend, *truncation_notes]
    if any(success.expected_evaluations is None for success in successes):
        notes.append(f"{MISSING} No run reached it, or its evaluations are not comparable.")
    notes += barred_note(summary)
    notes += machines_note(summary.samples())
    return Table("success", "Success", caption, columns, [rows], notes)
