"""What a figure shows, as plain data that a worker can draw without the study."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class Style(NamedTuple):
    """Colour never stands alone: the marker and the dashes tell configurations apart in grey."""

    colour: str
    marker: str
    dashes: tuple[float, ...]


class Series(NamedTuple):
    label: str
    style: Style
    values: np.ndarray


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str


@dataclass(frozen=True)
class Convergence(Figure):
    """Panels by title. Values are runs by points by generation, best, mean and worst."""

    panels: dict[str, list[Series]]
    measure: str
    population: bool  # show the best, mean and worst; else the best with a band over runs
    measures: Sequence[str] = ()  # of each panel, where they differ


@dataclass(frozen=True)
class Bars(Figure):
    """Values are a mean and its margin for each category."""

    title: str
    categories: list[str]
    series: list[Series]
    measure: str


@dataclass(frozen=True)
class Distribution(Figure):
    title: str
    series: list[Series]
    measure: str


@dataclass(frozen=True)
class TradeOff(Figure):
    """Values are seconds and gap, or rows of them. So are the rows of the Pareto front."""

    title: str
    series: list[Series]
    measure: str
    front: np.ndarray | None = None
    key: Sequence[Series] = ()  # the legend, if not the series themselves


@dataclass(frozen=True)
class Scatter(Figure):
    """Values are rows of x and y."""

    title: str
    series: list[Series]
    along: str
    measure: str
    joins_last: bool = False  # the last series is a line


class Panel(NamedTuple):
    """Values are a mean for each place, and its margin."""

    title: str
    along: str
    places: Sequence[float] | Sequence[str]  # numbers get a numeric axis
    series: list[Series]


@dataclass(frozen=True)
class Profiles(Figure):
    """Small panels of mean gaps on one scale."""

    panels: list[Panel]
    measure: str


@dataclass(frozen=True)
class CriticalDifferences(Figure):
    """Values are a mean gap; the series are in its order."""

    title: str
    series: list[Series]
    measure: str
    bars: dict[str, list[tuple[int, int]]]  # for each scope, the first and last series that a bar joins


@dataclass(frozen=True)
class Anytime(Figure):
    """Panels by the effort along them. Values are rows of effort and the curve, or effort, low, curve and high."""

    title: str
    panels: dict[str, list[Series]]
    measure: str
