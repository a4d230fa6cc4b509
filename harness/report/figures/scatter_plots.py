"""Drawing scatter plots: the general kind, and gap against CPU time."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure as Canvas

from harness.report.figures.canvas import (
    MAX_LINEAR_RATIO,
    add_legend,
    legend_handles,
    legend_height,
    line_properties,
    new_canvas,
    wrap_text,
)
from harness.report.figures.specs import QualityTimeFigure, ScatterFigure

_PANEL_HEIGHT = 2.3
_Y_LABEL_CHARACTERS = 32  # per line
_MIN_MILLISECONDS = 1e-3  # a shorter time is drawn here, since a logarithmic axis cannot show 0


def draw_scatter(figure: ScatterFigure) -> Canvas:
    """Draw each series as dots, except that the last one may be a line."""
    canvas, [axes] = new_canvas(_PANEL_HEIGHT + legend_height(figure.series), [figure.title])
    dot_properties = _dot_properties(sum(len(series.values) for series in figure.series))
    for series in figure.series:
        is_line = figure.last_is_line and series is figure.series[-1]
        overrides = {} if is_line else dot_properties
        axes.plot(*series.values.T, **line_properties(series, **overrides))
    axes.set(xlabel=figure.x_label, ylabel=wrap_text(figure.y_label, _Y_LABEL_CHARACTERS))
    add_legend(canvas, figure.series, legend_handles(figure.series, linestyle=""))
    return canvas


def draw_quality_time(figure: QualityTimeFigure) -> Canvas:
    """Draw a dot at each configuration's CPU time and gap, and the Pareto front as a line of steps."""
    legend_series = [series for series in figure.legend or figure.series if series.label]
    canvas, [axes] = new_canvas(_PANEL_HEIGHT + legend_height(legend_series), [figure.title])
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
        axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    else:
        axes.set_xlim(0, 1.1 * max(all_milliseconds))
    axes.set(xlabel="CPU time per run (ms)", ylabel=wrap_text(figure.y_label, _Y_LABEL_CHARACTERS))
    if legend_series:
        add_legend(canvas, legend_series, legend_handles(legend_series, linestyle="", markersize=5))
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
