"""The table `results`: the descriptive statistics of each configuration on each instance set and k."""

from harness.markup.digits import decimals_for_gaps
from harness.markup.table import Column, Table, TableCell, TimeUnit, number_cell, setting_cell
from harness.report.statistics.grouping import Group
from harness.report.statistics.samples import Sample, best_mean, have_target, is_best
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import (
    barred_note,
    caption_of,
    irreproducible_note,
    join_sentences,
    sample_notes,
    storage_note,
)
from harness.report.tables.common_cells import configuration_setting_cell, evaluations_cell, plan_evaluations_column
from harness.report.tables.objective_formats import objective_formats
from harness.system.console import join_names

_MAX_NAMED_CASES = 3
_SIZE_HEADERS = {"tightness": "α", "k": "k"}  # by the field of `Group` that holds each measure of a solution's size


def results_table(summary: Summary, with_gaps: bool = True) -> Table:
    """Return the table with a row for each instance set, k and configuration, and a column for each varying setting."""
    return _ResultsBuilder(summary, with_gaps).build()


class _ResultsBuilder:
    """The builder of the results table. It first decides which columns there are, and how numbers are formatted."""

    def __init__(self, summary: Summary, with_gaps: bool) -> None:
        self._summary = summary
        self._samples = summary.samples()
        self._setting_keys = summary.labels.varying

        # The tightness and k each get a column if they vary, and are otherwise stated in the caption.
        self._size_fields = [
            field for field in _SIZE_HEADERS if len({getattr(group, field) for group in summary.groups}) > 1
        ]
        self._marks_best = bool(self._setting_keys) and not have_target(self._samples)

        self._time_unit = TimeUnit.fitting(sample.mean_seconds for sample in self._samples)
        self._formats = objective_formats({group: samples.values() for group, samples in summary.groups.items()})
        self._gap_decimals = decimals_for_gaps(sample.gap for sample in self._samples)
        self._shows_gap = with_gaps and any(sample.gap is not None for sample in self._samples)
        groups = [list(samples.values()) for samples in summary.groups.values()]
        self._shows_evaluations, self._evaluations_notes = plan_evaluations_column(summary, groups)

    def build(self) -> Table:
        """Return the table, with a block of rows for each set and k if several configurations are compared."""
        summary = self._summary
        blocks = [self._rows_of_group(group) for group in summary.groups]
        if not self._setting_keys:  # each block would be a single row
            blocks = [[row for block in blocks for row in block]]
        notes = [
            *filter(None, [self._legend()]),
            *sample_notes(self._samples),
            *self._evaluations_notes,
            *irreproducible_note(summary),
            *barred_note(summary),
        ]
        key_count = 1 + len(self._size_fields) + len(self._setting_keys)
        return Table("results", "Results", self._caption(), self._columns(), blocks, notes, keys=key_count)

    def _columns(self) -> list[Column]:
        """Return the columns for the set, the sizes and settings that vary, and the statistics."""
        columns = [Column("Set", numeric=False)]
        columns += [Column(_SIZE_HEADERS[field]) for field in self._size_fields]
        columns += [Column(self._summary.names.heading(key), numeric=False) for key in self._setting_keys]
        columns += [Column("Runs"), Column("Mean"), Column("SD"), Column("Best")]
        if self._shows_gap:
            columns.append(Column("Gap (%)"))
        if self._summary.has_times:
            columns.append(Column(f"Time ({self._time_unit.name})"))
        if self._shows_evaluations:
            columns.append(Column("Evaluations"))
        return columns

    def _rows_of_group(self, group: Group) -> list[list[TableCell]]:
        """Return a row for each configuration on one set and k. The best of several means may be in bold."""
        samples = self._summary.groups[group]
        best = best_mean(samples.values())
        formats = self._formats[group]
        rows = []
        for configuration, sample in samples.items():
            is_bold = self._marks_best and len(samples) > 1 and is_best(sample, best)
            row = [TableCell(group.set)]
            row += [setting_cell(getattr(group, field) or None) for field in self._size_fields]
            row += [configuration_setting_cell(self._summary, configuration, key) for key in self._setting_keys]
            row += [
                number_cell(sample.underlying_runs, 0),
                formats.mean.cell(sample.mean, bold=is_bold, dagger=sample.is_incomparable),
                formats.mean.deviation_cell(sample.sd, sample.mean),
                formats.best.cell(sample.best),
            ]
            if self._shows_gap:
                row.append(number_cell(sample.gap, self._gap_decimals))
            if self._summary.has_times:
                row.append(self._time_unit.cell(sample.mean_seconds))
            if self._shows_evaluations:
                row.append(_sample_evaluations_cell(sample))
            rows.append(row)
        return rows

    def _caption(self) -> str:
        """Return the caption, which says what was measured and on how many runs."""
        summary = self._summary
        and_time = f" and {summary.time_name}" if summary.has_times else ""
        return caption_of(
            summary,
            f"{summary.objective_name}{and_time} per run",
            summary.study.sense.caption_note,
            "The best mean of each set and k is in bold." if self._marks_best else "",
        )

    def _legend(self) -> str:
        """Return the note that explains the columns, or "" if they need none."""
        summary = self._summary
        return join_sentences(
            "α is the tightness." if "tightness" in self._size_fields else "",
            self._gap_note() if self._shows_gap else "",
            storage_note(summary.configurations.values()),
        )

    def _gap_note(self) -> str:
        """Return the sentences that define the gap, and say which of the best known values the user gave."""
        cases = dict.fromkeys(
            (name, group.k)
            for group, samples in self._summary.groups.items()
            for sample in samples.values()
            if sample.gap is not None
            for name in sample.by_instance
        )
        given = [case for case in cases if case in self._summary.cases_with_given_best_known]
        opening = "Gap is the mean gap to the best known"
        if not given:
            return f"{opening} solution."
        if len(given) == len(cases):
            return f"{opening} value that was given, which is not recounted."
        names = join_names([f"{name} at k = {k}" for name, k in given], _MAX_NAMED_CASES, with_and=True)
        return f"{opening} value. For {names}, that value was given, and is not recounted."


def _sample_evaluations_cell(sample: Sample) -> TableCell:
    """Return a cell with the mean evaluations if they are comparable, or else "n/a" and any that the solver reports."""
    if sample.has_comparable_evaluations:
        return evaluations_cell(sample.mean_evaluations)
    counts_increments = any(case_runs.counts_increments for case_runs in sample.by_instance.values())
    if sample.mean_evaluations and not counts_increments:
        return TableCell(f"n/a (says {sample.mean_evaluations:,.0f})")
    return evaluations_cell(None)
