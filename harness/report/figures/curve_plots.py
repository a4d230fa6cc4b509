"""Drawing the curves that show how runs progress, by generation or by effort."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D

from harness.report.figures.canvas import (
    LINE_HEIGHT,
    add_legend,
    legend_handles,
    legend_height,
    line_properties,
    new_canvas,
)
from harness.report.figures.specs import AnytimeFigure, ConvergenceFigure, Series

_CONVERGENCE_PANEL_HEIGHT = 2.2
_ANYTIME_PANEL_HEIGHT = 1.9
_MARKERS_PER_CONVERGENCE_CURVE = 5
_MARKERS_PER_ANYTIME_CURVE = 4
_POPULATION_DASHES = {"best": (), "mean": (4, 1.5), "worst": (1, 1.2)}  # in the order of a history's columns
_BAND_PROPERTIES: dict[str, Any] = {"alpha": 0.15, "linewidth": 0}


def draw_convergence(figure: ConvergenceFigure) -> Canvas:
    """Draw each series by generation: its median with a band of quartiles, or the population's best, mean and worst."""
    legend_series = _distinct_series(figure.panels)
    extra_lines = len(_POPULATION_DASHES) if figure.shows_population else 1
    height = _CONVERGENCE_PANEL_HEIGHT * len(figure.panels) + legend_height(legend_series) + LINE_HEIGHT * extra_lines
    canvas, panels = new_canvas(height, list(figure.panels))
    y_labels = figure.y_labels or [figure.y_label] * len(panels)
    plot_series = _plot_population if figure.shows_population else _plot_median_and_quartiles
    for axes, panel_series, y_label in zip(panels, figure.panels.values(), y_labels, strict=True):
        for index, series in enumerate(panel_series):
            generations = series.values[0, :, 0]
            marker_spacing = max(1, len(generations) // _MARKERS_PER_CONVERGENCE_CURVE)
            plot_series(axes, generations, series, _stagger_markers(marker_spacing, index, len(panel_series)))
        axes.set_ylabel(y_label)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True, min_n_ticks=1))
    panels[-1].set_xlabel("Generation")

    if figure.shows_population:
        dash_handles = {
            name: Line2D([], [], color="0.2", linestyle=(0, dashes)) for name, dashes in _POPULATION_DASHES.items()
        }
        add_legend(canvas, legend_series, legend_handles(legend_series, linestyle=""), second_column=dash_handles)
    else:
        add_legend(canvas, legend_series, legend_handles(legend_series))
    return canvas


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
    legend_series = _distinct_series(figure.panels)
    height = _ANYTIME_PANEL_HEIGHT * len(figure.panels) + legend_height(legend_series) + 2 * LINE_HEIGHT
    titles = [figure.title, ""][: len(figure.panels)]  # only the upper panel has a title
    canvas, panels = new_canvas(height, titles)
    for axes, (x_label, panel_series) in zip(panels, figure.panels.items(), strict=True):
        for index, series in enumerate(panel_series):
            marker_spacing = len(series.values) // _MARKERS_PER_ANYTIME_CURVE
            _plot_step_curve(axes, series, _stagger_markers(marker_spacing, index, len(panel_series)))
        axes.set(xscale="log", xlabel=x_label, ylabel=figure.y_label)
        _set_effort_ticks(axes)
    add_legend(canvas, legend_series, legend_handles(legend_series))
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


def _set_effort_ticks(axes: Axes) -> None:
    """Label a logarithmic x axis with plain numbers, and with fewer per decade the more decades it spans."""
    left, right = axes.get_xlim()
    ticks_in_decade: tuple[int, ...]
    if right / left < 30:
        ticks_in_decade = (1, 2, 5)
    elif right / left < 1000:
        ticks_in_decade = (1, 3)
    else:
        ticks_in_decade = (1,)
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=ticks_in_decade, numticks=7))
    axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
    axes.xaxis.set_minor_locator(ticker.NullLocator())


def _distinct_series(panels: dict[str, list[Series]]) -> list[Series]:
    """Return one series for each label that occurs in any panel, for the legend that the panels share."""
    return list({series.label: series for panel_series in panels.values() for series in panel_series}.values())


def _stagger_markers(spacing: int, series_index: int, series_count: int) -> tuple[int, int]:
    """Return matplotlib's `markevery` for one of several curves: the first point with a marker, and the spacing.

    Each curve starts at a different point, so that its markers hide no other curve's.
    """
    return int(spacing * (series_index + 0.5) / series_count), spacing
