"""The settings to tune and the keys `tune.*`, from overrides and from the experiment that they name."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import yaml

from harness.config.axes import parsed
from harness.config.composer import Composer
from harness.config.matrix import PARAMS, leaves
from harness.tuning.dimensions import Dimension, dimension_of
from harness.tuning.expressions import Expression
from solvers.errors import InputError, check_choice, check_integer

_OPTIONS = "runs", "test", "conditions", "forbidden", "start"
_LEAST_RUNS, _MOST_RUNS = 20, 10**7


@dataclass(frozen=True)
class Space:
    dimensions: list[Dimension]  # each after those that decide whether it applies
    fixed: list[str]  # the other overrides
    runs: int = 10_000
    test: float = 0.5
    conditions: dict[str, Expression] = field(default_factory=dict)  # by the key that applies only then
    forbidden: Sequence[Expression] = ()
    start: Sequence[dict[str, Any]] = ()


def read_space(composer: Composer, overrides: Sequence[str]) -> Space:
    typed = {text.partition("=")[0].lstrip("+"): text for text in overrides}  # the last wins, as in Hydra
    experiment = typed.get("experiment", "").partition("=")[2].strip("'\"")
    config = composer.compose({"experiment": experiment} if experiment in composer.options["experiment"] else {})
    dimensions, fixed = _from_file(composer, config, typed)
    options = dict(_options_in("tune", config["tune"])) if config.get("tune") is not None else {}
    fixed += ["~tune"] if "tune" in config else []
    for key, text in typed.items():
        if key.partition(".")[0] == "tune":
            options |= _options_in(key, _single(text))
        elif dimension := dimension_of(composer, text):
            dimensions.append(dimension)
        else:
            fixed.append(text)
    if not dimensions:
        raise InputError(
            "Nothing is to be tuned. Give a choice, as crossover=onepoint,uniform, or 'mutation=interval(0,1)'."
        )
    conditions = {
        key.removeprefix("conditions."): Expression(options.pop(key))
        for key in list(options)
        if key.startswith("conditions.")
    }
    forbidden = [Expression(text) for text in _as_list(options.pop("forbidden", None))]
    start = _as_list(options.pop("start", None))
    if not all(isinstance(one, dict) and one for one in start):
        raise InputError("tune.start must be a list of candidates, as in 'tune.start=[{mutation: 0.5}]'.")
    start = [dict(leaves(one)) for one in start]
    ordered = _in_order(composer, dimensions, conditions)
    space = Space(ordered, fixed, conditions=conditions, forbidden=forbidden, start=start, **options)
    check_integer("tune.runs", space.runs, _LEAST_RUNS, _MOST_RUNS)
    if type(space.test) not in (int, float) or not 0 <= space.test < 1:
        raise InputError(f"tune.test must be a share from 0 to below 1, not {space.test!r}.")
    return space


def _from_file(
    composer: Composer, config: dict[str, Any], typed: Mapping[str, str]
) -> tuple[list[Dimension], list[str]]:
    """The dimensions that no override replaces, and the overrides that take them all out of the file's lists."""
    found, deletions = {}, []
    for name, given in (
        ("matrix", config["matrix"]),
        (PARAMS, (config["hydra"]["set"].get("sweeper") or {}).get("params")),
    ):
        blocks = [] if any(key.lstrip("~") == name for key in typed) else _as_list(given)
        for block in (block for block in blocks if isinstance(block, dict)):
            for key, value in block.items():
                if blocks[1:] and "interval" in str(value):
                    raise InputError(
                        "A space is one block, and this matrix has several. Join them, and say with tune.conditions "
                        "when a key applies."
                    )
                if blocks[1:] or {f"{name}.{key}", f"~{name}.{key}"} & typed.keys():
                    continue
                if dimension := _dimension_in_file(composer, str(key), value):
                    found[dimension.key] = dimension
                    deletions.append(f"~{name}.{key}")
    return [one for key, one in found.items() if key not in typed], deletions


def _dimension_in_file(composer: Composer, key: str, value: Any) -> Dimension | None:
    if isinstance(value, str):
        return dimension_of(composer, f"{key}={value}")
    choices = list({repr(one): one for one in _as_list(value)}.values())
    if choices[1:] and (stand_in := dimension_of(composer, f"{key}=0,1")):  # which checks that the key can be tuned
        return Dimension(stand_in.key, stand_in.adds, choices)
    return None


def _options_in(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Each condition is an option of its own, so that an override can add to a file's."""
    if key in ("tune", "tune.conditions") or (key.startswith("tune.conditions.") and isinstance(value, dict)):
        if not isinstance(value, dict | None):
            raise InputError(f"{key} must be a mapping, as in 'tune.conditions={{selection.size: \"mutation > 0\"}}'.")
        for name, inner in (value or {}).items():
            yield from _options_in(f"{key}.{name}", inner)
        return
    if not key.startswith("tune.conditions."):
        check_choice("key", key, [f"tune.{name}" for name in _OPTIONS])
    yield key.removeprefix("tune."), value


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _single(text: str) -> Any:
    """In Hydra's grammar, or else as YAML, in which an expression needs no quotes."""
    key, _, value = text.partition("=")
    if key.lstrip("+") not in ("tune.runs", "tune.test"):
        with contextlib.suppress(InputError):
            if not (override := parsed(text, value)).is_sweep_override():
                return override.value()
        try:
            return yaml.safe_load(value)
        except yaml.YAMLError:
            return value
    if (override := parsed(text, value)).is_sweep_override():
        raise InputError(f"'{text}' needs one value. Give one.")
    return override.value()


def _in_order(composer: Composer, dimensions: list[Dimension], conditions: dict[str, Expression]) -> list[Dimension]:
    """The solver, then other groups, then the rest; but a key comes after those in its condition."""
    waiting = {one.key: one for one in dimensions}
    for key in conditions.keys() - waiting.keys():
        raise InputError(f"tune.conditions names {key}, which is not tuned. Give it a range, or leave it out.")
    ordered = []
    while waiting:
        needs = {
            key: {"solver", key.partition(".")[0]} - {key} | (conditions[key].keys if key in conditions else set())
            for key in waiting
        }
        if not (ready := [key for key in waiting if not needs[key] & waiting.keys()]):
            raise InputError(
                f"The conditions of {', '.join(sorted(waiting.keys() & conditions.keys()))} depend on themselves "
                "or on each other in a circle. Remove one."
            )
        ordered.append(waiting.pop(min(ready, key=lambda key: (key not in composer.options, key))))
    return ordered
