"""What each kind of figure shows, as plain data that another process can draw without the study."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class Style(NamedTuple):
    """How a series looks. The marker and the dashes tell series apart even when they are printed in grey."""

    colour: str
    marker: str
    dashes: tuple[float, ...]  # the alternating lengths of line and gap; empty for a solid line


class Series(NamedTuple):
    """The data that a figure draws in one style, usually those of one configuration."""

    label: str
    style: Style
    values: np.ndarray  # each kind of figure says what these are


@dataclass(frozen=True)
class Figure:
    """The base class of the descriptions of figures."""

    name: str  # names its files and its LaTeX label
    caption: str


@dataclass(frozen=True)
class ConvergenceFigure(Figure):
    """Curves by generation, in panels above each other.

    A series' values are indexed by run, point and column. The columns are the generation, and then the best, mean and
    worst individual. Only `shows_population` needs the last two, so the second column may hold any recorded quantity.
    """

    panels: dict[str, list[Series]]  # by title
    y_label: str
    shows_population: bool  # draw the best, mean and worst, in place of the median and quartiles of the best
    y_labels: Sequence[str] = ()  # a label for each panel, to use in place of `y_label`


class AnytimePanel(NamedTuple):
    """One panel of an `AnytimeFigure`.

    A series' values are rows of (effort, curve), or with a band around the curve, of (effort, low, curve, high).
    """

    title: str
    x_label: str
    series: list[Series]


@dataclass(frozen=True)
class AnytimeFigure(Figure):
    """Step curves against effort on a logarithmic axis, in panels above each other."""

    panels: list[AnytimePanel]
    y_label: str
    y_limits: tuple[float, float] | None = None  # by default the y axis fits the curves


@dataclass(frozen=True)
class BarFigure(Figure):
    """Horizontal bars with error bars, for up to three series. The values are a (mean, margin) for each category."""

    title: str
    categories: list[str]
    series: list[Series]
    x_label: str


@dataclass(frozen=True)
class DistributionFigure(Figure):
    """A horizontal box plot for each series, whose values are the observations."""

    title: str
    series: list[Series]
    x_label: str


@dataclass(frozen=True)
class CriticalDifferenceFigure(Figure):
    """Mean scores, with each scope's best group, and bars that join others which do not differ significantly.

    A series has a single value, its mean score. The series are in ascending order of that.
    """

    title: str
    series: list[Series]
    x_label: str
    bars: dict[str, list[tuple[int, int]]]  # by the phrase for a scope: the first and last series that each bar joins
    best_groups: dict[str, list[int]]  # by the same phrases: the series in the best group
    decimals: int = 2


@dataclass(frozen=True)
class QualityTimeFigure(Figure):
    """A scatter plot of gap against CPU time. A series' values are one point (seconds, gap), or rows of such points."""

    title: str
    series: list[Series]
    y_label: str
    pareto_front: np.ndarray | None = None  # rows of (seconds, gap), with the fastest first
    legend: Sequence[Series] = ()  # the labels and styles to list, if not those of the series themselves
    x_label: str = "CPU time per run (ms)"


@dataclass(frozen=True)
class ScatterFigure(Figure):
    """A scatter plot. A series' values are rows of (x, y)."""

    title: str
    series: list[Series]
    x_label: str
    y_label: str
    last_is_line: bool = False  # whether a line joins the points of the last series


class EffectPanel(NamedTuple):
    """One panel of an `EffectsFigure`. A series' values are a (mean gap, margin) for each of the `x_values`."""

    title: str
    x_label: str
    x_values: Sequence[float] | Sequence[str]  # numbers get a numeric axis, and names are evenly spaced
    series: list[Series]


@dataclass(frozen=True)
class EffectsFigure(Figure):
    """Small panels of mean gaps, which share one y axis."""

    panels: list[EffectPanel]
    y_label: str
