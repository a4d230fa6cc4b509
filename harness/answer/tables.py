"""Present an answer as tables, for the terminal, the page and a notebook."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from harness.answer.formatting import format_amount, format_percent
from harness.answer.record import Answer
from harness.markup.table import Column, Table, TableCell
from harness.system.console import counted, join_names
from solvers.problems.coverage.amounts import to_int_or_float

_MAX_UNCOVERED_SHOWN = 200
_MAX_SETS_SHOWN_PER_K = 12


def weights_covered_alone(solution: Answer) -> list[float]:
    """Return, for each chosen set, the weight of the elements that no other chosen set covers."""
    instance = solution.question.instance
    times_covered = instance.times_covered(solution.indices)
    rows_per_set = map(instance.rows_of, solution.indices)
    return [instance.weight_of(rows[times_covered[rows] == 1]) for rows in rows_per_set]


def cumulative_shares(solution: Answer) -> list[float]:
    """Return, for each chosen set, the share of the total weight that it and the sets before it cover."""
    if not solution.gains:
        return []
    # The last sum is the objective itself, which is free of the rounding errors of adding up the gains.
    covered_weights = [*accumulate(solution.gains[:-1]), solution.objective]
    return [min(1.0, weight / solution.total) if solution.total else 1.0 for weight in covered_weights]


def chosen_table(solution: Answer, with_alone_column: bool = True) -> Table:
    """Return a table of the chosen sets and what each adds. The column "Alone" has the weight that only it covers."""
    question = solution.question
    labels = [
        f"{name} (kept)" if position < len(question.keep) else f"{name}"
        for position, name in enumerate(solution.columns)
    ]
    cells_by_header = {"Set": [TableCell(label) for label in labels]}
    if question.costs is not None:
        cells_by_header["Cost"] = [
            _amount_cell(to_int_or_float(question.cost_of([column]))) for column in solution.indices
        ]
    cells_by_header["Adds"] = [_amount_cell(gain) for gain in solution.gains]
    cells_by_header["Covered"] = [_share_cell(share) for share in cumulative_shares(solution)]
    if with_alone_column:
        cells_by_header["Alone"] = [_amount_cell(weight) for weight in weights_covered_alone(solution)]

    caption = "What each set adds to those above it, the share covered by then, and what it alone of them all covers."
    columns = [Column(header, numeric=header != "Set") for header in cells_by_header]
    rows = list(zip(*cells_by_header.values(), strict=True))
    return Table("chosen", "Chosen sets", caption, columns, [rows])


def series_table(solutions: Sequence[Answer]) -> Table:
    """Return a table with one row for each k of a range, which shows what each gains over the k before."""
    has_costs = solutions[0].cost is not None
    columns = [Column("k"), Column("Covered"), Column("Share"), Column("Gain")]
    if has_costs:
        columns.append(Column("Cost"))
    columns += [Column("Upper bound"), Column("Optimal", numeric=False), Column("Sets", numeric=False)]

    rows = []
    previous: Answer | None = None
    for solution in solutions:
        gain_cell = TableCell("") if previous is None else _amount_cell(solution.objective - previous.objective)
        row = [_amount_cell(solution.k), _amount_cell(solution.objective), _share_cell(solution.share), gain_cell]
        if has_costs:
            row.append(_amount_cell(solution.cost or 0))
        row += [
            _amount_cell(solution.upper_bound),
            TableCell("yes" if solution.optimal else "not proven"),
            TableCell(join_names(solution.columns, _MAX_SETS_SHOWN_PER_K)),
        ]
        rows.append(row)
        previous = solution
    caption = "Each k is solved for itself, so an answer need not hold the sets of the one before."
    return Table("by_k", "The best for each k", caption, columns, [rows])


def uncovered_table(solution: Answer) -> Table:
    """Return a table of the heaviest uncovered elements, which says whether any allowed set could cover each."""
    instance = solution.question.instance
    uncovered = np.flatnonzero(~instance.covered(solution.indices))
    heaviest = uncovered[np.argsort(-instance.units.weights[uncovered], kind="stable")[:_MAX_UNCOVERED_SHOWN]]
    allowed_columns = np.delete(np.arange(instance.n_columns), solution.question.exclude)
    is_coverable = instance.covered(allowed_columns)
    rows = [
        [
            TableCell(str(name)),
            _amount_cell(instance.weight_of(np.array([element]))),
            TableCell("yes" if is_coverable[element] else "no"),
        ]
        for element, name in zip(heaviest, instance.names_of_rows(heaviest), strict=True)
    ]
    caption = f"{counted(len(uncovered), 'element')}, the heaviest first."
    if len(uncovered) > len(rows):
        caption += f" These are the first {len(rows)}; elements.csv has all."
    columns = [Column("Element", numeric=False), Column("Weight"), Column("Another set could cover it", numeric=False)]
    return Table("left_out", "Left uncovered", caption, columns, [rows])


def _amount_cell(value: float) -> TableCell:
    """Return a table cell that holds a weight, cost or count together with its formatted text."""
    return TableCell(format_amount(value), value)


def _share_cell(share: float) -> TableCell:
    """Return a table cell that shows a share between 0 and 1 as a percentage with one decimal."""
    return TableCell(format_percent(share, 1), share)
