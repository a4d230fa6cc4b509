"""The cells that the tables `results` and `overview` share: a configuration's settings, and its evaluations."""

from harness.markup.table import TableCell, number_cell
from harness.report.statistics.samples import Sample
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import effort_note
from harness.study.labels import setting_of


def configuration_setting_cell(summary: Summary, configuration: str, key: str) -> TableCell:
    """Return a cell with the display name of the configuration's value of a setting. It is empty if there is none."""
    value = setting_of(summary.configurations[configuration], key)
    return TableCell("" if value is None else summary.names.value(key, value))


def evaluations_cell(mean_evaluations: float | None) -> TableCell:
    """Return a cell with a mean number of evaluations. None stands for one that is not comparable, and gives "n/a"."""
    return TableCell("n/a") if mean_evaluations is None else number_cell(mean_evaluations, 0)


def plan_evaluations_column(summary: Summary, groups: list[list[Sample]]) -> tuple[bool, list[str]]:
    """Return whether a table of these groups of samples needs a column of evaluations, and the notes on that column.

    The column is needed if effort differs within a group, if only some samples have comparable evaluations, or if any
    configuration has a budget of evaluations.
    """
    notes = effort_note(groups)
    is_comparable = [sample.has_comparable_evaluations for samples in groups for sample in samples if sample.runs]
    has_incomparable = not all(is_comparable)
    has_both_kinds = has_incomparable and any(is_comparable)
    has_budget = any("evaluation_budget" in settings for settings in summary.configurations.values())
    is_needed = bool(notes) or has_both_kinds or has_budget
    if is_needed and has_incomparable:
        notes.append("n/a: not comparable in evaluations, as it works by increments or we could not count them.")
    return is_needed, notes
