"""Legends, with as many columns as fit, and the samples of the series' styles that they show."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.lines import Line2D

from harness.report.figures.lettering import POINTS_PER_INCH, SMALL_SIZE, text_height, text_width, wrap_text
from harness.report.figures.specs import Series

_MAX_COLUMNS = 4
# Matplotlib takes these lengths in multiples of the font's size.
_SPACING = {"handlelength": 3, "handletextpad": 0.5, "columnspacing": 1, "labelspacing": 0.2}
_INCHES = {name: length * SMALL_SIZE / POINTS_PER_INCH for name, length in _SPACING.items()}
_HANDLE_WIDTH = _INCHES["handlelength"] + _INCHES["handletextpad"]


class Legend(NamedTuple):
    """The entries of a legend: a sample of each style, which matplotlib calls a handle, and the label beside it."""

    handles: Sequence[Any]
    labels: Sequence[str]

    def fitted(self, width: float) -> tuple[dict[str, Any], float]:
        """Return the arguments with which matplotlib draws the legend within `width` inches, and its height then."""
        labels = [wrap_text(label, width - _HANDLE_WIDTH, SMALL_SIZE) for label in self.labels]
        for column_count in range(min(_MAX_COLUMNS, len(labels)), 0, -1):
            columns = np.array_split(np.array(labels, object), column_count)  # as matplotlib fills them
            widths = [_HANDLE_WIDTH + text_width("\n".join(column), SMALL_SIZE) for column in columns]
            if sum(widths) + _INCHES["columnspacing"] * (column_count - 1) <= width:
                break
        height = max(
            sum(text_height(label or " ", SMALL_SIZE) + _INCHES["labelspacing"] for label in column)
            for column in columns
        )
        arguments = {"handles": self.handles, "labels": labels, "ncols": column_count, "fontsize": SMALL_SIZE}
        return arguments | _SPACING | {"frameon": False, "borderpad": 0, "borderaxespad": 0}, height


def line_properties(series: Series, **overrides: Any) -> dict[str, Any]:
    """Return the keyword arguments with which matplotlib draws a line in the series' style, with `overrides` added."""
    style = series.style
    return {"color": style.colour, "marker": style.marker, "linestyle": (0, style.dashes)} | overrides


def legend_of(all_series: Sequence[Series], **overrides: Any) -> Legend:
    """Return a legend with an entry for each distinct label of the series. `overrides` are properties of a line."""
    by_label = {series.label: series for series in all_series}
    return Legend([Line2D([], [], **line_properties(series, **overrides)) for series in by_label.values()], [*by_label])
