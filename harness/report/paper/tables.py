"""The list of the paper's tables, and its Tables 1 and 2, which describe the instances."""

from harness.instances.facts import DEFAULT_PROBLEM
from harness.instances.registry import problem_named
from harness.markup.table import Column, Table, TableCell, decimals_for, number_cell
from harness.report.paper.encoding_tables import encoding_tables
from harness.report.paper.ensemble_table import ensemble_table
from harness.report.paper.times import TimeComparison
from harness.report.paper.view import PaperView
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import join_sentences


def paper_tables(view: PaperView, analysis: Analysis | None) -> list[Table]:
    """Return those of Tables 1 to 4, Table A1 and the table of times for which the study has runs.

    They have the paper's layout, but show whichever sets the study holds. If there is an analysis, Tables 3 and 4 are
    each followed by a table of tests.
    """
    tables = [
        _instance_sets_table(view.summary),
        _k_by_tightness_table(view.summary),
        *encoding_tables(view, analysis),
        ensemble_table(view),
        TimeComparison(view).table(),
    ]
    return [table for table in tables if table is not None]


def _instance_sets_table(summary: Summary) -> Table:
    """Return Table 1: the number of instances in each set, their size, and their density if the problem has one."""
    first_instances = [instances[0] for instances in summary.sets.values()]
    densities = [instance["density"] for instance in first_instances]
    has_density = any(densities)
    if has_density:
        size_headers = {"rows": "Rows (m)", "columns": "Columns (n)"}
    else:
        problem = problem_named(next(iter(summary.study.problems), DEFAULT_PROBLEM))
        problem_headers = {"rows": problem.rows_title, "columns": problem.columns_title}
        size_headers = {key: header for key, header in problem_headers.items() if header}

    columns = [Column("Set", numeric=False), Column("Instances"), *(Column(header) for header in size_headers.values())]
    rows = []
    for name, instances in summary.sets.items():
        sizes = [number_cell(instances[0][key], 0) for key in size_headers]
        rows.append([TableCell(name), number_cell(len(instances), 0), *sizes])
    if has_density:
        columns.append(Column("Density (%)"))
        for row, cell in zip(rows, _density_cells(densities), strict=True):
            row.append(cell)

    caption = join_sentences("The instance sets.", summary.origin_note(summary.sets))
    return Table("table1", "Table 1: instances", caption, columns, [rows])


def _density_cells(densities: list[float | None]) -> list[TableCell]:
    """Return cells that show these densities in percent, without decimals if all the percentages are integers."""
    percentages = [None if density is None else 100 * density for density in densities]
    are_integers = all(round(percentage or 0.0, 9).is_integer() for percentage in percentages)
    decimals = 0 if are_integers else decimals_for(percentages)
    return [number_cell(percentage, decimals) for percentage in percentages]


def _k_by_tightness_table(summary: Summary) -> Table | None:
    """Return Table 2: the k of each set at each tightness. The result is None if no k was given by a tightness."""
    study = summary.study
    k_by_set_and_tightness = {
        (study.instances[cell.instance]["set"], cell.tightness): cell.k
        for cell in study.cells.values()
        if cell.tightness
    }
    if not k_by_set_and_tightness:
        return None
    tightnesses = sorted({tightness for _, tightness in k_by_set_and_tightness}, reverse=True)

    columns = [Column("Set", numeric=False), *(Column(f"{tightness:g}", ("Tightness",)) for tightness in tightnesses)]
    rows = []
    for name in summary.sets:
        k_cells = [number_cell(k_by_set_and_tightness.get((name, tightness)), 0) for tightness in tightnesses]
        rows.append([TableCell(name), *k_cells])
    caption = join_sentences(
        "The number of columns to choose, k = round(tightness / density).", summary.origin_note(summary.sets)
    )
    return Table("table2", "Table 2: k by tightness", caption, columns, [rows])
