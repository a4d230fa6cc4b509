"""Drawing small panels of mean gaps."""

import math
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from harness.report.figures.canvas import LINE, WIDTH, legend_columns, legend_height, look_of, wrapped
from harness.report.figures.specs import Panel, Profiles

_LETTERS = 44  # of tick labels, across the canvas
_LONGEST_NAME = 26
_SPAN_FOR_LOG = 30


def draw_profiles(figure: Profiles) -> Canvas:
    """Panels with a legend take the whole width; others stand in twos, unless they have many names."""
    rows: list[list[Panel]] = []
    for panel in figure.panels:
        beside = next((row for row in rows if len(row) == 1 and _is_narrow(row[0])), None)
        if beside and _is_narrow(panel):
            beside.append(panel)
        else:
            rows.append([panel])
    canvas = Canvas(
        (WIDTH, 0.1 + sum(max(_height(panel, len(row)) for panel in row) for row in rows)), layout="constrained"
    )
    grid, first = canvas.add_gridspec(len(rows), 2), None
    for place, row in enumerate(rows):
        for column, panel in enumerate(row):
            axes = canvas.add_subplot(grid[place, column] if len(row) > 1 else grid[place, :], sharey=first)
            first = first or axes
            axes.tick_params(labelleft=column == 0, labelsize=7.5)
            _draw_panel(axes, panel, _LETTERS // len(row))
    canvas.supylabel(wrapped(figure.measure, 26 * len(rows)), size=8.5)
    return canvas


def _is_numeric(panel: Panel) -> bool:
    return not isinstance(panel.places[0], str)


def _is_narrow(panel: Panel) -> bool:
    return len(panel.series) == 1 and (_is_numeric(panel) or len(panel.places) <= 5)


def _names(panel: Panel) -> list[str]:
    names = [wrapped(str(name), 1000) for name in panel.places]
    return [name if len(name) <= _LONGEST_NAME else f"{name[:12]}...{name[-11:]}" for name in names]


def _is_slanted(panel: Panel, letters: int) -> bool:
    return not _is_numeric(panel) and (max(map(len, _names(panel))) + 0.5) * len(panel.places) > 1.25 * letters


def _height(panel: Panel, abreast: int) -> float:
    names = 0.04 * max(map(len, _names(panel))) if _is_slanted(panel, _LETTERS // abreast) else 0
    legend = legend_height(panel.series) + 0.3 if len(panel.series) > 1 else 0
    return 1.25 + names + legend + (LINE if panel.along else 0)


def _draw_panel(axes: Axes, panel: Panel, letters: int) -> None:
    places: Any = np.array(panel.places, float) if _is_numeric(panel) else np.arange(len(panel.places))
    handles = []
    for one in panel.series:
        means, margins = one.values.T
        is_joined = _is_numeric(panel) or len(panel.series) > 1
        look: Any = look_of(one, markersize=3.5 if len(places) < 12 else 2.5) | ({} if is_joined else {"linestyle": ""})
        handles += axes.plot(places, means, **look)
        axes.vlines(places, means - margins, means + margins, color=one.style.colour, linewidth=0.7)
    if not _is_numeric(panel):
        slant: Any = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if _is_slanted(panel, letters) else {}
        axes.set_xticks(places, _names(panel), **slant)
        axes.set_xlim(-0.5, len(places) - 0.5)
    elif places.min() > 0 and len(places) > 2 and places.max() > _SPAN_FOR_LOG * places.min():
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(ticker.LogLocator(numticks=4))
        axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_locator(ticker.NullLocator())
    elif len(places) <= 4 and np.diff(places).min() > 0.15 * np.ptp(places):
        axes.set_xticks(places, [f"{place:g}" for place in places])
        axes.margins(x=0.12)
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(math.ceil(letters / 8), integer=bool((places % 1 == 0).all())))
    axes.set_xlabel(wrapped(panel.along, 40, 1))
    axes.yaxis.set_major_locator(ticker.MaxNLocator(4))
    if len(panel.series) > 1:
        labels = [wrapped(one.label, 40, 1) for one in panel.series]
        place: Any = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0, "borderpad": 0.1}
        heading: Any = {"title": wrapped(panel.title, 48, 2), "title_fontsize": 9, "alignment": "left"}
        columns = legend_columns(panel.series)
        axes.legend(handles, labels, ncols=columns, columnspacing=0.8, handletextpad=0.4, **place, **heading)
    else:
        axes.set_title(wrapped(panel.title, letters + 4, 2), size=8.5)
