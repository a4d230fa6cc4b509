"""The list of the paper's tables, and its Tables 1 and 2, which describe the instances."""

from collections.abc import Iterable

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
from harness.report.tables.case_phrases import describe_instances, has_sets


def paper_tables(view: PaperView, analysis: Analysis | None) -> list[Table]:
    """Return those of Tables 1 to 4, Table A1 and the table of times that apply to the study.

    They have the paper's layout, but show whichever sets the study holds. If there is an analysis, Tables 3 and 4 are
    each followed by a table of tests.
    """
    result_tables = [*encoding_tables(view, analysis), ensemble_table(view)]
    is_numbered = any(result_tables)
    tables = [
        _instance_sets_table(view.summary, is_numbered),
        _k_by_tightness_table(view.summary, is_numbered),
        *result_tables,
        TimeComparison(view).table(),
    ]
    return [table for table in tables if table is not None]


def _instance_sets_table(summary: Summary, is_numbered: bool) -> Table:
    """Return Table 1: the number of instances in each set, their size, and their density if the problem has one.

    Its title has the paper's number only if `is_numbered`.
    """
    densities = [instance["density"] for instances in summary.sets.values() for instance in instances]
    has_density = any(densities)
    if has_density:
        size_headers = {"rows": "Rows (m)", "columns": "Columns (n)"}
    else:
        problem = problem_named(next(iter(summary.study.problems), DEFAULT_PROBLEM))
        problem_headers = {"rows": problem.rows_title, "columns": problem.columns_title}
        size_headers = {key: header for key, header in problem_headers.items() if header}

    is_by_set = has_sets(summary)
    columns = [Column("Set", numeric=False), Column("Instances")] if is_by_set else [Column("Instance", numeric=False)]
    columns += [Column(header) for header in size_headers.values()]
    if has_density:
        columns.append(Column("Density (%)"))
    density_decimals = _decimals_for_percentages([100 * density for density in densities if density])
    rows = []
    for name, instances in summary.sets.items():
        row = [TableCell(name), number_cell(len(instances), 0)] if is_by_set else [TableCell(name)]
        row += [_range_cell([instance[key] for instance in instances], 0) for key in size_headers]
        if has_density:
            percentages = [100 * instance["density"] for instance in instances if instance["density"] is not None]
            row.append(_range_cell(percentages, density_decimals))
        rows.append(row)

    caption = _caption_about_instances(summary, f"The size{' and density' if has_density else ''} of")
    return Table("table1", "Table 1: instances" if is_numbered else "Instance sets", caption, columns, [rows])


def _decimals_for_percentages(percentages: list[float]) -> int:
    """Return how many decimals these percentages need, which is none if all of them are integers."""
    are_integers = all(round(percentage, 9).is_integer() for percentage in percentages)
    return 0 if are_integers else decimals_for(percentages)


def _range_cell(values: Iterable[float | None], decimals: int) -> TableCell:
    """Return a cell with the number that a set's instances share, or with the range of their numbers."""
    known = [value for value in values if value is not None]
    lowest = number_cell(min(known, default=None), decimals)
    highest = number_cell(max(known, default=None), decimals)
    return lowest if lowest.text == highest.text else TableCell(f"{lowest.text} to {highest.text}")


def _caption_about_instances(summary: Summary, opening: str) -> str:
    """Return a caption in which `opening` is followed by a phrase for the study's instances."""
    selection = {group: [instance["name"] for instance in summary.sets[group.set]] for group in summary.groups}
    instances = describe_instances(summary, selection) if selection else "the instances"
    return join_sentences(f"{opening} {instances}.", *summary.instance_notes(summary.sets))


def _k_by_tightness_table(summary: Summary, is_numbered: bool) -> Table | None:
    """Return Table 2: the k of each set at each tightness. The result is None if no k was given by a tightness.

    Its title has the paper's number only if `is_numbered`.
    """
    study = summary.study
    ks_by_set_and_tightness: dict[tuple[str, float], set[int]] = {}
    for cell in study.cells.values():
        if cell.tightness:
            ks_by_set_and_tightness.setdefault((study.instances[cell.instance]["set"], cell.tightness), set()).add(
                cell.k
            )
    if not ks_by_set_and_tightness:
        return None
    tightnesses = sorted({tightness for _, tightness in ks_by_set_and_tightness}, reverse=True)

    columns = [Column("Set", numeric=False), *(Column(f"{tightness:g}", ("Tightness",)) for tightness in tightnesses)]
    rows = []
    for name in summary.sets:
        k_cells = [_range_cell(ks_by_set_and_tightness.get((name, tightness), ()), 0) for tightness in tightnesses]
        rows.append([TableCell(name), *k_cells])
    caption = _caption_about_instances(summary, "The number of columns to choose, k = round(tightness / density), for")
    return Table("table2", "Table 2: k by tightness" if is_numbered else "k by tightness", caption, columns, [rows])
