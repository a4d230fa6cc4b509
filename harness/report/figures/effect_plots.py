"""Drawing the effects of settings, as small panels of mean gaps that share one y axis."""

import math
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from harness.report.figures.canvas import (
    CANVAS_WIDTH,
    LINE_HEIGHT,
    MAX_LINEAR_RATIO,
    legend_column_count,
    legend_height,
    line_properties,
    wrap_text,
)
from harness.report.figures.specs import EffectPanel, EffectsFigure

_PLOT_HEIGHT = 1.25  # of a panel without slanted tick labels, a legend or a label on the x axis
_CHARACTERS_ACROSS = 44  # the characters of tick labels that fit across the canvas
_MAX_TICK_LABEL_LENGTH = 26
_MAX_NAMES_IN_NARROW_PANEL = 5


def draw_effects(figure: EffectsFigure) -> Canvas:
    """Draw the panels in rows. Two narrow panels share a row, and any other takes the whole width."""
    rows = _arrange_in_rows(figure.panels)
    row_heights = [max(_panel_height(panel, _CHARACTERS_ACROSS // len(row)) for panel in row) for row in rows]
    canvas = Canvas((CANVAS_WIDTH, 0.1 + sum(row_heights)), layout="constrained")
    grid = canvas.add_gridspec(len(rows), 2)
    first_axes = None
    for row_index, row in enumerate(rows):
        for column, panel in enumerate(row):
            position = grid[row_index, column] if len(row) > 1 else grid[row_index, :]
            axes = canvas.add_subplot(position, sharey=first_axes)
            if first_axes is None:
                first_axes = axes
            axes.tick_params(labelleft=column == 0, labelsize=7.5)
            _draw_panel(axes, panel, _CHARACTERS_ACROSS // len(row))
    canvas.supylabel(wrap_text(figure.y_label, 26 * len(rows)), size=8.5)
    return canvas


def _arrange_in_rows(panels: list[EffectPanel]) -> list[list[EffectPanel]]:
    """Give each panel a new row, except that a narrow one joins an earlier narrow one that is still alone."""
    rows: list[list[EffectPanel]] = []
    for panel in panels:
        half_full_rows = [row for row in rows if len(row) == 1 and _is_narrow(row[0])]
        if half_full_rows and _is_narrow(panel):
            half_full_rows[0].append(panel)
        else:
            rows.append([panel])
    return rows


def _is_numeric(panel: EffectPanel) -> bool:
    """Return whether the panel's x axis shows numbers, and not names."""
    return not isinstance(panel.x_values[0], str)


def _has_legend(panel: EffectPanel) -> bool:
    """Return whether the panel has several series, which a legend must tell apart."""
    return len(panel.series) > 1


def _is_narrow(panel: EffectPanel) -> bool:
    """Return whether the panel fits in half the width, as it has a single series and not many names on its x axis."""
    return len(panel.series) == 1 and (_is_numeric(panel) or len(panel.x_values) <= _MAX_NAMES_IN_NARROW_PANEL)


def _tick_labels(panel: EffectPanel) -> list[str]:
    """Return the names along the x axis, each on one line. A long name has "..." in place of its middle."""
    names = [wrap_text(str(name), 1000) for name in panel.x_values]
    return [name if len(name) <= _MAX_TICK_LABEL_LENGTH else f"{name[:12]}...{name[-11:]}" for name in names]


def _longest_tick_label(panel: EffectPanel) -> int:
    """Return the number of characters in the longest name along the x axis."""
    return max(len(label) for label in _tick_labels(panel))


def _needs_slanted_labels(panel: EffectPanel, width_in_characters: int) -> bool:
    """Return whether the names along the x axis would overlap if they were written horizontally."""
    if _is_numeric(panel):
        return False
    return (_longest_tick_label(panel) + 0.5) * len(panel.x_values) > 1.25 * width_in_characters


def _panel_height(panel: EffectPanel, width_in_characters: int) -> float:
    """Return the inches that a panel needs, with its tick labels, its legend and the label of its x axis."""
    height = _PLOT_HEIGHT
    if _needs_slanted_labels(panel, width_in_characters):
        height += 0.04 * _longest_tick_label(panel)
    if _has_legend(panel):
        height += legend_height(panel.series) + 0.3
    if panel.x_label:
        height += LINE_HEIGHT
    return height


def _draw_panel(axes: Axes, panel: EffectPanel, width_in_characters: int) -> None:
    """Draw one panel: each series' mean gaps with their error bars, the axes, and the title or the legend."""
    x: Any = np.array(panel.x_values, float) if _is_numeric(panel) else np.arange(len(panel.x_values))
    overrides: dict[str, Any] = {"markersize": 3.5 if len(x) < 12 else 2.5}
    if not _is_numeric(panel) and not _has_legend(panel):
        overrides["linestyle"] = ""  # names have no order, so a line helps only to compare several series
    handles = []
    for series in panel.series:
        means, margins = series.values.T
        handles += axes.plot(x, means, **line_properties(series, **overrides))
        axes.vlines(x, means - margins, means + margins, color=series.style.colour, linewidth=0.7)

    if _is_numeric(panel):
        _set_numeric_ticks(axes, x, width_in_characters)
    else:
        _set_named_ticks(axes, x, panel, width_in_characters)
    axes.set_xlabel(wrap_text(panel.x_label, 40, max_lines=1))
    axes.yaxis.set_major_locator(ticker.MaxNLocator(4))
    if _has_legend(panel):
        _add_titled_legend(axes, panel, handles)
    else:
        axes.set_title(wrap_text(panel.title, width_in_characters + 4, max_lines=2), size=8.5)


def _set_named_ticks(axes: Axes, x: np.ndarray, panel: EffectPanel, width_in_characters: int) -> None:
    """Put the panel's names at the positions `x`, slanted if they need to be."""
    text_properties: dict[str, Any] = {}
    if _needs_slanted_labels(panel, width_in_characters):
        text_properties = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(x, _tick_labels(panel), **text_properties)
    axes.set_xlim(-0.5, len(x) - 0.5)


def _set_numeric_ticks(axes: Axes, x: np.ndarray, width_in_characters: int) -> None:
    """Choose the x axis for these ascending values: logarithmic, with a tick at each value, or with round ticks."""
    if x.min() > 0 and len(x) > 2 and x.max() > MAX_LINEAR_RATIO * x.min():
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(ticker.LogLocator(numticks=4))
        axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_locator(ticker.NullLocator())
    elif len(x) <= 4 and np.diff(x).min() > 0.15 * np.ptp(x):  # the values are few, and far enough apart to label
        axes.set_xticks(x, [f"{value:g}" for value in x])
        axes.margins(x=0.12)
    else:
        are_integers = bool((x % 1 == 0).all())
        axes.xaxis.set_major_locator(ticker.MaxNLocator(math.ceil(width_in_characters / 8), integer=are_integers))


def _add_titled_legend(axes: Axes, panel: EffectPanel, handles: list[Any]) -> None:
    """Add a legend above the panel. Its heading serves as the panel's title."""
    axes.legend(
        handles,
        [wrap_text(series.label, 40, max_lines=1) for series in panel.series],
        ncols=legend_column_count(panel.series),
        columnspacing=0.8,
        handletextpad=0.4,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        borderaxespad=0,
        borderpad=0.1,
        title=wrap_text(panel.title, 48, max_lines=2),
        title_fontsize=9,
        alignment="left",
    )
