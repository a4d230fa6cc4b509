"""The dimensions of a search space, and how one is read from an override such as `mutation=interval(0,1)`."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from harness.config.axes import parse_override, parse_with_hydra
from harness.config.composer import Composer
from harness.config.jobs import LAUNCH_KEYS
from harness.study.display_names import AS_IN_CONFIGS, DisplayNames, value_text
from solvers.errors import InputError

# Several values of one of these keys make more cases, and are not a choice to tune.
_CASE_KEYS = "problem", "instances", "tightness", "k", "only_set", "cases"
_EFFORT_KEYS = "evaluations", "time_limit", "generations", "solver.steps"
_NON_SOLVER_KEYS = "runs", "seed", "trajectories", "diversity", "target", "experiment", "matrix", "hydra", *LAUNCH_KEYS
_MAX_LISTED_NUMBERS = 6  # more evenly spaced numbers than this are treated as a range
# Matches a value that calls interval, range or tag, perhaps inside other functions, as in int(interval(1,9)).
_RANGE_OR_TAG = re.compile(r"\s*(\w+\s*\(\s*)*(interval|range|tag)\s*\(|\s*tag\b")


@dataclass(frozen=True)
class Dimension:
    """One tuned key with its domain, which is either a list of choices or a range from `low` to `high`, inclusive.

    The names of the fields are keys of tuning.json, so they must not change.
    """

    key: str
    adds: bool  # the override starts with +, so the key may be new to the config
    choices: Sequence[Any] = ()  # empty for a range
    low: float = 0
    high: float = 0
    is_whole: bool = False  # the range has only integers
    is_log: bool = False  # values are sampled on a log scale

    @property
    def extremes(self) -> Sequence[Any]:
        """All the choices, or the two ends of the range."""
        return self.choices or (self.low, self.high)

    @property
    def has_numeric_choices(self) -> bool:
        """Whether the dimension is a list of choices that are all numbers. Booleans do not count as numbers."""
        return bool(self.choices) and all(type(choice) in (int, float) for choice in self.choices)

    def contains(self, value: Any) -> bool:
        """Return whether a value lies in the domain."""
        if self.choices:
            return value in self.choices
        allowed_types = (int,) if self.is_whole else (int, float)
        return type(value) in allowed_types and self.low <= value <= self.high

    def describe(self, names: DisplayNames = AS_IN_CONFIGS) -> str:
        """Return the domain as text for a table, such as "20 to 1000, whole, log scale"."""
        parts = [self._describe_values(names)]
        if self.is_whole:
            parts.append("whole")
        if self.is_log:
            parts.append("log scale")
        return ", ".join(parts)

    def _describe_values(self, names: DisplayNames) -> str:
        """Describe the values to a reader: as "A to B", as "A to B in steps of C", or as a list of the choices."""
        if not self.choices:
            return f"{value_text(self.low)} to {value_text(self.high)}"
        if self.has_numeric_choices and len(self.choices) > _MAX_LISTED_NUMBERS:
            numbers = sorted(self.choices)
            steps = {f"{higher - lower:.9g}" for lower, higher in pairwise(numbers)}
            if len(steps) == 1:
                return f"{value_text(numbers[0])} to {value_text(numbers[-1])} in steps of {steps.pop()}"
        return ", ".join(names.value(self.key, choice) for choice in self.choices)


def parse_dimension(composer: Composer, override: str) -> Dimension | None:
    """Return the dimension that an override in Hydra's grammar defines.

    Return None if the override gives a single value, or if its values make more cases, as with `k=4,5`. Raise
    InputError if it gives several values for a key that cannot be tuned.
    """
    key, _, value = override.lstrip("+").partition("=")
    makes_cases = _top_level_key(key) in _CASE_KEYS

    sweep, is_interval = _parse_range_or_tag(override, value)
    bounds = _bounds_of(sweep) if sweep and not makes_cases else None
    is_range = is_interval or bounds is not None
    choices = []
    if not is_range:
        choices = distinct_values(parse_override(override, composer.options, True).values)
        if len(choices) < 2 or makes_cases:
            return None

    _check_can_be_tuned(key)
    if is_range and key in composer.options:
        example = ",".join(composer.options[key][:2])
        raise InputError(f"{key} has named choices, so it cannot take a range. List the choices: {key}={example}.")
    tags = set(sweep.tags) if sweep else set()
    unknown_tags = tags - {"log"}
    if unknown_tags:
        raise InputError(f"'{override}' has the unknown tag {min(unknown_tags)}. The only tag is log.")
    low, high = bounds or (0, 0)
    if is_range and not -math.inf < low < high < math.inf:
        raise InputError(f"'{override}' needs a first number below its second, and both must be finite.")

    dimension = Dimension(
        key=key,
        adds=override.startswith("+"),
        choices=choices,
        low=low,
        high=high,
        is_whole=is_range and isinstance(low, int),
        is_log="log" in tags,
    )
    is_numeric = is_range or dimension.has_numeric_choices
    if dimension.is_log and not (is_numeric and min(dimension.extremes) > 0):
        raise InputError(f"'{override}' has a log scale, so its values must be numbers that start above 0.")
    return dimension


def distinct_values(values: Iterable[Any]) -> list[Any]:
    """Return the values in order, without repeats. They may be lists, and 1, 1.0 and true count as different."""
    return list({repr(value): value for value in values}.values())


def _top_level_key(key: str) -> str:
    """Return the first part of a nested key, such as `instances` for `instances.path`."""
    return re.split("[./]", key)[0]


def _check_can_be_tuned(key: str) -> None:
    """Raise InputError if the key sets the effort of a run, or is not a setting of a solver."""
    if key in _EFFORT_KEYS:
        raise InputError(f"{key} cannot be tuned: a candidate could buy more effort with it. Give it one value.")
    if _top_level_key(key) in (*_NON_SOLVER_KEYS, *_CASE_KEYS):
        raise InputError(f"{key} is not a setting of a solver, so it cannot be tuned. Give it one value.")


def _parse_range_or_tag(override: str, value: str) -> tuple[Any, bool]:
    """Return Hydra's sweep object for the value of an override, and whether that sweep is an interval.

    The object is None unless the value uses interval(), range() or tag().
    """
    if not _RANGE_OR_TAG.match(value):
        return None, False
    hydra_override = parse_with_hydra(override, value)
    if not hydra_override.is_sweep_override():
        return None, False
    return hydra_override.value(), hydra_override.is_interval_sweep()


def _bounds_of(sweep: Any) -> tuple[float, float] | None:
    """Return the lowest and highest value of an interval() or of a long range() of consecutive integers.

    Return None for any other sweep, whose values are then listed as choices.
    """
    is_interval = hasattr(sweep, "end")
    if is_interval:
        return sweep.start, sweep.end
    is_consecutive = getattr(sweep, "step", None) == 1 and type(sweep.start) is int and type(sweep.stop) is int
    if is_consecutive and sweep.stop - sweep.start > _MAX_LISTED_NUMBERS:
        return sweep.start, sweep.stop - 1
    return None
