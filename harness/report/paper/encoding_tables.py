"""The paper's Tables 3 and 4, which compare two crossovers under two repairs for one encoding each, and their tests."""

import itertools
from collections.abc import Iterator

from harness.instances.registry import problem_named
from harness.markup.table import (
    Column,
    Table,
    TableCell,
    TimeUnit,
    p_value_cell,
    setting_cell,
)
from harness.report.paper.scope import TABLE_NUMBERS, encoding_groups, gas_with
from harness.report.paper.view import PaperView
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.classical_tests import PValue, welch_test
from harness.report.statistics.grouping import Group
from harness.report.statistics.samples import Sample, best_mean, have_target, is_best
from harness.report.tables.captions import caption_of, effort_note, irreproducible_note, join_sentences, sample_notes
from harness.report.tables.case_phrases import has_sets
from harness.report.tables.comparisons import PairComparison, pairwise_tests_table
from harness.report.tables.objective_formats import paper_mean_formats
from harness.study.record import objective_name_of

_CROSSOVER_NAMES = {"onepoint": "One-point", "uniform": "Uniform"}
_SHORT_REPAIR_NAMES = {"random": "random", "conservative": "cons."}


def encoding_tables(view: PaperView, analysis: Analysis | None) -> Iterator[Table]:
    """Yield Table 3 and Table 4 if their layout applies to the study, each followed by its tests if there are any."""
    for encoding in TABLE_NUMBERS:
        groups = encoding_groups(view, encoding)
        if not groups:
            continue
        yield _EncodingTableBuilder(view, encoding, groups).build()
        tests = _crossover_tests_table(view, analysis, encoding, groups) if analysis else None
        if tests is not None:
            yield tests


class _EncodingTableBuilder:
    """Builds Table 3 or 4, with a row for each group, and columns for just the operators that the study planned."""

    def __init__(self, view: PaperView, encoding: str, groups: list[Group]) -> None:
        """Collect the operators and samples that the study planned for `encoding`, and choose the number formats."""
        self._view = view
        self._encoding = encoding
        self._groups = groups
        self._has_tightness = all(group.tightness for group in groups)

        self._crossovers_by_repair: dict[str, list[str]] = {}
        for repair in _SHORT_REPAIR_NAMES:
            crossovers = [name for name in _CROSSOVER_NAMES if view.groups_with([(encoding, name, repair)])]
            if crossovers:
                self._crossovers_by_repair[repair] = crossovers

        self._planned_by_group = {group: self._planned_samples(group) for group in groups}
        self._all_planned = [sample for samples in self._planned_by_group.values() for sample in samples]
        self._marks_best = not have_target(self._all_planned)
        self._unit = TimeUnit.fitting(sample.mean_seconds for sample in self._all_planned)
        self._formats = paper_mean_formats(self._planned_by_group)

    def build(self) -> Table:
        """Return the table, with a block of rows for each tightness."""
        blocks = []
        p_values: list[PValue] = []
        for _, groups in itertools.groupby(self._groups, lambda group: group.tightness):
            rows = []
            for group in groups:
                row, row_p_values = self._row(group)
                rows.append(row)
                p_values += row_p_values
            blocks.append(rows)

        number = TABLE_NUMBERS[self._encoding]
        title = f"Table {number}: {self._encoding} encoding"
        key_count = 3 if self._has_tightness else 2
        notes = self._notes(p_values)
        return Table(f"table{number}", title, self._caption(), self._columns(), blocks, notes, keys=key_count)

    def _samples_by_repair(self, group: Group) -> list[list[Sample]]:
        """Return the samples of a row: for each of the table's repairs, a list with one for each of its crossovers."""
        return [
            [self._view.sample(group, (self._encoding, crossover, repair)) for crossover in crossovers]
            for repair, crossovers in self._crossovers_by_repair.items()
        ]

    def _planned_samples(self, group: Group) -> list[Sample]:
        """Return those samples of a row for which runs were planned."""
        return [sample for samples in self._samples_by_repair(group) for sample in samples if sample.planned]

    def _row(self, group: Group) -> tuple[list[TableCell], list[PValue]]:
        """Return the cells of a group's row, and the p-values among them. Each compares two crossovers."""
        planned = self._planned_by_group[group]
        best = best_mean(planned) if self._marks_best and len(planned) > 1 else None
        row = [setting_cell(group.tightness)] if self._has_tightness else []
        row += [TableCell(group.set), setting_cell(group.k)]
        p_values = []
        for samples in self._samples_by_repair(group):
            for sample in samples:
                row += self._mean_and_time_cells(group, sample, best)
            if len(samples) == 1:  # this repair has no column of p-values
                continue
            onepoint, uniform = samples
            if onepoint.planned and uniform.planned:
                p = welch_test(onepoint.objectives, uniform.objectives)
                p_values.append(p)
                row.append(p_value_cell(p))
            else:
                row.append(TableCell(""))
        return row, p_values

    def _mean_and_time_cells(self, group: Group, sample: Sample, best: float | None) -> list[TableCell]:
        """Return a sample's two cells, which are blank if it was not planned. A mean that equals `best` is bold."""
        if not sample.planned:
            return [TableCell(""), TableCell("")]
        mean = self._formats[group].cell(sample.mean, bold=is_best(sample, best), dagger=sample.is_incomparable)
        return [mean, self._unit.cell(sample.mean_seconds)]

    def _columns(self) -> list[Column]:
        """Return the columns. If there are two repairs, each has a heading that spans its columns."""
        view = self._view
        columns = [Column("α")] if self._has_tightness else []
        columns += [Column("Set" if has_sets(view.summary) else "Instance", numeric=False), Column("k")]
        has_several_repairs = len(self._crossovers_by_repair) > 1
        for repair, crossovers in self._crossovers_by_repair.items():
            repair_name = view.operator_name("repair", repair, repair.capitalize())
            short_repair_name = view.operator_name("repair", repair, _SHORT_REPAIR_NAMES[repair])
            spanners = (f"{repair_name} {view.summary.names.title('repair')}",) if has_several_repairs else ()
            for crossover in crossovers:
                name = view.operator_name("crossover", crossover, _CROSSOVER_NAMES[crossover])
                flat_header = f"{name}, {short_repair_name}" if has_several_repairs else name
                columns.append(Column("Mean", (*spanners, name), flat_title=flat_header))
                columns.append(Column("Time", (*spanners, name), flat_title="Time"))
            if len(crossovers) > 1:
                columns.append(Column("p-value", spanners, flat_title="p-value"))
        return columns

    def _caption(self) -> str:
        """Return the table's caption, which names what is measured, and the operators that its GAs share."""
        summary = self._view.summary
        problem = problem_named(next(iter(summary.study.problems)))
        measure = objective_name_of(summary.study)
        measure_name = summary.names.titles.get(measure, problem.objective_word or measure.lower())

        common_operators = self._view.operator_phrase("encoding", self._encoding)
        if len(self._crossovers_by_repair) == 1:
            [repair] = self._crossovers_by_repair
            common_operators += f" and {self._view.operator_phrase('repair', repair)}"

        return caption_of(
            summary,
            f"Mean {measure_name} and CPU time per run in {self._unit.name} with {common_operators}",
            summary.study.sense.caption_note,
            "The best mean of a row is in bold." if self._marks_best else "",
            groups=self._groups,
            configurations=self._view.names_of(gas_with(self._encoding)),
            stated=("encoding", "crossover", "repair"),  # the columns name those that the first sentence does not
        )

    def _notes(self, p_values: list[PValue]) -> list[str]:
        """Return the notes under the table: a legend, and any cautions on samples, effort and reproducibility."""
        legend = join_sentences(
            "α is the tightness." if self._has_tightness else "",
            "The p-value is that of Welch's test between the two crossovers, without correction." if p_values else "",
        )
        return [
            *filter(None, [legend]),
            *sample_notes(self._all_planned, p_values),
            *effort_note(self._planned_by_group.values()),
            *irreproducible_note(self._view.summary),
        ]


def _crossover_tests_table(view: PaperView, analysis: Analysis, encoding: str, groups: list[Group]) -> Table | None:
    """Return the tests of uniform against one-point crossover for each group and repair, or None if none has both."""
    pairs = []
    for group in groups:
        for repair in _SHORT_REPAIR_NAMES:
            uniform = (encoding, "uniform", repair)
            onepoint = (encoding, "onepoint", repair)
            if view.sample(group, uniform).planned and view.sample(group, onepoint).planned:
                name = view.operator_name("repair", repair, repair)
                pairs.append(PairComparison(group, name, view.configurations[uniform], view.configurations[onepoint]))
    if not pairs:
        return None

    number = TABLE_NUMBERS[encoding]
    uniform_name = view.operator_name("crossover", "uniform", "Uniform")
    onepoint_phrase = view.operator_phrase("crossover", "onepoint")
    subject = f"{uniform_name} against {onepoint_phrase} with {view.operator_phrase('encoding', encoding)}"
    repair_header = view.summary.names.heading("repair")
    return pairwise_tests_table(
        analysis, f"table{number}_tests", f"Tests beside Table {number}", subject, repair_header, pairs
    )
