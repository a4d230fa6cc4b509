"""Choosing the ticks of an axis, as many as there is room for the labels of. Lengths are in inches."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from harness.report.figures.lettering import SMALL_SIZE, has_word_wider_than, text_height, text_width, wrap_text

_MIN_SPACE_BETWEEN_NUMBERS = 0.11
_MIN_SPACE_BETWEEN_NAMES = 0.06
_INCHES_PER_INTERVAL = 0.22  # a linear axis gets no more ticks than so, even if their labels would fit
_ROUND_STEPS = (1, 2, 5, 10)
_MAX_LOG_TICKS = 8
_MAX_PLAIN_LENGTH = 13  # a number of more characters is written with an exponent
_MAX_LINES_OF_LEVEL_NAME = 3
_LENGTHS_OF_UPRIGHT_NAMES = (0.9, 1.3, 2, math.inf)  # the first is taken at which the names' lines fit side by side


class Ticks(NamedTuple):
    """The positions of an axis' ticks, with their labels."""

    values: Sequence[float]
    labels: list[str]
    are_upright: bool = False  # whether the labels are turned by 90 degrees

    @property
    def width(self) -> float:
        """The width of the widest label, before any turn."""
        return max((text_width(label, SMALL_SIZE) for label in self.labels), default=0)

    @property
    def height(self) -> float:
        """The height that the labels take up under an x axis."""
        if self.are_upright:
            return self.width
        return max((text_height(label, SMALL_SIZE) for label in self.labels), default=0)


def number_ticks(
    axis: Axis, length: float, overhang: float = math.inf, preferred: Sequence[float] = (), integers: bool = False
) -> Ticks:
    """Return the densest round ticks whose labels stay apart on an axis of this length.

    A tick is dropped if its label would pass an end of the axis by more than `overhang`. The `preferred` values are
    tried first. With `integers`, no tick has a fraction.
    """
    low, high = axis.get_view_interval()
    is_log = axis.get_scale() == "log"
    scale = np.log if is_log else np.asarray
    for candidates in (np.array(preferred, float), *_round_values(low, high, length, is_log, integers)):
        tolerance = 1e-9 * (candidates if is_log else high - low)
        values = candidates[(candidates >= low - tolerance) & (candidates <= high + tolerance)]
        if len(values) == 0:
            continue
        labels = np.array([_number_labels([value])[0] for value in values] if is_log else _number_labels(values))
        measure = text_width if axis.axis_name == "x" else text_height  # type: ignore[attr-defined]
        half_extents = np.array([measure(label, SMALL_SIZE) / 2 for label in labels])
        centres = length * (scale(values) - scale(low)) / (scale(high) - scale(low))
        starts = centres - half_extents
        ends = centres + half_extents
        is_inside = (starts >= -overhang) & (ends <= length + overhang)
        spaces = starts[is_inside][1:] - ends[is_inside][:-1]
        if is_inside.any() and (spaces >= _MIN_SPACE_BETWEEN_NUMBERS).all():
            return Ticks(values[is_inside].tolist(), labels[is_inside].tolist())
    middle = math.sqrt(low * high) if is_log else (low + high) / 2
    return Ticks([middle], _number_labels([middle]))


def _round_values(low: float, high: float, length: float, is_log: bool, integers: bool) -> Iterator[np.ndarray]:
    """Yield ever fewer round values for the ticks between `low` and `high`. Some may lie outside of that range."""
    if is_log and high > 4 * low:  # a shorter range may hold fewer than two of 1, 2 and 5
        decades = 10.0 ** np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        choices = [np.outer(decades, multiples).ravel() for multiples in ((1, 2, 5), (1, 3))]
        powers = decades[(decades >= low) & (decades <= high)]
        choices += [powers[::step] for step in range(1, len(powers) + 1)]
        yield from (values for values in choices if ((values >= low) & (values <= high)).sum() <= _MAX_LOG_TICKS)
    else:
        for interval_count in range(max(5, int(length / _INCHES_PER_INTERVAL)), 0, -1):
            locator = MaxNLocator(
                interval_count, steps=_ROUND_STEPS, integer=integers, min_n_ticks=1 if integers else 2
            )
            yield np.asarray(locator.tick_values(low, high))


def _number_labels(values: Sequence[float] | np.ndarray) -> list[str]:
    """Write the values with the fewest digits that show them all, and with an exponent if they are long otherwise."""
    tolerance = 1e-6 * (np.diff(values).min() if len(values) > 1 else abs(values[0]))
    for notation in ("z,.{}f", "z.{}e"):
        for digits in range(17):
            labels = [format(value, notation.format(digits)) for value in values]
            errors = [abs(float(label.replace(",", "")) - value) for label, value in zip(labels, values, strict=True)]
            if max(errors) <= tolerance:
                break
        if max(errors) <= tolerance and max(map(len, labels)) <= _MAX_PLAIN_LENGTH:
            break
    return [label.replace("e+", "e").replace("-", "\N{MINUS SIGN}") for label in labels]


def name_ticks(names: Sequence[str], length: float) -> Ticks:
    """Return ticks at 0, 1, 2, ... for names along an x axis of this length: level if they fit, or else upright."""
    room = length / len(names)
    level_room = room - _MIN_SPACE_BETWEEN_NAMES
    lines = [wrap_text(name, math.inf, SMALL_SIZE) for name in names]
    # A long name may borrow room from a short neighbour, and a little from beyond an end of the axis.
    beyond_end = level_room - 3 * _MIN_SPACE_BETWEEN_NAMES
    widths = np.array([beyond_end, *(text_width(line, SMALL_SIZE) for line in lines), beyond_end])
    if ((widths[1:] + widths[:-1]) / 2 <= level_room).all():
        return Ticks(range(len(names)), lines)
    labels = [wrap_text(name, level_room, SMALL_SIZE) for name in names]
    has_broken_word = any(has_word_wider_than(name, level_room, SMALL_SIZE) for name in names)
    if not has_broken_word and all(label.count("\n") < _MAX_LINES_OF_LEVEL_NAME for label in labels):
        return Ticks(range(len(names)), labels)
    for max_length in _LENGTHS_OF_UPRIGHT_NAMES:
        labels = [wrap_text(name, max_length, SMALL_SIZE) for name in names]
        if all(text_height(label, SMALL_SIZE) <= room for label in labels):
            break
    return Ticks(range(len(names)), labels, are_upright=True)
