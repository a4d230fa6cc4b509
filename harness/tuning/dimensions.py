"""One setting to tune, read from Hydra's grammar."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from harness.config.axes import parse_override, parsed
from harness.config.composer import Composer
from harness.config.jobs import LAUNCH_KEYS
from harness.study.display_names import AS_IN_CONFIGS, Names, value_text
from solvers.errors import InputError

_CASE_KEYS = "problem", "instances", "tightness", "k", "only_set", "cases"  # several values of these make more cases
_EFFORT_KEYS = "evaluations", "time_limit", "generations", "solver.steps"
_SINGLE_KEYS = "runs", "seed", "trajectories", "diversity", "target", "experiment", "matrix", "hydra", *LAUNCH_KEYS
_MOST_LISTED = 6


@dataclass(frozen=True)
class Dimension:
    key: str
    adds: bool  # written with +
    choices: Sequence[Any] = ()  # none for a range
    low: float = 0
    high: float = 0
    is_whole: bool = False
    is_log: bool = False

    @property
    def extremes(self) -> Sequence[Any]:
        return self.choices or (self.low, self.high)

    @property
    def lists_numbers(self) -> bool:
        return bool(self.choices) and all(type(one) in (int, float) for one in self.choices)

    def holds(self, value: Any) -> bool:
        if self.choices:
            return value in self.choices
        return type(value) in ((int,) if self.is_whole else (int, float)) and self.low <= value <= self.high

    def describe(self, names: Names = AS_IN_CONFIGS) -> str:
        kinds = [name for name, applies in (("whole", self.is_whole), ("log scale", self.is_log)) if applies]
        values = ", ".join(names.value(self.key, one) for one in self.choices)
        values = values or f"{value_text(self.low)} to {value_text(self.high)}"
        if self.lists_numbers and len(self.choices) > _MOST_LISTED:
            numbers = sorted(self.choices)
            if len(steps := {f"{higher - lower:.9g}" for lower, higher in pairwise(numbers)}) == 1:
                values = f"{value_text(numbers[0])} to {value_text(numbers[-1])} in steps of {min(steps)}"
        return ", ".join([values, *kinds])


def dimension_of(composer: Composer, text: str) -> Dimension | None:
    """None for an override that gives one value, or that makes more cases."""
    key, _, value = text.lstrip("+").partition("=")
    group, adds = re.split("[./]", key)[0], text.startswith("+")
    override = parsed(text, value) if re.match(r"\s*(\w+\s*\(\s*)*(interval|range|tag)\s*\(|\s*tag\b", value) else None
    sweep: Any = override and override.is_sweep_override() and override.value()
    ends = _ends_of(sweep) if sweep and group not in _CASE_KEYS else None
    is_range = bool(ends or (override and override.is_interval_sweep()))
    listed = [] if is_range else parse_override(text, composer.options, True).values
    choices = list({repr(one): one for one in listed}.values())
    if not is_range and (len(choices) < 2 or group in _CASE_KEYS):
        return None
    if key in _EFFORT_KEYS:
        raise InputError(f"{key} cannot be tuned: a candidate could buy more effort with it. Give it one value.")
    if group in (*_SINGLE_KEYS, *_CASE_KEYS):
        raise InputError(f"{key} is no setting of a solver, so it cannot be tuned. Give it one value.")
    if is_range and key in composer.options:
        raise InputError(
            f"{key} has named choices, and no range. List them: {key}={','.join(composer.options[key][:2])}."
        )
    if unknown := (tags := set(sweep.tags) if sweep else set()) - {"log"}:
        raise InputError(f"'{text}' has the tag {min(unknown)}. Only log is known.")
    low, high = ends or (0, 0)
    if is_range and not float("-inf") < low < high < float("inf"):
        raise InputError(f"'{text}' needs a first number below its second, and both finite.")
    dimension = Dimension(key, adds, choices, low, high, is_range and isinstance(low, int), bool(tags))
    if tags and not ((is_range or dimension.lists_numbers) and min(dimension.extremes) > 0):
        raise InputError(f"'{text}' has a log scale, so it must start above 0.")
    return dimension


def _ends_of(sweep: Any) -> tuple[float, float] | None:
    """Of an interval, or of a long range of all whole numbers, which need not be listed."""
    if hasattr(sweep, "end"):
        return sweep.start, sweep.end
    is_whole = getattr(sweep, "step", None) == 1 and {type(sweep.start), type(sweep.stop)} == {int}
    return (sweep.start, sweep.stop - 1) if is_whole and sweep.stop - sweep.start > _MOST_LISTED else None
