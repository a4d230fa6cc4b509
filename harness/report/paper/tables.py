"""Tables 1 to 4 and A1 in the paper's layout, for whichever sets the sweep holds."""

import itertools
from collections.abc import Iterator

from harness.instances.facts import DEFAULT_PROBLEM
from harness.instances.registry import problem_named
from harness.markup.table import (
    Column,
    Table,
    TableCell,
    TimeUnit,
    decimals_for,
    number_cell,
    p_value_cell,
    setting_cell,
)
from harness.report.paper.times import Times
from harness.report.paper.view import PaperView
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.classical_tests import welch_test
from harness.report.statistics.grouping import Group
from harness.report.statistics.samples import Sample, best_mean, is_best, sd_of
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import effort_note, irreproducible_note, join_sentences, runs_phrase, sample_notes
from harness.report.tables.comparisons import PairComparison, pairwise_tests_table
from harness.study.record import objective_name_of

REPAIRS = {"random": "random", "conservative": "cons."}  # with their short names
CROSSOVERS = {"onepoint": "One-point", "uniform": "Uniform"}
A1_METHODS = {
    "onepoint_twopoint_uniform": "OX1 + OX2 + Uniform",
    "onepoint_twopoint": "OX1 + OX2",
    "onepoint_uniform": "OX1 + Uniform",
    "twopoint_uniform": "OX2 + Uniform",
    "onepoint": "OX1",
    "twopoint": "OX2",
    "uniform": "Uniform",
}


def paper_tables(view: PaperView, analysis: Analysis | None) -> list[Table]:
    tables = [_table1(view.summary), _table2(view.summary)]
    for position, encoding in ((3, "binary"), (4, "integer")):
        if groups := view.groups_with(
            [(encoding, crossover, repair) for crossover in CROSSOVERS for repair in REPAIRS]
        ):
            tables.append(_encoding_table(view, position, encoding, groups))
            tables.append(_tests(view, analysis, position, encoding, groups) if analysis else None)
    return [table for table in (*tables, _table_a1(view), Times(view).table()) if table]


def _table1(summary: Summary) -> Table:
    rows = [
        [
            TableCell(name),
            *(number_cell(value, 0) for value in (len(members), members[0]["rows"], members[0]["columns"])),
        ]
        for name, members in summary.sets.items()
    ]
    percents = [members[0]["density"] and 100 * members[0]["density"] for members in summary.sets.values()]
    decimals = 0 if all(round(percent or 0.0, 9).is_integer() for percent in percents) else decimals_for(percents)
    rows = [[*row, number_cell(percent, decimals)] for row, percent in zip(rows, percents, strict=True)]
    columns = [Column("Set", numeric=False), *map(Column, ["Instances", "Rows (m)", "Columns (n)", "Density (%)"])]
    if not any(percents):  # the problem has no density
        problem = problem_named(next(iter(summary.study.problems), DEFAULT_PROBLEM))
        titles = (problem.rows_title, problem.columns_title)
        kept = [0, 1, *(place for place, title in enumerate(titles, 2) if title)]
        columns = [*columns[:2], *map(Column, filter(None, titles))]
        rows = [[row[place] for place in kept] for row in rows]
    caption = join_sentences("The instance sets.", summary.origin_note(summary.sets))
    return Table("table1", "Table 1: instances", caption, columns, [rows])


def _table2(summary: Summary) -> Table | None:
    instances, cells = summary.study.instances, summary.study.cells.values()
    ks = {(instances[cell.instance]["set"], cell.tightness): cell.k for cell in cells if cell.tightness}
    tightnesses = sorted({tightness for _, tightness in ks}, reverse=True)
    if not ks:
        return None
    rows = [
        [TableCell(name), *(number_cell(ks.get((name, tightness)), 0) for tightness in tightnesses)]
        for name in summary.sets
    ]
    columns = [Column("Set", numeric=False), *(Column(f"{tightness:g}", ("Tightness",)) for tightness in tightnesses)]
    caption = join_sentences(
        "The number of columns to choose, k = round(tightness / density).", summary.origin_note(summary.sets)
    )
    return Table("table2", "Table 2: k by tightness", caption, columns, [rows])


def _encoding_table(view: PaperView, position: int, encoding: str, groups: list[Group]) -> Table:
    """With columns for just the operators that the sweep asked for."""
    offered = {
        repair: [crossover for crossover in CROSSOVERS if view.groups_with([(encoding, crossover, repair)])]
        for repair in REPAIRS
    }
    asked = {repair: crossovers for repair, crossovers in offered.items() if crossovers}
    grid = {
        group: [[view.sample(group, (encoding, one, repair)) for one in some] for repair, some in asked.items()]
        for group in groups
    }
    planned = {group: [one for pair in pairs for one in pair if one.planned] for group, pairs in grid.items()}
    samples = [sample for of_group in planned.values() for sample in of_group]
    unit, decimals = (TimeUnit.fitting(one.mean_seconds for one in samples), decimals_for(one.mean for one in samples))
    measure = objective_name_of(view.summary.study)
    problem = problem_named(next(iter(view.summary.study.problems)))
    measure = view.summary.names.titles.get(measure, problem.objective_word or measure.lower())
    by_tightness = all(group.tightness for group in groups)
    rows, p_values = {}, []
    for group, pairs in grid.items():
        best = best_mean(planned[group]) if planned[group][1:] else None
        rows[group] = row = [setting_cell(group.tightness if by_tightness else group.k), TableCell(group.set)]
        for pair in pairs:
            row += [cell for sample in pair for cell in _mean_and_time(sample, best, decimals, unit)]
            if len(pair) == 2 and all(sample.planned for sample in pair):
                p_values.append(welch_test(*(sample.objectives for sample in pair)))
                row.append(p_value_cell(p_values[-1]))
            elif len(pair) == 2:
                row.append(TableCell(""))
    columns = [Column("α" if by_tightness else "k"), Column("Set", numeric=False), *_operator_columns(view, asked)]
    fixed = [view.part("encoding", encoding), *(view.part("repair", one) for one in asked if len(asked) == 1)]
    caption = join_sentences(
        f"Mean {measure} and CPU time per run in {unit.name} with {' and '.join(fixed)} ({runs_phrase(samples)}).",
        view.summary.study.sense.caption_note,
        "The best mean of a row is in bold." if len(columns) > 4 else "",
        view.summary.origin_note(group.set for group in groups),
    )
    legend = join_sentences(
        "α is the tightness." if by_tightness else "",
        "The p-value is that of Welch's test between the two crossovers." if p_values else "",
        view.settings_note(encoding),
    )
    blocks = [[rows[group] for group in block] for _, block in itertools.groupby(groups, lambda group: group.tightness)]
    notes = [
        legend,
        *sample_notes(samples, p_values),
        *effort_note(planned.values()),
        *irreproducible_note(view.summary),
    ]
    return Table(f"table{position}", f"Table {position}: {encoding} encoding", caption, columns, blocks, notes, 2)


def _mean_and_time(sample: Sample, best: float | None, decimals: int, unit: TimeUnit) -> list[TableCell]:
    if not sample.planned:
        return [TableCell("")] * 2
    return [
        number_cell(sample.mean, decimals, is_best(sample, best), sample.is_incomparable),
        unit.cell(sample.mean_seconds),
    ]


def _operator_columns(view: PaperView, asked: dict[str, list[str]]) -> Iterator[Column]:
    for repair, crossovers in asked.items():
        heading = f"{view.name_of('repair', repair, repair.capitalize())} {view.summary.names.title('repair')}"
        above, short = (heading,) if len(asked) > 1 else (), view.name_of("repair", repair, REPAIRS[repair])
        for name in (view.name_of("crossover", one, CROSSOVERS[one]) for one in crossovers):
            yield Column("Mean", (*above, name), flat_title=f"{name}, {short}" if above else name)
            yield Column("Time", (*above, name), flat_title="Time")
        if crossovers[1:]:
            yield Column("p-value", above, flat_title="p-value")


def _tests(view: PaperView, analysis: Analysis, position: int, encoding: str, groups: list[Group]) -> Table | None:
    sides = {repair: [(encoding, crossover, repair) for crossover in ("uniform", "onepoint")] for repair in REPAIRS}
    pairs = [
        PairComparison(group, view.name_of("repair", repair, repair), *(view.configurations[one] for one in both))
        for group in groups
        for repair, both in sides.items()
        if all(view.sample(group, one).planned for one in both)
    ]
    first, second = view.name_of("crossover", "uniform", "Uniform"), view.part("crossover", "onepoint")
    subject, title = (
        f"{first} against {second} with {view.part('encoding', encoding)}",
        f"Tests beside Table {position}",
    )
    return (
        pairwise_tests_table(
            analysis, f"table{position}_tests", title, subject, view.summary.names.heading("repair"), pairs
        )
        if pairs
        else None
    )


def _table_a1(view: PaperView) -> Table | None:
    """On the paper's set and tightness, or else on the first for which the sweep has a crossover of A1 alone."""
    methods = [("binary", crossover, "random") for crossover in A1_METHODS]
    groups = [
        group for group in view.groups_with(methods) if (view.paper_set(group), group.tightness) == ("scp4x", 0.8)
    ]
    groups += view.groups_with([method for method in methods if method[1] not in CROSSOVERS])
    if not groups:
        return None
    group = groups[0]
    methods = [method for method in methods if view.sample(group, method).planned]
    samples = [view.sample(group, method) for method in methods]
    best = best_mean(samples)
    unit, decimals = TimeUnit.fitting(one.mean_seconds for one in samples), decimals_for([best])
    rows = [
        [
            TableCell(view.name_of("crossover", crossover, A1_METHODS[crossover])),
            number_cell(sample.mean, decimals, is_best(sample, best), sample.is_incomparable),
            number_cell(sd_of(sample.objectives), decimals),
            unit.cell(sample.mean_seconds),
            unit.cell(sd_of(sample.seconds)),
        ]
        for (_, crossover, _), sample in zip(methods, samples, strict=True)
    ]
    columns = [Column("Methods", numeric=False), *map(Column, ["Average", "std", f"Time ({unit.name})", "std"])]
    where = f"tightness {group.tightness:g}" if group.tightness else f"k = {group.k}"
    caption = join_sentences(
        f"Crossover ensembles on {group.set} at {where}: objective and CPU time per run ({runs_phrase(samples)}).",
        view.summary.study.sense.caption_note,
        "The best is in bold.",
        view.summary.origin_note([group.set]),
    )
    legend = join_sentences(
        f"All have {view.part('encoding', 'binary')} and {view.part('repair', 'random')}.",
        "OX1 is one-point and OX2 two-point crossover.",
        view.settings_note("binary"),
    )
    return Table(
        "table_a1",
        "Table A1: crossover ensembles",
        caption,
        columns,
        [rows],
        [legend, *sample_notes(samples), *effort_note([samples])],
    )
