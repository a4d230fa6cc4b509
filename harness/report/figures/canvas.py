"""What all drawings share: a canvas one column wide, and its legend."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D

from harness.report.figures.specs import Series
from harness.system.console import printable

WIDTH = 3.4  # inches
LINE = 0.15  # the height of a line of a legend
_LETTERS = 50  # in a line of a legend


def wrapped(text: str, width: int, lines: int = 4) -> str:
    return textwrap.fill(printable(text), width, max_lines=lines, placeholder="...")


def legend_columns(series: Sequence[Series]) -> int:
    return max(1, min(4, (_LETTERS + 8) // (max((len(one.label) for one in series), default=0) + 8)))


def legend_height(series: Sequence[Series]) -> float:
    lines = sum(wrapped(one.label, _LETTERS).count("\n") + 1 for one in series)
    return LINE * math.ceil(lines / legend_columns(series))


def new_canvas(height: float, titles: list[str]) -> tuple[Canvas, list[Axes]]:
    canvas = Canvas((WIDTH, height), layout="constrained")
    panels = list(canvas.subplots(len(titles), squeeze=False)[:, 0])
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(wrapped(title, 40))
    return canvas, panels


def look_of(series: Series, **changes: Any) -> dict[str, Any]:
    style = series.style
    return {"color": style.colour, "marker": style.marker, "linestyle": (0, style.dashes)} | changes


def add_legend(
    canvas: Canvas, series: Sequence[Series], handles: list[Any], more: dict[str, Any] | None = None
) -> None:
    labels = [wrapped(one.label, _LETTERS) for one in series]
    if more:  # in a second column
        blanks = len(more) - len(series)
        handles = [*handles, *[Line2D([], [], linestyle="")] * blanks, *more.values()]
        labels = [*labels, *[""] * blanks, *more]
    columns = 2 if more else legend_columns(series)
    canvas.legend(handles, labels, loc="outside lower center", ncols=columns, columnspacing=1, handletextpad=0.5)
