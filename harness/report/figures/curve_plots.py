"""Drawing the curves that show how runs progress, by generation or by effort."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D

from harness.report.figures.canvas import Panel, lay_out, new_axes
from harness.report.figures.legends import Legend, legend_of, line_properties
from harness.report.figures.specs import AnytimeFigure, ConvergenceFigure, Series

_MAX_PLOT_HEIGHT = 1.6
_MAX_HEIGHT_OF_ALL_PLOTS = 3.9  # with their text they then fit a page without being scaled down
_MARKERS_PER_CONVERGENCE_CURVE = 5
_MARKERS_PER_ANYTIME_CURVE = 4
_POPULATION_DASHES = {"best": (), "mean": (4, 1.5), "worst": (1, 1.2)}  # in the order of a history's columns
_BAND_PROPERTIES: dict[str, Any] = {"alpha": 0.15, "linewidth": 0}


def draw_convergence(figure: ConvergenceFigure) -> Canvas:
    """Draw each series by generation: its median with a band of quartiles, or the population's best, mean and worst."""
    canvas = Canvas()
    y_labels = figure.y_labels or [figure.y_label] * len(figure.panels)
    plot_series = _plot_population if figure.shows_population else _plot_median_and_quartiles
    panels = []
    for (title, panel_series), y_label in zip(figure.panels.items(), y_labels, strict=True):
        axes = new_axes(canvas)
        for index, series in enumerate(panel_series):
            generations = series.values[0, :, 0]
            marker_spacing = max(1, len(generations) // _MARKERS_PER_CONVERGENCE_CURVE)
            plot_series(axes, generations, series, _stagger_markers(marker_spacing, index, len(panel_series)))
        panels.append(Panel(axes, _plot_height(len(figure.panels)), title, y_label=y_label, has_integer_x=True))
    panels[-1].x_label = "Generation"

    all_series = [series for panel_series in figure.panels.values() for series in panel_series]
    if figure.shows_population:
        dash_handles = [Line2D([], [], color="0.2", linestyle=(0, dashes)) for dashes in _POPULATION_DASHES.values()]
        legends = [legend_of(all_series, linestyle=""), Legend(dash_handles, list(_POPULATION_DASHES))]
    else:
        legends = [legend_of(all_series)]
    lay_out(canvas, [[panel] for panel in panels], legends)
    return canvas


def _plot_height(panel_count: int) -> float:
    """Return the height in inches of each of so many plots above each other."""
    return min(_MAX_PLOT_HEIGHT, _MAX_HEIGHT_OF_ALL_PLOTS / panel_count)


def _plot_population(axes: Axes, generations: np.ndarray, series: Series, markevery: tuple[int, int]) -> None:
    """Plot three curves with different dashes: the best, mean and worst individual, each averaged over the runs."""
    _, *curves = series.values.mean(axis=0).T
    for curve, dashes in zip(curves, _POPULATION_DASHES.values(), strict=True):
        properties = line_properties(series, linestyle=(0, dashes), markevery=markevery, linewidth=0.9)
        axes.plot(generations, curve, **properties)


def _plot_median_and_quartiles(axes: Axes, generations: np.ndarray, series: Series, markevery: tuple[int, int]) -> None:
    """Plot the median over the runs of the series' second column, with a band between the quartiles."""
    low, median, high = np.percentile(series.values[:, :, 1], [25, 50, 75], axis=0)
    axes.fill_between(generations, low, high, color=series.style.colour, **_BAND_PROPERTIES)
    axes.plot(generations, median, **line_properties(series, markevery=markevery))


def draw_anytime(figure: AnytimeFigure) -> Canvas:
    """Draw each series as a step curve against effort on a logarithmic axis, with its band if it has one."""
    canvas = Canvas()
    rows = []
    for title, x_label, panel_series in figure.panels:
        axes = new_axes(canvas)
        axes.set_xscale("log")
        for index, series in enumerate(panel_series):
            marker_spacing = len(series.values) // _MARKERS_PER_ANYTIME_CURVE
            _plot_step_curve(axes, series, _stagger_markers(marker_spacing, index, len(panel_series)))
        if figure.y_limits:
            axes.set_ylim(figure.y_limits)
        rows.append([Panel(axes, _plot_height(len(figure.panels)), title, x_label, figure.y_label)])
    lay_out(canvas, rows, [legend_of([series for panel in figure.panels for series in panel.series])])
    return canvas


def _plot_step_curve(axes: Axes, series: Series, markevery: tuple[int, int]) -> None:
    """Plot one series of an `AnytimeFigure`, with its band if it has one."""
    efforts, *columns = series.values.T
    if len(columns) == 1:
        [curve] = columns
    else:
        low, curve, high = columns
        axes.fill_between(efforts, low, high, color=series.style.colour, step="post", **_BAND_PROPERTIES)
    axes.plot(efforts, curve, drawstyle="steps-post", **line_properties(series, markevery=markevery))


def _stagger_markers(spacing: int, series_index: int, series_count: int) -> tuple[int, int]:
    """Return matplotlib's `markevery` for one of several curves: the first point with a marker, and the spacing.

    Each curve starts at a different point, so that its markers hide no other curve's.
    """
    return int(spacing * (series_index + 0.5) / series_count), spacing
