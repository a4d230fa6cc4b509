"""Tables 1 to 4 and A1 in the paper's layout, for whichever sets the sweep holds."""

import itertools

from harness.markup.table import Cell, Column, Table, TimeUnit, decimals_for, number, p_value, plain
from harness.report.paper.times import Times
from harness.report.paper.view import PaperView
from harness.report.statistics.significance import welch
from harness.report.statistics.summary import Group, Summary, best_mean, is_best, sd_of
from harness.report.tables.captions import effort_note, notes_on, runs_phrase, sentences
from harness.report.tables.comparisons import Pair, tests_table

REPAIRS = ("random", "conservative")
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


def paper_tables(view: PaperView) -> list[Table]:
    tables = [_table1(view.summary), _table2(view.summary)]
    for position, encoding in ((3, "binary"), (4, "integer")):
        if groups := view.groups_with(
            [(encoding, crossover, repair) for crossover in CROSSOVERS for repair in REPAIRS]
        ):
            tables += [_encoding_table(view, position, encoding, groups), _tests(view, position, encoding, groups)]
    return [table for table in (*tables, _table_a1(view), Times(view).table()) if table]


def _table1(summary: Summary) -> Table:
    rows = [
        [Cell(name), *(number(value, 0) for value in (len(members), members[0]["rows"], members[0]["columns"]))]
        for name, members in summary.sets.items()
    ]
    percents = [members[0]["density"] and 100 * members[0]["density"] for members in summary.sets.values()]
    decimals = 0 if all(round(percent or 0.0, 9).is_integer() for percent in percents) else decimals_for(percents)
    rows = [[*row, number(percent, decimals)] for row, percent in zip(rows, percents, strict=True)]
    columns = [Column("Set", numeric=False), *map(Column, ["Instances", "Rows (m)", "Columns (n)", "Density (%)"])]
    caption = sentences("The instance sets.", summary.origin_note(summary.sets))
    return Table("table1", "Table 1: instances", caption, columns, [rows])


def _table2(summary: Summary) -> Table | None:
    instances, cells = summary.study.instances, summary.study.cells.values()
    ks = {(instances[cell.instance]["set"], cell.tightness): cell.k for cell in cells if cell.tightness}
    tightnesses = sorted({tightness for _, tightness in ks}, reverse=True)
    if not ks:
        return None
    rows = [[Cell(name), *(number(ks.get((name, tightness)), 0) for tightness in tightnesses)] for name in summary.sets]
    columns = [Column("Set", numeric=False), *(Column(f"{tightness:g}", ("Tightness",)) for tightness in tightnesses)]
    caption = sentences(
        "The number of columns to choose, k = round(tightness / density).", summary.origin_note(summary.sets)
    )
    return Table("table2", "Table 2: k by tightness", caption, columns, [rows])


def _encoding_table(view: PaperView, position: int, encoding: str, groups: list[Group]) -> Table:
    grid = {
        group: [[view.sample(group, (encoding, crossover, repair)) for crossover in CROSSOVERS] for repair in REPAIRS]
        for group in groups
    }
    samples = [sample for pairs in grid.values() for pair in pairs for sample in pair]
    unit, decimals = (TimeUnit.fitting(one.mean_seconds for one in samples), decimals_for(one.mean for one in samples))
    by_tightness = all(group.tightness for group in groups)
    rows, p_values = {}, []
    for group, pairs in grid.items():
        best = best_mean(sample for pair in pairs for sample in pair)
        rows[group] = row = [plain(group.tightness if by_tightness else group.k), Cell(group.set)]
        for first, second in pairs:
            for sample in (first, second):
                row += [
                    number(sample.mean, decimals, is_best(sample, best), sample.marked),
                    unit.cell(sample.mean_seconds),
                ]
            p_values.append(welch(first.objectives, second.objectives))
            row.append(p_value(p_values[-1]))
    columns = [Column("α" if by_tightness else "k"), Column("Set", numeric=False)]
    for repair in (f"{repair.capitalize()} repair" for repair in REPAIRS):
        columns += [Column(title, (repair, name)) for name in CROSSOVERS.values() for title in ("Mean", "Time")]
        columns.append(Column("p-value", (repair,)))
    caption = sentences(
        f"Results with {encoding} encoding: mean objective and mean CPU time per run in {unit.name},",
        f"over {runs_phrase(samples)}{', at tightness α' if by_tightness else ''}. The best mean of a row is in bold.",
        "The p-value is that of Welch's test between the two crossovers.",
        view.settings_note(encoding),
        view.summary.origin_note(group.set for group in groups),
    )
    blocks = [[rows[group] for group in block] for _, block in itertools.groupby(groups, lambda group: group.tightness)]
    notes = notes_on(samples, p_values) + effort_note(
        [one for pair in pairs for one in pair] for pairs in grid.values()
    )
    title = f"Table {position}: {encoding} encoding"
    return Table(f"table{position}", title, caption, columns, blocks, notes, 2)


def _tests(view: PaperView, position: int, encoding: str, groups: list[Group]) -> Table | None:
    pairs = [
        Pair(
            group, repair, *(view.sample(group, (encoding, crossover, repair)) for crossover in ("uniform", "onepoint"))
        )
        for group in groups
        for repair in REPAIRS
    ]
    pairs = [pair for pair in pairs if pair.first.planned and pair.second.planned]
    subject, title = (f"Uniform against one-point crossover with {encoding} encoding", f"Tests beside Table {position}")
    return tests_table(view.summary, f"table{position}_tests", title, subject, "Repair", pairs) if pairs else None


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
    samples = [view.sample(group, method) for method in methods]
    best = best_mean(samples)
    unit, decimals = TimeUnit.fitting(one.mean_seconds for one in samples), decimals_for([best])
    rows = [
        [
            Cell(name),
            number(sample.mean, decimals, is_best(sample, best), sample.marked),
            number(sd_of(sample.objectives), decimals),
            unit.cell(sample.mean_seconds),
            unit.cell(sd_of(sample.seconds)),
        ]
        for name, sample in zip(A1_METHODS.values(), samples, strict=True)
    ]
    columns = [Column("Methods", numeric=False), *map(Column, ["Average", "std", f"Time ({unit.name})", "std"])]
    where = f"tightness {group.tightness:g}" if group.tightness else f"k = {group.k}"
    caption = sentences(
        f"Crossover ensembles with binary encoding and random repair on {group.set} at {where}: objective and CPU time",
        f"per run, over {runs_phrase(samples)}. OX1 is one-point and OX2 two-point crossover. The best is in bold.",
        view.settings_note("binary"),
        view.summary.origin_note([group.set]),
    )
    return Table(
        "table_a1",
        "Table A1: crossover ensembles",
        caption,
        columns,
        [rows],
        notes_on(samples) + effort_note([samples]),
    )
