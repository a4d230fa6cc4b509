"""Render an answer as HTML: a page that needs no network, and a fragment for a notebook.

Both take a list that holds one answer, or with `is_series` one answer for each k of a range.
"""

from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any

from harness.answer.formatting import format_amount, format_percent
from harness.answer.maps import map_data
from harness.answer.record import Answer
from harness.answer.sentences import headline, verdicts
from harness.answer.tables import chosen_table, cumulative_shares, series_table, uncovered_table
from harness.markup.html import render
from harness.markup.latex import as_latex
from harness.system.console import join_names

_TEMPLATE_FOLDER = Path(__file__).parent
_MAX_EXCLUDED_SHOWN = 50
_MAX_LATEX_ROWS = 200  # a longer table is not offered as LaTeX
_MAX_TICK_INTERVALS = 8


def render_for_notebook(solutions: Sequence[Answer], is_series: bool) -> str:
    """Return the HTML that a notebook shows: the answer in sentences, and a table of the sets or of the values of k."""
    table = series_table(solutions) if is_series else chosen_table(solutions[0])
    sentences = [headline(solutions[-1]), *verdicts(solutions[-1])]
    return render(_TEMPLATE_FOLDER / "notebook.html", table=table, sentences=sentences)


def render_page(solutions: Sequence[Answer], is_series: bool) -> str:
    """Return the text of report.html. The sentences, the map and the table of sets describe the last solution."""
    solution = solutions[-1]
    question = solution.question
    tables = [series_table(solutions)] if is_series else []
    tables.append(chosen_table(solution))
    if solution.uncovered:
        tables.append(uncovered_table(solution))
    return render(
        _TEMPLATE_FOLDER / "page.html",
        solution=solution,
        instance=question.instance,
        headline=headline(solution),
        verdicts=verdicts(solution),
        excluded=join_names(question.instance.names_of_columns(question.exclude), _MAX_EXCLUDED_SHOWN),
        tables=[(table, as_latex(table) if 0 < len(table.rows) <= _MAX_LATEX_ROWS else "") for table in tables],
        curve=_coverage_curve(solutions, is_series),
        map=map_data(solution, question.geometry) if question.geometry else None,
    )


def _coverage_curve(solutions: Sequence[Answer], is_series: bool) -> dict[str, Any]:
    """Return the data of the page's plot of the share covered against the number of sets, or against their cost.

    Each point is (x, y, tooltip) and each tick is (x, label), where x and y run from 0 to 1 along their axes.
    """
    last = solutions[-1]
    is_by_cost = last.question.costs is not None and not is_series
    sizes: list[float]
    if is_series:
        sizes = [solution.k for solution in solutions]
        shares = [solution.share for solution in solutions]
        caption = "The share covered by the best answer found for each k."
    else:
        set_sizes = [float(last.question.cost_of([column])) if is_by_cost else 1 for column in last.indices]
        sizes = [0, *accumulate(set_sizes)]
        shares = [0, *cumulative_shares(last)]
        caption = (
            "The share covered as the chosen sets are added in the table's order. Fewer, chosen anew, may cover more."
        )

    axis_end = max(sizes) or 1
    spacing = _tick_spacing(axis_end, allow_fractions=is_by_cost)
    tick_count = int(axis_end / spacing * (1 + 1e-9)) + 1  # the margin saves the last tick from a rounding error
    return {
        "points": [
            (size / axis_end, share, f"{format_amount(size)}: {format_percent(share, 1)}")
            for size, share in zip(sizes, shares, strict=True)
        ],
        "ticks": [(i * spacing / axis_end, format_amount(i * spacing)) for i in range(tick_count)],
        "axis": "Cost" if is_by_cost else "Sets",
        "caption": caption,
    }


def _tick_spacing(axis_end: float, allow_fractions: bool) -> float:
    """Return the smallest distance between ticks, 1, 2 or 5 times a power of ten, that does not crowd the axis."""
    min_power = -100 if allow_fractions else 0  # a cost lies between 1e-100 and 1e100
    spacings = (digit * 10.0**power for power in range(min_power, 110) for digit in (1, 2, 5))
    return next(spacing for spacing in spacings if axis_end <= _MAX_TICK_INTERVALS * spacing)
