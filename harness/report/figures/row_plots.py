"""Drawing the figures that have a horizontal row for each item: bars, box plots and critical differences.

In all of them the y axis points down, and the row of item i is at y = i.
"""

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure as Canvas

from harness.report.figures.canvas import Panel, lay_out, new_axes
from harness.report.figures.legends import Legend, line_properties
from harness.report.figures.lettering import SMALL_SIZE, text_height, wrap_text
from harness.report.figures.specs import BarFigure, CriticalDifferenceFigure, DistributionFigure

# Lengths along the y axis, in rows.
_TOP = -0.6  # the upper end of the axis
_BAR_GROUP_THICKNESS = 0.84  # of all bars of one category together
_BOX_THICKNESS = 0.6
_SCOPE_LABEL_HEIGHT = 0.9
_CLIQUE_BAR_HEIGHT = 0.35

# Lengths in inches
_MAX_NAME_WIDTH = 1.3
_SPACE_BETWEEN_NAMES = 0.09
_HEIGHT_PER_BAR = 0.15  # leaves room for the bar's mean, as text

_SQUARES = {"■": "black", "□": "white"}  # the character and the fill that mark the best group of each scope
_HATCHES = ("", "/////", ".....")
_WHITE_BACKGROUND = {"color": "white", "pad": 0}


def draw_bars(figure: BarFigure) -> Canvas:
    """Draw a group of bars for each category, with one bar per series. Each has an error bar, and its mean as text."""
    min_row_height = _HEIGHT_PER_BAR * len(figure.series)
    canvas, panel = _canvas_with_rows(figure.title, figure.categories, figure.x_label, min_row_height=min_row_height)
    axes = panel.axes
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
            panel.annotate(mean + margin, centre, f"{mean:,.{decimals}f}")
    lay_out(canvas, [[panel]], [Legend(handles, [series.label for series in figure.series])])
    return canvas


def draw_distribution(figure: DistributionFigure) -> Canvas:
    """Draw a box plot of each series, with whiskers over the whole range and a marker at the mean."""
    canvas, panel = _canvas_with_rows(figure.title, [series.label for series in figure.series], figure.x_label)
    axes = panel.axes
    for row, series in enumerate(figure.series):
        colour = series.style.colour
        smallest, low, median, high, largest = np.percentile(series.values, [0, 25, 50, 75, 100])
        axes.hlines([row, row], [smallest, high], [low, largest], color=colour, linewidth=0.8)
        axes.barh(row, high - low, _BOX_THICKNESS, low, facecolor=to_rgba(colour, 0.2), edgecolor=colour, linewidth=0.8)
        axes.vlines(median, row - _BOX_THICKNESS / 2, row + _BOX_THICKNESS / 2, color=colour)
        axes.plot(series.values.mean(), row, **line_properties(series))
    axes.use_sticky_edges = False  # keeps a margin beside the leftmost box
    lay_out(canvas, [[panel]])
    return canvas


def draw_critical_difference(figure: CriticalDifferenceFigure) -> Canvas:
    """Draw each configuration's mean, and above them for each scope the best group and the bars of further cliques."""
    gaps = [float(series.values[0]) for series in figure.series]
    headroom = sum(_scope_height(bars) for bars in figure.bars.values())
    # Lines may be too close to tell whose a square is, so the labels repeat the squares.
    labels = []
    for row, series in enumerate(figure.series):
        squares = [square for square, group in zip(_SQUARES, figure.best_groups.values(), strict=False) if row in group]
        labels.append(" ".join([*squares, series.label]))
    canvas, panel = _canvas_with_rows(figure.title, labels, figure.x_label, headroom)
    axes = panel.axes
    gap_range = max(gaps) - min(gaps) or 1
    left = min(gaps) - 0.06 * gap_range
    top = _TOP - headroom

    for row, (gap, series) in enumerate(zip(gaps, figure.series, strict=True)):
        # A thin line leads from the row's label to its gap, and from there up through the bars.
        axes.plot([left, gap, gap], [row, row, top + 1], color=series.style.colour, linewidth=0.7)
        axes.plot(gap, row, **line_properties(series, markersize=5))
        panel.annotate(gap, row, f"{gap:z,.{figure.decimals}f}", bbox=_WHITE_BACKGROUND)

    scope_top = top
    for (scope, bars), fill in zip(figure.bars.items(), _SQUARES.values(), strict=False):
        panel.annotate(left, scope_top + 0.4, scope.capitalize(), bbox=_WHITE_BACKGROUND)
        # The line is dotted, since it may pass configurations that are not in the group.
        best_gaps = [gaps[place] for place in figure.best_groups[scope]]
        best_y = scope_top + 1
        axes.plot(
            best_gaps, [best_y] * len(best_gaps), "s:", color="black", linewidth=0.8, markersize=4, markerfacecolor=fill
        )
        for index, (first, last) in enumerate(bars, start=1):
            y = best_y + _CLIQUE_BAR_HEIGHT * index
            axes.plot([gaps[first], gaps[last]], [y, y], color="0.55", linewidth=2.5)
        scope_top += _scope_height(bars)
    axes.set_xlim(left, max(gaps) + 0.06 * gap_range)
    lay_out(canvas, [[panel]])
    return canvas


def _scope_height(bars: list[tuple[int, int]]) -> float:
    """Return how many rows one scope's label, best group and bars take up in a figure of critical differences."""
    return _SCOPE_LABEL_HEIGHT + _CLIQUE_BAR_HEIGHT * (1 + len(bars))


def _canvas_with_rows(
    title: str, names: list[str], x_label: str, headroom: float = 0, min_row_height: float = 0
) -> tuple[Canvas, Panel]:
    """Return a new canvas and its panel, which has a row for each name and `headroom` empty rows on top."""
    labels = [wrap_text(name, _MAX_NAME_WIDTH, SMALL_SIZE) for name in names]
    row_height = max(min_row_height, *(text_height(label, SMALL_SIZE) + _SPACE_BETWEEN_NAMES for label in labels))
    bottom = len(names) - 1 - _TOP
    top = _TOP - headroom
    canvas = Canvas()
    axes = new_axes(canvas)
    axes.set_ylim(bottom, top)
    return canvas, Panel(axes, row_height * (bottom - top), title, x_label, y_names=labels)
