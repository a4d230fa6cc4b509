"""The table `instances`: a row for each instance and k, with several columns of results for each configuration."""

import math
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from harness.markup.digits import decimals_for_gaps
from harness.markup.table import MISSING, Column, Table, TableCell, TimeUnit, number_cell, setting_cell
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.anytime import seconds_to_best
from harness.report.statistics.quantities import Case
from harness.report.statistics.ranking import Ranking
from harness.report.statistics.samples import CaseRuns, Sample, mean_of
from harness.report.tables.captions import (
    MAX_LABEL_LENGTH,
    MAX_NAMED_CONFIGURATIONS,
    barred_note,
    caption_of,
    effort_note,
    irreproducible_note,
    join_sentences,
    sample_notes,
    storage_note,
    truncate_for_table,
    uses_codes,
)
from harness.report.tables.objective_formats import objective_formats
from harness.system.console import counted, join_names

_CASE_COLUMN_COUNT = 2  # the instance and k
_TIE_TOLERANCE = 1e-12  # a result that is relatively so close to the best of its row ties with it
_BLANK = TableCell("")


def instances_table(analysis: Analysis) -> Table:
    """Return the table of each configuration's results, hits and times on each case, with closing rows of totals."""
    return _InstancesBuilder(analysis).build()


class _InstancesBuilder:
    """The builder of the instances table. It first collects each row's samples, and decides how to format them."""

    def __init__(self, analysis: Analysis) -> None:
        self._summary = analysis.summary
        self._ranking = analysis.ranking
        self._shown, self._omission_notes = _choose_configurations(analysis)
        # A run that ends at a target is judged by its effort, so then no objective is marked as the best.
        self._marks_leaders = len(self._shown) > 1 and not (self._ranking.effort or analysis.unfair_targets)
        self._headers = _configuration_headers(analysis, self._shown)
        self._samples_by_case = _samples_by_case(analysis, self._shown)
        self._samples = [sample for samples in self._samples_by_case.values() for sample in samples.values()]
        self._references = _reference_columns(self._ranking, list(self._samples_by_case))
        self._leaders_in_best = {case: _leaders(samples, "best") for case, samples in self._samples_by_case.items()}
        self._leaders_in_mean = {case: _leaders(samples, "mean") for case, samples in self._samples_by_case.items()}

        # A column that no configuration can fill is left out.
        self._shows_hits = not all(sample.has_means for sample in self._samples)
        self._seconds_to_best = {
            (case, name): _known_seconds_to_best(analysis, sample.by_instance[case[0]])
            for case, samples in self._samples_by_case.items()
            for name, sample in samples.items()
        }
        self._shows_time_to_best = any(len(seconds) for seconds in self._seconds_to_best.values())

        self._time_unit = TimeUnit.fitting(sample.mean_seconds for sample in self._samples)
        self._formats = objective_formats(
            {case: samples.values() for case, samples in self._samples_by_case.items()},
            {case: [by_case[case] for by_case in self._references.values()] for case in self._samples_by_case},
        )

    def build(self) -> Table:
        """Return the table, with a row for each instance and k."""
        summary = self._summary
        and_time = f" and mean {summary.time_name}" if summary.has_times else ""
        caption = caption_of(
            summary,
            f"{summary.objective_name}{and_time}, by instance,",
            summary.study.sense.caption_note,
            "The best of a row is in bold." if self._marks_leaders else "",
            cases=self._samples_by_case,
            configurations=self._shown,
        )
        blocks = self._case_blocks()
        result_cells = [cell for block in blocks for row in block for cell in row[_CASE_COLUMN_COUNT:]]
        closing_rows = [
            *self._set_rows(),
            self._mean_gap_row(f"Mean {self._ranking.gap.name} (%)", self._ranking.cases),
        ]
        if self._marks_leaders:
            closing_rows.append(self._win_count_row())
        return Table(
            "instances",
            "Results by instance",
            caption,
            self._columns(),
            [*blocks, closing_rows],
            self._notes(has_missing_cells=any(cell.text == MISSING for cell in result_cells)),
            keys=_CASE_COLUMN_COUNT + len(self._references),
            has_totals=True,
        )

    def _columns(self) -> list[Column]:
        """Return the columns for the case, its reference values, and each shown configuration's statistics."""
        columns = [Column("Instance", numeric=False), Column("k")]
        columns += [Column(header) for header in self._references]
        for name in self._shown:
            columns += [Column(statistic, (self._headers[name],)) for statistic in self._statistics()]
        return columns

    def _statistics(self) -> list[str]:
        """Return the headers of each configuration's columns."""
        statistics = ["Best", "Mean", "SD"]
        if self._summary.has_times:
            statistics.append(f"Time ({self._time_unit.name})")
        if self._shows_hits:
            statistics.append("Hits")
        if self._shows_time_to_best:
            statistics.append(f"To best ({self._time_unit.name})")
        return statistics

    def _case_blocks(self) -> list[list[list[TableCell]]]:
        """Return the rows of all cases in a block for each instance set, or in one block if each set has one row."""
        rows_by_set: dict[str, list[list[TableCell]]] = {}
        for instance, k in self._samples_by_case:
            set_name = self._summary.study.instances[instance]["set"]
            rows_by_set.setdefault(set_name, []).append(self._case_row((instance, k)))
        blocks = list(rows_by_set.values())
        if len(blocks) < len(self._samples_by_case):
            return blocks
        return [[row for block in blocks for row in block]]

    def _case_row(self, case: Case) -> list[TableCell]:
        """Return the cells of the row for one instance and k."""
        instance, k = case
        formats = self._formats[case]
        row = [TableCell(instance), setting_cell(k or None)]
        row += [formats.best.cell(by_case[case]) for by_case in self._references.values()]
        for name in self._shown:
            sample = self._samples_by_case[case].get(name, Sample())
            leads_in_best = self._marks_leaders and name in self._leaders_in_best[case]
            leads_in_mean = self._marks_leaders and name in self._leaders_in_mean[case]
            row += [
                formats.best.cell(sample.best, bold=leads_in_best),
                formats.mean.cell(sample.mean, bold=leads_in_mean, dagger=sample.is_incomparable),
                formats.mean.deviation_cell(sample.sd, sample.mean),
            ]
            if self._summary.has_times:
                row.append(self._time_unit.cell(sample.mean_seconds))
            if self._shows_hits:
                row.append(self._hits_cell(case, sample))
            if self._shows_time_to_best:
                row.append(self._time_unit.cell(mean_of(self._seconds_to_best.get((case, name), np.zeros(0)))))
        return row

    def _hits_cell(self, case: Case, sample: Sample) -> TableCell:
        """Return a cell such as "3/10", which counts the runs with no gap as the overview does."""
        if not sample.runs or sample.has_means:
            return TableCell(MISSING)
        hits = int((self._ranking.as_gaps(case, sample.objectives) <= 0).sum())
        return TableCell(f"{hits}/{sample.runs}")

    def _is_ranked(self, configuration: str) -> bool:
        """Return whether the configuration has a place in the ranking."""
        return configuration in self._ranking.places

    def _is_ranked_with_runs(self, configuration: str) -> bool:
        """Return whether the configuration is ranked and has single runs, and so a best run, on every shared case."""
        return self._is_ranked(configuration) and not self._ranking.has_means(configuration)

    def _start_closing_row(self, label: str) -> list[TableCell]:
        """Return the key cells of a closing row: its label, and blanks under k and the references."""
        return [TableCell(label)] + [_BLANK] * (1 + len(self._references))

    def _closing_blanks(self) -> list[TableCell]:
        """Return the blank cells that a closing row has under one configuration, after its best and its mean."""
        return [_BLANK] * (len(self._statistics()) - 2)

    def _set_rows(self) -> list[list[TableCell]]:
        """Return a closing row of mean gaps for each set, if there are several and a table of cases has formed any."""
        instances = self._summary.study.instances
        cases_by_set: dict[str, list[Case]] = {}
        for instance, k in self._samples_by_case:
            if (instance, k) in self._ranking.cases:
                cases_by_set.setdefault(instances[instance]["set"], []).append((instance, k))
        if len(cases_by_set) < 2 or not any("usual_set" in facts for facts in instances.values()):
            return []
        gap_name = self._ranking.gap.name
        return [self._mean_gap_row(f"Mean {gap_name} (%), {name}", cases) for name, cases in cases_by_set.items()]

    def _mean_gap_row(self, label: str, cases: Collection[Case]) -> list[TableCell]:
        """Return a closing row with the mean gap of each ranked configuration's best runs, and of its means."""
        ranking = self._ranking
        row = self._start_closing_row(label)
        decimals = decimals_for_gaps(ranking.mean_gap(name) for name in self._shown if self._is_ranked(name))
        for name in self._shown:
            gap_of_bests = None
            gap_of_means = None
            if self._is_ranked_with_runs(name):
                gap_of_bests = ranking.mean_gap_of({case: self._samples_by_case[case][name].best for case in cases})
            if self._is_ranked(name) and len(cases) == len(ranking.cases):
                gap_of_means = ranking.mean_gap(name)
            elif self._is_ranked(name):
                gap_of_means = ranking.mean_gap_of({case: self._samples_by_case[case][name].mean for case in cases})
            row += [number_cell(gap_of_bests, decimals), number_cell(gap_of_means, decimals), *self._closing_blanks()]
        return row

    def _win_count_row(self) -> list[TableCell]:
        """Return the closing row that counts the shared cases on which each best run, and each mean, is in bold."""
        wins_in_best = Counter(name for case in self._ranking.cases for name in self._leaders_in_best[case])
        wins_in_mean = Counter(name for case in self._ranking.cases for name in self._leaders_in_mean[case])
        row = self._start_closing_row("Best results")
        for name in self._shown:
            row += [
                number_cell(wins_in_best[name] if self._is_ranked_with_runs(name) else None, 0),
                number_cell(wins_in_mean[name] if self._is_ranked(name) else None, 0),
                *self._closing_blanks(),
            ]
        return row

    def _legend(self) -> str:
        """Return the note that explains the gaps and the closing rows."""
        summary = self._summary
        ranking = self._ranking
        sentences = [f"Gaps are to the {ranking.reference_name}.", ranking.gap.definition]
        if self._shows_hits:
            sentences.append("Hits are the runs with no gap.")
        if self._shows_time_to_best:
            sentences.append(self._time_to_best_note())
        if self._marks_leaders:
            sentences.append("Best results counts the rows in bold, ties included, and is no test.")
        if len(ranking.cases) < len(self._samples_by_case):
            shared_rows = counted(len(ranking.cases), "row")
            sentences.append(f"The closing rows are of the {shared_rows} that the ranking rests on.")
        sentences.append(ranking.counting_note())
        code_meanings = [
            f"{header} is {summary.label(name)}"
            for name, header in self._headers.items()
            if header != summary.label(name)
        ]
        if code_meanings:
            sentences.append(f"Key: {'; '.join(code_meanings)}.")
        sentences.append(storage_note(summary.configurations[name] for name in self._shown))
        return join_sentences(*sentences)

    def _time_to_best_note(self) -> str:
        """Return the sentences that define the time to best, and say if it is of fewer runs than the other columns."""
        note = "To best is the mean time at which a run found its own best solution"
        partial_counts = [
            len(seconds)
            for (case, name), seconds in self._seconds_to_best.items()
            if 0 < len(seconds) < self._samples_by_case[case][name].runs
        ]
        if partial_counts:
            return f"{note}, among the runs that recorded it (as few as {min(partial_counts):,})."
        return f"{note}."

    def _notes(self, has_missing_cells: bool) -> list[str]:
        """Return the legend, and the warnings that apply."""
        summary = self._summary
        groups = [[samples[name] for name in self._shown if name in samples] for samples in summary.groups.values()]
        notes = [self._legend()]
        if has_missing_cells:
            notes.append(f"{MISSING} Not known, or not run; a single run has no SD.")
        notes += sample_notes(self._samples)
        notes += effort_note(groups)
        notes += irreproducible_note(summary)
        notes += barred_note(summary)
        return notes + self._omission_notes


def _choose_configurations(analysis: Analysis) -> tuple[list[str], list[str]]:
    """Return the configurations that get columns, with the best first, and the notes on those that get none.

    Unranked configurations follow the ranked ones if there are few in all, and are otherwise only named in a note.
    """
    summary = analysis.summary
    ranked, notes = truncate_for_table(analysis.ranking.configurations)
    unranked = [*analysis.ranking.left_out, *summary.barred]
    if len(ranked) + len(unranked) <= MAX_NAMED_CONFIGURATIONS:
        return [*ranked, *unranked], notes
    if unranked:
        labels = join_names([f"“{summary.label(name)}”" for name in unranked], max_shown=4, with_and=True)
        notes.append(f"Left out, as they are not ranked: {labels}.")
    return list(ranked), notes


def _known_seconds_to_best(analysis: Analysis, case_runs: CaseRuns) -> np.ndarray:
    """Return the CPU time at which each of these runs found its own best, for the runs that kept a trajectory."""
    seconds = seconds_to_best(analysis.summary.study, case_runs.cell_ids.tolist(), case_runs.run_numbers.tolist())
    return seconds[~np.isnan(seconds)]


def _configuration_headers(analysis: Analysis, shown: Sequence[str]) -> dict[str, str]:
    """Return the header above each configuration's columns: its label, or its code if any label is too long."""
    summary = analysis.summary
    ranking = analysis.ranking
    headers = {name: summary.label(name) for name in shown}
    has_long_label = any(len(label) > MAX_LABEL_LENGTH for label in headers.values())
    if has_long_label and uses_codes(summary, ranking):
        headers |= {name: ranking.code(name) for name in shown if name in ranking.places}
    return headers


def _samples_by_case(analysis: Analysis, shown: Sequence[str]) -> dict[Case, dict[str, Sample]]:
    """Return for each case, in the table's order, a one-instance sample of each shown configuration that ran on it.

    A case on which none of them ran is left out. The samples of a barred configuration are marked as incomplete.
    """
    summary = analysis.summary
    all_cases = analysis.ranking.all_cases
    instance_names = [instance["name"] for instances in summary.sets.values() for instance in instances]
    instance_order = {name: index for index, name in enumerate(instance_names)}
    samples_by_case: dict[Case, dict[str, Sample]] = {}
    for instance, k in sorted(all_cases, key=lambda case: (instance_order[case[0]], case[1])):
        for name in shown:
            case_runs = all_cases[instance, k].get(name)
            if case_runs is None:
                continue
            samples_by_case.setdefault((instance, k), {})[name] = Sample(
                by_instance={instance: case_runs},
                planned=len(case_runs.objectives),
                is_incomplete=name in summary.barred,
                sense=summary.study.sense,
            )
    return samples_by_case


def _reference_columns(ranking: Ranking, cases: Sequence[Case]) -> dict[str, dict[Case, float | None]]:
    """Return the columns of reference objectives by their header, each with a value or None for every case.

    There is a column of the best known values if any is known, and one of the best runs if the gaps are to those.
    """
    columns = {}
    best_known = {case: next(iter(ranking.all_cases[case].values())).best_known for case in cases}
    if any(value is not None for value in best_known.values()):
        columns["Best known"] = best_known
    if ranking.gap.cases_without_best_known:
        columns[ranking.gap.fallback_name.capitalize()] = {
            case: ranking.gap.reference(case) if best_known[case] is None else None for case in cases
        }
    return columns


def _leaders(samples: dict[str, Sample], statistic: str) -> set[str]:
    """Return the comparable configurations that are best on one case in `statistic`, which is "best" or "mean".

    Ties are included. A configuration that is alone on its case does not lead.
    """
    if len(samples) < 2:
        return set()
    values = {name: getattr(sample, statistic) for name, sample in samples.items() if not sample.is_incomparable}
    known_values = {name: value for name, value in values.items() if value is not None}
    if not known_values:
        return set()
    sense = next(iter(samples.values())).sense
    best = sense.best(known_values.values())
    return {name for name, value in known_values.items() if math.isclose(value, best, rel_tol=_TIE_TOLERANCE)}
