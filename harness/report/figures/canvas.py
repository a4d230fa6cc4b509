"""The layout of every figure: rows of panels on a canvas as wide as one column of a paper, with legends below.

A drawing function plots its data, and leaves all text around the plots to `lay_out`. That measures the text, breaks it
into lines, thins out the ticks, and makes the canvas as tall as it must be, so that no label overlaps another or is
cut off. Matplotlib's own layouts only move the plots, and take a quarter of the time of drawing to do so.

A canvas is a figure of matplotlib, as opposed to a `specs.Figure`. All lengths are in inches.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.text import Text

from harness.report.figures.legends import Legend
from harness.report.figures.lettering import (
    ANNOTATION_SIZE,
    LABEL_SIZE,
    LINE_SPACING,
    POINTS_PER_INCH,
    SMALL_SIZE,
    TITLE_SIZE,
    text_height,
    text_width,
    wrap_text,
)
from harness.report.figures.ticks import Ticks, name_ticks, number_ticks

CANVAS_WIDTH = 3.4
MAX_LINEAR_RATIO = 30  # an axis becomes logarithmic if its largest value exceeds its smallest by a greater factor

_MARGIN = 0.03  # stays blank at each edge of the canvas
_SPACE = 0.04  # between two texts that belong together
_SPACE_BETWEEN_ROWS = 0.09
_SPACE_ABOVE_PLOT = 0.07  # the highest label of the y axis may reach into it
_TICK_LENGTH = 0.1  # of a tick with the space before its label
_OVERHANG = 0.1  # by how much a label of the x axis may pass the end of the plot
_SPACE_BETWEEN_PLOTS = 2 * _OVERHANG + _SPACE
_RIGHT_END = CANVAS_WIDTH - _MARGIN - _OVERHANG  # of the plots
_ANNOTATION_OFFSET = 0.06
_MAX_ANNOTATION_SHARE = 0.9  # of a plot's width


@dataclass
class Panel:
    """A plot, with the text that `lay_out` puts around it. An axis without names gets numbers."""

    axes: Axes
    height: float  # of the plot alone
    title: str = ""
    x_label: str = ""
    y_label: str = ""
    x_names: Sequence[str] = ()  # of x = 0, 1, 2, ...
    y_names: Sequence[str] = ()  # of y = 0, 1, 2, ...; they must be wrapped already, since they decide the height
    x_ticks: Sequence[float] = ()  # the numbers to show if they fit, in place of round ones
    has_integer_x: bool = False
    legend: Legend | None = None  # stands between the title and the plot
    annotations: list[tuple[float, str]] = field(default_factory=list)  # the x and the text of each

    def annotate(self, x: float, y: float, text: str, **properties: Any) -> None:
        """Write a text to the right of a point. `lay_out` extends the x axis, which must be linear, to hold it."""
        offset = (_ANNOTATION_OFFSET * POINTS_PER_INCH, 0)
        properties |= {"size": ANNOTATION_SIZE, "va": "center_baseline", "textcoords": "offset points"}
        self.axes.annotate(text, (x, y), offset, **properties)
        self.annotations.append((x, text))


def new_axes(canvas: Canvas, shares_y_with: Axes | None = None) -> Axes:
    """Add an empty plot to the canvas. It gets its position from `lay_out`."""
    return canvas.add_axes((0, 0, 1, 1), sharey=shares_y_with)


def lay_out(canvas: Canvas, rows: Sequence[Sequence[Panel]], legends: Sequence[Legend] = (), y_label: str = "") -> None:
    """Size the canvas, and place the panels with all their text, and the legends below them.

    A row has one panel, or two that are equally high and share their y axis. `y_label` stands beside all rows together.
    """
    shared_label = wrap_text(y_label, sum(row[0].height for row in rows), LABEL_SIZE)
    left = max(_prepare_y_axis(row) for row in rows) + text_height(shared_label, LABEL_SIZE) + _MARGIN + _SPACE
    placed_rows = []
    for row in rows:
        width = (_RIGHT_END - left - _SPACE_BETWEEN_PLOTS * (len(row) - 1)) / len(row)
        starts = [left + column * (width + _SPACE_BETWEEN_PLOTS) for column in range(len(row))]
        may_spread = len(row) == 1 and not shared_label
        placed_rows.append([_Placement(panel, x, width, may_spread) for panel, x in zip(row, starts, strict=True)])

    # The canvas is filled from the bottom up, since matplotlib measures from there.
    y = _MARGIN
    for legend in reversed(legends):
        arguments, height = legend.fitted(CANVAS_WIDTH - 2 * _MARGIN)
        anchor = {"bbox_to_anchor": (CANVAS_WIDTH / 2, y + height), "bbox_transform": canvas.dpi_scale_trans}
        canvas.legend(**arguments, **anchor, loc="upper center")
        y += height + _SPACE
    plot_bottoms: list[float] = []
    for placed_row in reversed(placed_rows):
        y += max(placement.height_below for placement in placed_row)
        plot_bottoms.insert(0, y)
        y += placed_row[0].panel.height + max(placement.height_above for placement in placed_row) + _SPACE_BETWEEN_ROWS
    canvas.set_size_inches(CANVAS_WIDTH, y - _SPACE_BETWEEN_ROWS + _MARGIN)

    for placed_row, bottom in zip(placed_rows, plot_bottoms, strict=True):
        for placement in placed_row:
            placement.place(canvas, bottom)
    if shared_label:
        middle = (plot_bottoms[-1] + plot_bottoms[0] + rows[0][0].height) / 2
        properties: dict[str, Any] = {"rotation": 90, "ha": "left", "va": "center", "ma": "center", "size": LABEL_SIZE}
        canvas.text(_MARGIN, middle, shared_label, transform=canvas.dpi_scale_trans, **properties)
    for text in canvas.findobj(Text):
        text.set_linespacing(LINE_SPACING)


def _prepare_y_axis(row: Sequence[Panel]) -> float:
    """Set the ticks and the label of a row's y axis, and return the width that they need to the left of the plot."""
    panel = row[0]
    if panel.y_names:
        ticks = Ticks(range(len(panel.y_names)), list(panel.y_names))
    else:
        ticks = number_ticks(panel.axes.yaxis, panel.height)
    for column, each in enumerate(row):
        each.axes.tick_params(labelsize=SMALL_SIZE, labelleft=column == 0)
    panel.axes.set_yticks(ticks.values, ticks.labels)
    label = wrap_text(panel.y_label, panel.height + _SPACE_ABOVE_PLOT, LABEL_SIZE)
    panel.axes.set_ylabel(label, size=LABEL_SIZE, va="top")
    return _TICK_LENGTH + ticks.width + text_height(label, LABEL_SIZE)


class _Placement:
    """A panel whose horizontal position is settled, and whose text has been fitted to that."""

    def __init__(self, panel: Panel, left: float, width: float, may_spread: bool) -> None:
        """Fit the text to a plot that starts at `left`. With `may_spread`, long text may use the whole canvas."""
        self.panel = panel
        self._left = left
        self._width = width
        self._text_left = _MARGIN if may_spread else left - _OVERHANG
        self._text_right = left + width + _OVERHANG
        text_room = self._text_right - self._text_left

        self._make_room_for_annotations()
        if panel.x_names:
            panel.axes.set_xlim(-0.5, len(panel.x_names) - 0.5)
            self._ticks = name_ticks(panel.x_names, width)
        else:
            self._ticks = number_ticks(panel.axes.xaxis, width, _OVERHANG, panel.x_ticks, panel.has_integer_x)
        self._title = wrap_text(panel.title, text_room, TITLE_SIZE)
        self._x_label = wrap_text(panel.x_label, text_room, LABEL_SIZE)
        self._legend_height = 0.0
        if panel.legend:
            self._legend_arguments, self._legend_height = panel.legend.fitted(width + _OVERHANG)

        self.height_above = _SPACE_ABOVE_PLOT + self._legend_height + _SPACE / 2 + text_height(self._title, TITLE_SIZE)
        self.height_below = _TICK_LENGTH + self._ticks.height + _SPACE + text_height(self._x_label, LABEL_SIZE)

    def _make_room_for_annotations(self) -> None:
        """Extend the x axis to the right until every annotation ends inside the plot."""
        low, high = self.panel.axes.get_xlim()
        for x, text in self.panel.annotations:
            share = min((_ANNOTATION_OFFSET + text_width(text, ANNOTATION_SIZE)) / self._width, _MAX_ANNOTATION_SHARE)
            high = max(high, low + (x - low) / (1 - share))
        self.panel.axes.set_xlim(low, high)

    def place(self, canvas: Canvas, bottom: float) -> None:
        """Move the plot to this height on the canvas, whose size must be final, and write the text around it."""
        panel = self.panel
        axes = panel.axes
        inches = canvas.dpi_scale_trans
        canvas_height = canvas.get_figheight()
        x_fraction = self._left / CANVAS_WIDTH
        axes.set_position(
            (x_fraction, bottom / canvas_height, self._width / CANVAS_WIDTH, panel.height / canvas_height)
        )
        axes.minorticks_off()
        axes.set_xticks(self._ticks.values, self._ticks.labels, rotation=90 if self._ticks.are_upright else 0)

        # Fixed positions also save matplotlib from measuring every tick again.
        axes.set_xlabel(self._x_label, size=LABEL_SIZE)
        centre = min(self._left + self._width / 2, self._text_right - text_width(self._x_label, LABEL_SIZE) / 2)
        axes.xaxis.set_label_coords(centre, bottom - _TICK_LENGTH - self._ticks.height - _SPACE / 2, inches)
        axes.yaxis.set_label_coords(_MARGIN, bottom + panel.height / 2, inches)

        legend_top = bottom + panel.height + _SPACE_ABOVE_PLOT + self._legend_height
        if panel.legend:
            anchor = (self._left, legend_top)
            axes.legend(**self._legend_arguments, loc="upper left", bbox_to_anchor=anchor, bbox_transform=inches)
        if self._title:
            start = min(self._left, self._text_right - text_width(self._title, TITLE_SIZE))
            canvas.text(start, legend_top + _SPACE / 2, self._title, size=TITLE_SIZE, va="bottom", transform=inches)
