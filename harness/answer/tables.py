"""An answer in sentences and in tables, for the terminal, the page and a notebook."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate

import numpy as np

from harness.answer.formatting import amount, percent
from harness.answer.record import Answer
from harness.markup.table import Column, Table, TableCell
from harness.system.console import counted, join_names
from solvers.problems.coverage.amounts import to_int_or_float

_LEFT_OUT_SHOWN = 200


def headline(solution: Answer) -> str:
    count = len(solution.columns)
    subject = f"The plan's {counted(count, 'set')}" if solution.best else counted(count, "set")
    if solution.question.keep:
        subject += f", {len(solution.question.keep):,} kept,"
    cost = "" if solution.cost is None else f", at a cost of {amount(solution.cost)}"
    cost += "" if solution.budget is None else f" of a budget of {amount(solution.budget)}"
    covered = f"{amount(solution.objective)} of {amount(solution.total)} ({percent(solution.share)})"
    return f"{subject} {'covers' if count == 1 else 'cover'} {covered}{cost}."


def verdicts(solution: Answer) -> list[str]:
    """How good the answer is. Each is a claim, and is made only where it is proven."""
    best, question = solution.best, solution.question
    said = [*_bound_verdicts(solution), *assumed(solution)]
    if best and not solution.optimal:
        which = "The best" if best.optimal else "The best that was found"
        said.append(f"{which}: {headline(best)} They are {join_names(best.columns, 30)}.")
    if question.budget is not None and not solution.columns and question.costs is not None and solution.total:
        cheapest = Fraction(np.delete(question.costs.numerators, question.exclude).min(), question.costs.denominator)
        if cheapest > question.budget:
            said.append(f"No set fits the budget: the cheapest costs {amount(to_int_or_float(cheapest))}.")
    useful = max([len(question.keep), *(i + 1 for i, gain in enumerate(solution.gains) if gain)])
    if useful < len(solution.gains):
        said.append(f"The first {useful} alone cover as much.")
    if question.instance.source and question.instance.source.may_lack_elements and question.instance.source.distances:
        said.append(f"The share is of the {question.instance.n_rows:,} points that the file names.")
    return said


def assumed(solution: Answer) -> list[str]:
    source = solution.question.instance.source
    return [one.sentence("--{} ") for one in source.assumptions] if source else []


def _bound_verdicts(solution: Answer) -> list[str]:
    best, question = solution.best, solution.question
    within = " with these sets kept or excluded" if question.keep or question.exclude else ""
    proviso = ", if the file was read rightly" if solution.assumptions else ""
    if solution.target is None or solution.lower_bound is None:
        beaten = best is not None and best.objective > solution.objective
        verdict = f"This is optimal{within}{proviso}." if solution.optimal else "" if beaten else "Not proven optimal."
        return [f"Upper bound: {amount(solution.upper_bound)}, a gap of {percent(solution.gap)}. {verdict}".strip()]
    goal, is_counted = f"{100 * solution.target:g}%", solution.cost is None
    least = counted(int(solution.lower_bound), "set") if is_counted else f"a cost of {amount(solution.lower_bound)}"
    verdict = f"This is optimal{proviso}." if solution.optimal else "" if best else "Not proven optimal."
    of_plan = f"The plan {'reaches' if question.is_reached_by(solution.indices) else 'falls short of'} {goal}."
    return [*([of_plan] if best else []), f"Lower bound: {goal} takes at least {least}{within}. {verdict}".strip()]


def alone(solution: Answer) -> list[float]:
    """What only each chosen set covers."""
    instance = solution.question.instance
    times = instance.times_covered(solution.indices)
    return [instance.weight_of(rows[times[rows] == 1]) for rows in map(instance.rows_of, solution.indices)]


def shares(solution: Answer) -> list[float]:
    """Covered by each set and those before it."""
    sums = [*accumulate(solution.gains[:-1]), solution.objective][: len(solution.gains)]
    return [min(1.0, covered / solution.total) if solution.total else 1.0 for covered in sums]


def _amount(value: float) -> TableCell:
    return TableCell(amount(value), value)


def _share(share: float) -> TableCell:
    return TableCell(percent(share, 1), share)


def chosen_table(solution: Answer, in_full: bool = True) -> Table:
    question, costs = solution.question, solution.question.costs
    cells = {
        "Set": [
            TableCell(f"{name} (kept)" if i < len(question.keep) else f"{name}")
            for i, name in enumerate(solution.columns)
        ]
    }
    if costs is not None:
        cells["Cost"] = [_amount(to_int_or_float(costs.sum([column]))) for column in solution.indices]
    cells |= {"Adds": list(map(_amount, solution.gains)), "Covered": list(map(_share, shares(solution)))}
    cells |= {"Alone": list(map(_amount, alone(solution)))} if in_full else {}
    caption = "What each set adds to those above it, the share covered by then, and what it alone of them all covers."
    columns = [Column(title, numeric=title != "Set") for title in cells]
    return Table("chosen", "Chosen sets", caption, columns, [list(zip(*cells.values(), strict=True))])


def series_table(solutions: Sequence[Answer]) -> Table:
    has_costs, rows = solutions[0].cost is not None, []
    for before, one in zip([None, *solutions], solutions, strict=False):
        gained = one.objective - before.objective if before else None
        rows.append(
            [
                *(_amount(one.k), _amount(one.objective), _share(one.share)),
                TableCell("") if gained is None else _amount(gained),
                *([_amount(one.cost or 0)] if has_costs else []),
                *(
                    _amount(one.upper_bound),
                    TableCell("yes" if one.optimal else "not proven"),
                    TableCell(join_names(one.columns, 12)),
                ),
            ]
        )
    columns = [*map(Column, ["k", "Covered", "Share", "Gain", *(["Cost"] if has_costs else []), "Upper bound"])]
    columns += [Column(title, numeric=False) for title in ("Optimal", "Sets")]
    caption = "Each k is solved for itself, so an answer need not hold the sets of the one before."
    return Table("by_k", "The best for each k", caption, columns, [rows])


def left_out_table(solution: Answer) -> Table:
    instance = solution.question.instance
    left = np.flatnonzero(~instance.covered(solution.indices))
    heaviest = left[np.argsort(-instance.units.weights[left], kind="stable")[:_LEFT_OUT_SHOWN]]
    allowed = instance.covered(np.delete(np.arange(instance.n_columns), solution.question.exclude))
    rows = [
        [TableCell(str(name)), _amount(instance.weight_of(np.array([row]))), TableCell("yes" if allowed[row] else "no")]
        for row, name in zip(heaviest, instance.names_of_rows(heaviest), strict=True)
    ]
    caption = f"{counted(len(left), 'element')}, the heaviest first."
    caption += f" These are the first {len(rows)}; elements.csv has all." if len(left) > len(rows) else ""
    columns = [Column("Element", numeric=False), Column("Weight"), Column("Another set could cover it", numeric=False)]
    return Table("left_out", "Left uncovered", caption, columns, [rows])
