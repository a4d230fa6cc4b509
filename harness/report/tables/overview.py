"""The table `overview`: the ranking of the configurations across all instances."""

import math

import numpy as np

from harness.markup.table import DAGGER, Column, Table, TableCell, TimeUnit, format_p_value, number_cell
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.classical_tests import friedman_test
from harness.report.statistics.gaps import OTHER_INSTANCES, Scope
from harness.report.statistics.ranking import Ranking, storage_duplicates
from harness.report.tables.captions import (
    MAX_NAMED_CONFIGURATIONS,
    barred_note,
    irreproducible_note,
    join_sentences,
    level_text,
    ranking_caption,
    sample_notes,
    storage_note,
    truncate_for_table,
    uses_codes,
    winner_warning_notes,
)
from harness.report.tables.common_cells import configuration_setting_cell, evaluations_cell, plan_evaluations_column
from harness.system.console import join_names

_BEST_GROUP_MARKS = "ᵃᵇ"  # for the first and the second scope of which the report speaks
_UNTESTED_MARK = "ᶜ"


def overview_table(analysis: Analysis) -> Table:
    """Return the table of the ranked configurations, best first, with their mean rank, score, time and best groups."""
    return _OverviewBuilder(analysis).build()


class _OverviewBuilder:
    """The builder of the overview table. It first decides which configurations and which columns there are."""

    def __init__(self, analysis: Analysis) -> None:
        """Choose the configurations to show, and the formats of their numbers."""
        summary = analysis.summary
        ranking = analysis.ranking
        self._analysis = analysis
        self._summary = summary
        self._ranking = ranking
        self._shown, self._truncation_notes = truncate_for_table(ranking.configurations)
        self._mean_scores = ranking.scores.mean
        self._decimals = ranking.decimals
        self._time_unit = TimeUnit.fitting(ranking.mean_seconds(name) for name in self._shown)
        self._shows_codes = uses_codes(summary, ranking)
        self._has_rivals = len(ranking.configurations) > 1
        self._best_group_scopes = analysis.scopes if self._has_rivals else []

        # Many configurations are described by a column for each setting, and few by a single column of labels.
        self._setting_keys: list[str] = []
        if len(ranking.configurations) > MAX_NAMED_CONFIGURATIONS:
            self._setting_keys = [factor.key for factor in analysis.matching.factors]

        self._incomplete_configurations = {
            name for samples in summary.groups.values() for name, sample in samples.items() if sample.is_incomplete
        }
        groups = [
            [samples[name] for name in ranking.configurations if name in samples] for samples in summary.groups.values()
        ]
        self._samples = [sample for samples in groups for sample in samples]
        self._shows_evaluations, self._evaluations_notes = plan_evaluations_column(summary, groups)

    def build(self) -> Table:
        """Return the table, which has a row for each configuration that is shown."""
        subject = "Ranking of the configurations by their" if self._has_rivals else "The"
        caption = ranking_caption(self._analysis, f"{subject} mean {self._ranking.quantity.description}")
        key_columns = self._key_columns()
        columns = key_columns + self._result_columns()
        rows = [self._key_cells(name) + self._result_cells(name) for name in self._shown]
        return Table("overview", "Overview", caption, columns, [rows], self._notes(), keys=len(key_columns))

    def _key_columns(self) -> list[Column]:
        """Return the columns that identify a configuration: its code if codes are used, and its settings or label."""
        headers = ["Code"] if self._shows_codes else []
        headers += [self._summary.names.heading(key) for key in self._setting_keys or ["configuration"]]
        return [Column(header, numeric=False) for header in headers]

    def _key_cells(self, configuration: str) -> list[TableCell]:
        """Return the configuration's cells in the columns of `_key_columns`."""
        cells = [TableCell(self._ranking.code(configuration))] if self._shows_codes else []
        if self._setting_keys:
            cells += [configuration_setting_cell(self._summary, configuration, key) for key in self._setting_keys]
        else:
            cells.append(TableCell(self._summary.label(configuration)))
        return cells

    def _result_columns(self) -> list[Column]:
        """Return the columns of statistics, which follow the key columns."""
        columns = [Column("Mean rank"), Column(self._ranking.quantity.heading)]
        if self._has_rivals:
            columns.append(Column("", numeric=False, flat_title="Best group"))
        columns.append(Column("Success (%)" if self._ranking.effort else "Hits (%)"))
        if self._summary.has_times:
            columns.append(Column(f"Time ({self._time_unit.name})"))
        if self._shows_evaluations:
            columns.append(Column("Evaluations"))
        if self._has_rivals:
            columns += [
                Column(header, ("Against the first",), flat_title=header) for header in ("Wins", "Ties", "Losses")
            ]
        return columns

    def _result_cells(self, configuration: str) -> list[TableCell]:
        """Return the configuration's cells in the columns of `_result_columns`."""
        ranking = self._ranking
        place = ranking.places[configuration]
        score = self._mean_scores[place]
        is_smallest = self._has_rivals and score == self._mean_scores[0]
        is_incomplete = configuration in self._incomplete_configurations or configuration in self._analysis.missing
        cells = [
            number_cell(self._analysis.mean_ranks[place]),
            number_cell(score, self._decimals, bold=is_smallest, dagger=is_incomplete),
        ]
        if self._has_rivals:
            cells.append(TableCell(self._marks(place)))
        cells.append(number_cell(_hit_percentage(ranking, configuration), 1))
        if self._summary.has_times:
            cells.append(self._time_unit.cell(ranking.mean_seconds(configuration)))
        if self._shows_evaluations:
            cells.append(evaluations_cell(ranking.mean_evaluations(configuration)))
        if self._has_rivals:
            cells += [
                TableCell("") if place == 0 else number_cell(count, 0) for count in ranking.wins_ties_losses(place)
            ]
        return cells

    def _marks(self, place: int) -> str:
        """Return the letters beside a score: one for each best group that it is in, and one if it lacks a test."""
        all_pairs = [self._analysis.pairs[scope] for scope in self._best_group_scopes]
        marks = [
            mark for mark, pairs in zip(_BEST_GROUP_MARKS, all_pairs, strict=False) if place in pairs.shown_best_group
        ]
        if any(pairs.is_untested[place] for pairs in all_pairs):
            marks.append(_UNTESTED_MARK)
        return "".join(marks)

    def _legend(self) -> str:
        """Return the note that explains the table's columns."""
        ranking = self._ranking
        hits = "Successes are the runs that reach the target" if ranking.effort else "Hits are the runs with no gap"
        time = f", and the time is the mean {self._summary.time_name} per run" if self._summary.has_times else ""
        return join_sentences(
            f"{hits}{time}.",
            "Wins, ties and losses against the first row count instances." if self._has_rivals else "",
            ranking.quantity.definition,
            ranking.counting_note(),
            storage_note(self._summary.configurations[name] for name in self._shown),
        )

    def _friedman_notes(self) -> list[str]:
        """Return the result of Friedman's test, if there are more than two configurations to test across instances."""
        if len(self._ranking.configurations) < 3 or OTHER_INSTANCES not in self._analysis.scopes:
            return []
        description, p = friedman_test(self._ranking.scores.by_instance)
        return [description if p is None else f"{description}, which decides no group: p = {format_p_value(p)}."]

    def _best_group_notes(self, scope: Scope, mark: str) -> list[str]:
        """Return the meaning of a scope's mark, and notes on the untested and on members behind a non-member."""
        pairs = self._analysis.pairs[scope]
        where = self._analysis.describe_scopes([scope])
        correction = " with Holm's correction" if pairs.count > 2 else ""
        test = f"{pairs.test.value}{correction}, {level_text(self._analysis.level)} level"
        if all(math.isnan(p) for p in pairs.p_holm):
            notes = [f"{mark} The best mean {where}, which no test confirms."]
        else:
            notes = [f"{mark} In the best group {where}: no other is significantly better ({test})."]
        if pairs.is_untested.any():
            notes.append(f"{_UNTESTED_MARK} No test: there are too few runs to test it against the first {where}.")
        stragglers = [
            f"“{self._summary.label(self._ranking.configurations[place])}”"
            for place in pairs.shown_best_group
            if place < len(self._shown) and not pairs.in_best_group[:place].all()
        ]
        if stragglers:
            notes.append(
                f"The best group {where} skips a configuration with a better mean than "
                f"{join_names(stragglers, max_shown=3, with_and=True)}, as tests also weigh how steady a lead is."
            )
        return notes

    def _notes(self) -> list[str]:
        """Return the legend, the result of Friedman's test, and the warnings that apply."""
        analysis = self._analysis
        summary = self._summary
        notes = [self._legend()]
        for scope, mark in zip(self._best_group_scopes, _BEST_GROUP_MARKS, strict=False):
            notes += self._best_group_notes(scope, mark)
        notes += self._friedman_notes()
        if analysis.missing and not any(sample.is_incomplete for sample in self._samples):
            notes.append(f"{DAGGER} Lacks instances or runs that others have.")
        notes += sample_notes(self._samples)
        notes += winner_warning_notes(analysis)
        notes += self._evaluations_notes
        notes += barred_note(summary)
        notes += irreproducible_note(summary)
        notes += self._truncation_notes
        if storage_duplicates(summary):
            notes.append("A GA that is stored in two ways is ranked once, by its positions.")
        if self._ranking.left_out:
            labels = [f"“{summary.label(name)}”" for name in self._ranking.left_out]
            left_out = join_names(labels, max_shown=10, with_and=True)
            notes.append(f"Left out, having too few cases in common with these: {left_out}.")
        return notes


def _hit_percentage(ranking: Ranking, configuration: str) -> float | None:
    """Return the percentage of runs that reach the target or else the reference, or None for published means."""
    if ranking.has_means(configuration):
        return None
    if ranking.effort:
        hit_rates = [ranking.effort.has_reached(runs[configuration]).mean() for runs in ranking.cases.values()]
    else:
        hit_rates = [np.mean(gaps <= 0) for gaps in ranking.gaps_of_runs(configuration)]
    return 100 * float(np.mean(hit_rates))
