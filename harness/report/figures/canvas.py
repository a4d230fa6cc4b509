"""What all drawings share: a canvas as wide as one column of a paper, its legend, and the wrapping of text.

A canvas is a figure of matplotlib, as opposed to a `specs.Figure`. All widths and heights are in inches.
"""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D

from harness.report.figures.specs import Series
from harness.system.console import printable

CANVAS_WIDTH = 3.4
LINE_HEIGHT = 0.15  # the height of one line of text in a legend
MAX_LINEAR_RATIO = 30  # an axis becomes logarithmic if its largest value exceeds its smallest by a greater factor

_TITLE_CHARACTERS = 40  # per line
_LEGEND_CHARACTERS = 50  # per line
_HANDLE_CHARACTERS = 8  # a legend entry's sample of the style, with its spacing, is as wide as so many characters
_MAX_LEGEND_COLUMNS = 4


def wrap_text(text: str, width: int, max_lines: int = 4) -> str:
    """Break text into lines of up to `width` characters, without control characters. Excess text becomes "..."."""
    return textwrap.fill(printable(text), width, max_lines=max_lines, placeholder="...")


def legend_column_count(all_series: Sequence[Series]) -> int:
    """Return how many columns of these series' labels fit across the canvas."""
    longest_label = max((len(series.label) for series in all_series), default=0)
    fitting_columns = (_LEGEND_CHARACTERS + _HANDLE_CHARACTERS) // (longest_label + _HANDLE_CHARACTERS)
    return max(1, min(_MAX_LEGEND_COLUMNS, fitting_columns))


def legend_height(all_series: Sequence[Series]) -> float:
    """Estimate the height of a legend that lists these series."""
    line_count = sum(wrap_text(series.label, _LEGEND_CHARACTERS).count("\n") + 1 for series in all_series)
    return LINE_HEIGHT * math.ceil(line_count / legend_column_count(all_series))


def new_canvas(height: float, titles: list[str]) -> tuple[Canvas, list[Axes]]:
    """Return a new canvas and its panels, one for each title, from the top down."""
    canvas = Canvas((CANVAS_WIDTH, height), layout="constrained")
    panels = list(canvas.subplots(len(titles), squeeze=False)[:, 0])
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(wrap_text(title, _TITLE_CHARACTERS))
    return canvas, panels


def line_properties(series: Series, **overrides: Any) -> dict[str, Any]:
    """Return the keyword arguments with which matplotlib draws a line in the series' style, with `overrides` added."""
    style = series.style
    return {"color": style.colour, "marker": style.marker, "linestyle": (0, style.dashes)} | overrides


def legend_handles(all_series: Sequence[Series], **overrides: Any) -> list[Line2D]:
    """Return a sample of each series' style for a legend. `overrides` are further properties of a line."""
    return [Line2D([], [], **line_properties(series, **overrides)) for series in all_series]


def add_legend(
    canvas: Canvas, all_series: Sequence[Series], handles: list[Any], second_column: dict[str, Any] | None = None
) -> None:
    """Add a legend below the panels, with each series' label beside its handle.

    `second_column` holds further handles by their labels, which are listed to the right of the series.
    """
    labels = [wrap_text(series.label, _LEGEND_CHARACTERS) for series in all_series]
    if second_column:
        # Matplotlib fills the columns evenly, so blank entries pad the first column to the length of the second.
        blank_count = len(second_column) - len(all_series)
        handles = handles + [Line2D([], [], linestyle="")] * blank_count + list(second_column.values())
        labels = labels + [""] * blank_count + list(second_column)
        column_count = 2
    else:
        column_count = legend_column_count(all_series)
    canvas.legend(handles, labels, loc="outside lower center", ncols=column_count, columnspacing=1, handletextpad=0.5)
