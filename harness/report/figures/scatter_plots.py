"""Drawing scatter plots: the general kind, and gap against CPU time."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure as Canvas

from harness.report.figures.canvas import MAX_LINEAR_RATIO, Panel, lay_out, new_axes
from harness.report.figures.legends import legend_of, line_properties
from harness.report.figures.specs import QualityTimeFigure, ScatterFigure

_PLOT_HEIGHT = 1.7
_MIN_MILLISECONDS = 1e-3  # a shorter time is drawn here, since a logarithmic axis cannot show 0


def draw_scatter(figure: ScatterFigure) -> Canvas:
    """Draw each series as dots, except that the last one may be a line."""
    canvas = Canvas()
    axes = new_axes(canvas)
    dot_properties = _dot_properties(sum(len(series.values) for series in figure.series))
    for series in figure.series:
        is_line = figure.last_is_line and series is figure.series[-1]
        overrides = {} if is_line else dot_properties
        axes.plot(*series.values.T, **line_properties(series, **overrides))
    panel = Panel(axes, _PLOT_HEIGHT, figure.title, figure.x_label, figure.y_label)
    lay_out(canvas, [[panel]], [legend_of(figure.series, linestyle="")])
    return canvas


def draw_quality_time(figure: QualityTimeFigure) -> Canvas:
    """Draw a dot at each configuration's CPU time and gap, and the Pareto front as a line of steps."""
    legend_series = [series for series in figure.legend or figure.series if series.label]
    canvas = Canvas()
    axes = new_axes(canvas)
    coordinates = [_milliseconds_and_gaps(series.values) for series in figure.series]
    all_milliseconds = np.concatenate([milliseconds for milliseconds, _ in coordinates])
    dot_properties = _dot_properties(len(all_milliseconds))
    for (milliseconds, gaps), series in zip(coordinates, figure.series, strict=True):
        axes.plot(milliseconds, gaps, **line_properties(series, clip_on=False, **dot_properties))

    if figure.pareto_front is not None and len(figure.pareto_front) > 1:
        milliseconds, gaps = _milliseconds_and_gaps(figure.pareto_front)
        zorder = 3 if figure.legend else 1  # a separate legend means many dots, which would hide a line behind them
        axes.plot(milliseconds, gaps, drawstyle="steps-post", color="black", linewidth=0.7, zorder=zorder)

    if max(all_milliseconds) > MAX_LINEAR_RATIO * min(all_milliseconds):
        axes.set_xscale("log")
    else:
        axes.set_xlim(0, 1.1 * max(all_milliseconds))
    panel = Panel(axes, _PLOT_HEIGHT, figure.title, figure.x_label, figure.y_label)
    lay_out(canvas, [[panel]], [legend_of(legend_series, linestyle="", markersize=5)] if legend_series else [])
    return canvas


def _milliseconds_and_gaps(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the x and the y coordinates at which to draw one point (seconds, gap), or rows of such points."""
    seconds, gaps = np.atleast_2d(points).T
    return np.maximum(1000 * seconds, _MIN_MILLISECONDS), gaps


def _dot_properties(dot_count: int) -> dict[str, Any]:
    """Return the line properties for unjoined dots, which are smaller and fainter the more of them a figure has."""
    size: float
    if dot_count <= 12:
        size = 6
    elif dot_count <= 100:
        size = 4
    elif dot_count <= 1000:
        size = 3
    else:
        size = 1.8
    return {"linestyle": "", "markersize": size, "markeredgewidth": 0.5, "alpha": 1 if dot_count <= 100 else 0.6}
