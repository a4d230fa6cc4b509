"""Drawing the figures that have a horizontal row for each item: bars, box plots and critical differences.

In all of them the y axis points down, and the row of item i is at y = i.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure as Canvas

from harness.report.figures.canvas import add_legend, line_properties, new_canvas, wrap_text
from harness.report.figures.specs import BarFigure, CriticalDifferenceFigure, DistributionFigure, Series

# Lengths along the y axis, in rows.
_TOP = -0.6  # the upper end of the axis
_BAR_GROUP_THICKNESS = 0.84  # of all bars of one category together
_BOX_THICKNESS = 0.6
_SCOPE_LABEL_HEIGHT = 0.9
_CLIQUE_BAR_HEIGHT = 0.35

_HATCHES = ("", "/////", ".....")
_ANNOTATION_SIZE = 7.5  # in points
_WHITE_BACKGROUND = {"color": "white", "pad": 0}


def draw_bars(figure: BarFigure) -> Canvas:
    """Draw a group of bars for each category, with one bar per series. Each has an error bar, and its mean as text."""
    height = 0.85 + len(figure.series) * (0.15 + 0.13 * len(figure.categories))
    canvas, [axes] = new_canvas(height, [figure.title])
    rows = np.arange(len(figure.categories))
    thickness = _BAR_GROUP_THICKNESS / len(figure.series)
    handles = []
    for index, (series, hatch) in enumerate(zip(figure.series, _HATCHES, strict=False)):
        means, margins = series.values.T
        offset = (index + 0.5) * thickness - _BAR_GROUP_THICKNESS / 2
        centres = rows + offset
        colour = series.style.colour
        bars = axes.barh(centres, means, thickness, color=colour, hatch=hatch, edgecolor="white", linewidth=0.3)
        handles.append(bars)
        axes.hlines(centres, means - margins, means + margins, color="black", linewidth=0.8)
        for centre, mean, margin in zip(centres, means, margins, strict=True):
            decimals = 1 if mean >= 20 else 2
            axes.text(mean + margin, centre, f" {mean:.{decimals}f}", va="center_baseline", size=_ANNOTATION_SIZE)
    axes.set_yticks(rows, [wrap_text(category, 16) for category in figure.categories])
    rightmost_error_bar = max(series.values.sum(axis=1).max() for series in figure.series)
    axes.set_xlim(0, 1.15 * rightmost_error_bar)  # leaves room for the text
    axes.set(xlabel=figure.x_label, ylim=(len(rows) - 0.4, _TOP))
    add_legend(canvas, figure.series, handles)
    return canvas


def draw_distribution(figure: DistributionFigure) -> Canvas:
    """Draw a box plot of each series, with whiskers over the whole range and a marker at the mean."""
    canvas, axes = _canvas_with_rows(figure.title, figure.series, figure.x_label)
    for row, series in enumerate(figure.series):
        colour = series.style.colour
        smallest, low, median, high, largest = np.percentile(series.values, [0, 25, 50, 75, 100])
        axes.hlines([row, row], [smallest, high], [low, largest], color=colour, linewidth=0.8)
        axes.barh(row, high - low, _BOX_THICKNESS, low, facecolor=to_rgba(colour, 0.2), edgecolor=colour, linewidth=0.8)
        axes.vlines(median, row - _BOX_THICKNESS / 2, row + _BOX_THICKNESS / 2, color=colour)
        axes.plot(series.values.mean(), row, **line_properties(series))
    axes.use_sticky_edges = False  # keeps a margin beside the leftmost box
    return canvas


def draw_critical_difference(figure: CriticalDifferenceFigure) -> Canvas:
    """Draw each configuration's mean, and above them for each scope the best group and the bars of further cliques."""
    gaps = [float(series.values[0]) for series in figure.series]
    headroom = sum(_scope_height(bars) for bars in figure.bars.values())
    canvas, axes = _canvas_with_rows(figure.title, figure.series, figure.x_label, headroom)
    gap_range = max(gaps) - min(gaps)
    left = min(gaps) - 0.06 * gap_range
    top = _TOP - headroom

    text_properties: dict[str, Any] = {"size": _ANNOTATION_SIZE, "bbox": _WHITE_BACKGROUND}
    for row, (gap, series) in enumerate(zip(gaps, figure.series, strict=True)):
        # A thin line leads from the row's label to its gap, and from there up through the bars.
        axes.plot([left, gap, gap], [row, row, top + 0.7], color=series.style.colour, linewidth=0.7)
        axes.plot(gap, row, **line_properties(series, markersize=5))
        axes.annotate(
            f"{gap:,.{figure.decimals}f}",
            (gap, row),
            (4, 0),
            textcoords="offset points",
            va="center_baseline",
            **text_properties,
        )

    scope_top = top
    for scope, bars in figure.bars.items():
        axes.text(left + 0.02 * gap_range, scope_top + 0.4, scope.capitalize(), va="center", **text_properties)
        # The line is dotted, since it may pass configurations that are not in the group.
        best_gaps = [gaps[place] for place in figure.best_groups[scope]]
        best_y = scope_top + 1
        axes.plot(best_gaps, [best_y] * len(best_gaps), "s:", color="black", linewidth=0.8, markersize=4)
        for index, (first, last) in enumerate(bars, start=1):
            y = best_y + _CLIQUE_BAR_HEIGHT * index
            axes.plot([gaps[first], gaps[last]], [y, y], color="0.55", linewidth=2.5)
        scope_top += _scope_height(bars)
    axes.set_xlim(left, max(gaps) + 0.16 * gap_range)
    return canvas


def _scope_height(bars: list[tuple[int, int]]) -> float:
    """Return how many rows one scope's label, best group and bars take up in a figure of critical differences."""
    return _SCOPE_LABEL_HEIGHT + _CLIQUE_BAR_HEIGHT * (1 + len(bars))


def _canvas_with_rows(title: str, all_series: list[Series], x_label: str, headroom: float = 0) -> tuple[Canvas, Axes]:
    """Return a new canvas and its panel, which has a labelled row for each series and `headroom` empty rows on top."""
    labels = [wrap_text(series.label, 24) for series in all_series]
    max_label_lines = max(label.count("\n") + 1 for label in labels)
    inches_per_row = 0.1 + 0.125 * max_label_lines
    canvas, [axes] = new_canvas(0.75 + inches_per_row * (len(all_series) + headroom), [title])
    axes.set_yticks(range(len(all_series)), labels, size=8)
    axes.set(xlabel=x_label, ylim=(len(all_series) - 0.4, _TOP - headroom))
    return canvas, axes
