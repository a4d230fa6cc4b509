"""The settings to tune, read from overrides in Hydra's grammar."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from harness.config.axes import parse_override, parsed
from harness.config.composer import Composer
from harness.config.jobs import LAUNCH_KEYS
from harness.study.labels import value_text
from solvers.errors import InputError, check_choice, check_whole

_CASE_KEYS = "problem", "instances", "tightness", "k", "only_set", "cases"  # several values of these make more cases
_EFFORT_KEYS = "evaluations", "time_limit", "generations", "solver.steps"
_SINGLE_KEYS = "runs", "seed", "trajectories", "diversity", "target", "experiment", "matrix", "hydra", *LAUNCH_KEYS
_LEAST_RUNS, _MOST_RUNS = 20, 10**7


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

    def holds(self, value: Any) -> bool:
        if self.choices:
            return value in self.choices
        return type(value) in ((int,) if self.is_whole else (int, float)) and self.low <= value <= self.high

    def describe(self) -> str:
        if self.choices:
            return ", ".join(map(value_text, self.choices))
        kinds = [name for name, applies in (("whole", self.is_whole), ("log scale", self.is_log)) if applies]
        return ", ".join([f"{self.low:g} to {self.high:g}", *kinds])


@dataclass(frozen=True)
class Space:
    dimensions: list[Dimension]  # the solver, then other groups, then what depends on them
    fixed: list[str]  # the other overrides
    runs: int = 10_000
    test: float = 0.5


def read_space(composer: Composer, overrides: Sequence[str]) -> Space:
    dimensions, fixed, options = [], [], {}
    last = {text.partition("=")[0].lstrip("+"): text for text in overrides}  # as in Hydra
    for key, text in last.items():
        if key.startswith("tune."):
            check_choice("key", key, ("tune.runs", "tune.test"))
            options[key.removeprefix("tune.")] = _single(text)
        elif (dimension := _dimension(composer, key, text)) is None:
            fixed.append(text)
        else:
            dimensions.append(dimension)
    if not dimensions:
        raise InputError(
            "Nothing is to be tuned. Give a choice, as crossover=onepoint,uniform, or 'mutation=interval(0,1)'."
        )
    dimensions.sort(key=lambda one: (one.key != "solver", one.key not in composer.options, one.key))
    space = Space(dimensions, fixed, **options)
    check_whole("tune.runs", space.runs, _LEAST_RUNS, _MOST_RUNS)
    if type(space.test) not in (int, float) or not 0 <= space.test < 1:
        raise InputError(f"tune.test must be a share from 0 to below 1, not {space.test!r}.")
    return space


def _single(text: str) -> Any:
    if (override := parsed(text, text.partition("=")[2])).is_sweep_override():
        raise InputError(f"'{text}' needs one value. Give one.")
    return override.value()


def _dimension(composer: Composer, key: str, text: str) -> Dimension | None:
    group, value = re.split("[./]", key)[0], text.partition("=")[2]
    is_range = bool(re.search(r"\binterval\s*\(", value)) and parsed(text, value).is_interval_sweep()
    choices = [] if is_range else parse_override(text, composer.options, True).values
    choices = [one for place, one in enumerate(choices) if one not in choices[:place]]
    if not is_range and (len(choices) < 2 or group in _CASE_KEYS):
        return None
    if key in _EFFORT_KEYS:
        raise InputError(f"{key} cannot be tuned: a candidate could buy more effort with it. Give it one value.")
    if group in (*_SINGLE_KEYS, *_CASE_KEYS):
        raise InputError(f"{key} is no setting of a solver, so it cannot be tuned. Give it one value.")
    if not is_range:
        return Dimension(key, text.startswith("+"), choices)
    if key in composer.options:
        raise InputError(
            f"{key} has named choices, and no range. List them: {key}={','.join(composer.options[key][:2])}."
        )
    interval: Any = parsed(text, value).value()
    if unknown := interval.tags - {"log"}:
        raise InputError(f"'{text}' has the tag {min(unknown)}. Only log is known.")
    if not interval.start < interval.end < float("inf") or interval.start == float("-inf"):
        raise InputError(f"'{text}' needs a first number below its second, and both finite.")
    if interval.tags and interval.start <= 0:
        raise InputError(f"'{text}' has a log scale, so it must start above 0.")
    is_whole = isinstance(interval.start, int)
    return Dimension(key, text.startswith("+"), (), interval.start, interval.end, is_whole, bool(interval.tags))
