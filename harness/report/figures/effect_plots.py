"""Drawing the effects of settings, as small panels of mean gaps that share one y axis."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from harness.report.figures.canvas import MAX_LINEAR_RATIO, Panel, lay_out, new_axes
from harness.report.figures.legends import legend_of, line_properties
from harness.report.figures.specs import EffectPanel, EffectsFigure

_PLOT_HEIGHT = 0.95
_HEIGHT_OF_SINGLE_ROW = 1.3
_MAX_NAMES_IN_NARROW_PANEL = 5
_MAX_VALUES_WITH_OWN_TICK = 4


def draw_effects(figure: EffectsFigure) -> Canvas:
    """Draw the panels in rows. Two narrow panels share a row, and any other takes the whole width."""
    canvas = Canvas()
    rows = _arrange_in_rows(figure.panels)
    height = _PLOT_HEIGHT if len(rows) > 1 else _HEIGHT_OF_SINGLE_ROW
    drawn_rows = []
    for row in rows:
        drawn_rows.append([_draw_panel(new_axes(canvas, *canvas.axes[:1]), panel, height) for panel in row])
    lay_out(canvas, drawn_rows, y_label=figure.y_label)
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


def _is_narrow(panel: EffectPanel) -> bool:
    """Return whether the panel fits in half the width, as it has a single series and not many names on its x axis."""
    return len(panel.series) == 1 and (_is_numeric(panel) or len(panel.x_values) <= _MAX_NAMES_IN_NARROW_PANEL)


def _draw_panel(axes: Axes, panel: EffectPanel, height: float) -> Panel:
    """Plot each series' mean gaps with their error bars, and return the plot with its text."""
    x: Any = np.array(panel.x_values, float) if _is_numeric(panel) else np.arange(len(panel.x_values))
    has_legend = len(panel.series) > 1
    overrides: dict[str, Any] = {"markersize": 3.5 if len(x) < 12 else 2.5}
    if not _is_numeric(panel) and not has_legend:
        overrides["linestyle"] = ""  # names have no order, so a line helps only to compare several series
    for series in panel.series:
        means, margins = series.values.T
        axes.plot(x, means, **line_properties(series, **overrides))
        axes.vlines(x, means - margins, means + margins, color=series.style.colour, linewidth=0.7)

    drawn = Panel(axes, height, panel.title, panel.x_label)
    if has_legend:
        drawn.legend = legend_of(panel.series, **overrides)
    if not _is_numeric(panel):
        drawn.x_names = [str(name) for name in panel.x_values]
    elif x.min() > 0 and len(x) > 2 and x.max() > MAX_LINEAR_RATIO * x.min():
        axes.set_xscale("log")
    else:
        drawn.has_integer_x = bool((x % 1 == 0).all())
        if len(x) <= _MAX_VALUES_WITH_OWN_TICK:
            drawn.x_ticks = x.tolist()
            axes.margins(x=0.12)
    return drawn
