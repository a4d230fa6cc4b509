"""Overrides in Hydra's grammar, each as an axis of the sweep: a key and the values that it takes."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, QuotedString
from hydra.errors import HydraException

from solvers.errors import InputError

MOST_JOBS = 20_000
_PATH_KEYS = ("data_dir", "store", "output_dir", "instances.path", "instances.weights", "cluster.address")
_TITLE_KEYS = ("instances.set_column", "instances.element_column", "instances.distance_column")


@dataclass(frozen=True)
class Axis:
    key: str
    values: Sequence[Any]
    adds: bool = False  # written with +, so the key may be new


def parse_override(text: str, choices: Mapping[str, list[str]], multirun: bool) -> Axis:
    key, equals, value = text.partition("=")
    adds, key = key.startswith("+"), key.lstrip("+")
    if not equals or key.startswith("~"):
        raise InputError(f"'{text}' is not an override. Write key=value; --help lists the keys and commands.")
    if key.split(".")[0].split("/")[0] == "hydra":
        raise InputError(
            f"'{key}' has no effect, as the harness launches runs itself. Use jobs=, cluster= or output_dir=."
        )
    if key in _PATH_KEYS + _TITLE_KEYS:
        return Axis(key, _as_written(key, value, multirun), adds)
    try:
        override = OverridesParser.create().parse_override(f"key={value}")
    except HydraException as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"Cannot read '{text}' ({cause}). Put a value with unusual characters in quotes.") from error
    if not override.is_sweep_override():
        return Axis(key, [override.value()], adds)
    if not multirun:
        raise InputError(f"'{text}' lists several values. Add -m to sweep over them.")
    return Axis(key, _swept_values(text, override, choices.get(key)), adds)


def _as_written(key: str, value: str, multirun: bool) -> list[Any]:
    """A path or a title is taken as it stands: the grammar would trip on its =, (, ~, comma or accent."""
    if value == "null":
        return [None]
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        return [value[1:-1]]
    parts = value.split(",")
    if multirun and key == "instances.path" and all(part and Path(part).expanduser().exists() for part in parts):
        return list(parts)
    return [value]


def _swept_values(text: str, override: Override, options: list[str] | None) -> list[Any]:
    sweep: Any = override.value()
    if override.is_range_sweep():
        if sweep.step == 0:
            raise InputError(f"'{text}' has a step of 0. Give another.")
        check_job_count(math.ceil(min((sweep.stop - sweep.start) / sweep.step, 1e300)))
    if hasattr(sweep, "include"):
        if options is None:
            raise InputError(f"'{text}': glob() works only on a config group. List the values instead.")
        values = sweep.filter(options)
    elif override.is_discrete_sweep():
        values = [value.text if isinstance(value, QuotedString) else value for value in override.sweep_iterator()]
    else:
        raise InputError(f"'{text}' is not a list of values. Use a list or range().")
    if not values:
        raise InputError(f"'{text}' gives no values. Widen it.")
    return list(values)


def parse_block(block: Any, choices: Mapping[str, list[str]]) -> list[Axis]:
    """One mapping of an experiment's matrix. A value is a list, a single value, or text in Hydra's grammar."""
    if not isinstance(block, Mapping):
        raise InputError(f"matrix must be a mapping of keys to values, or a list of such, not {json.dumps(block)}.")
    axes = []
    for key, value in block.items():
        if isinstance(value, str):
            axes.append(parse_override(f"{key}={value}", choices, multirun=True))
        elif value == []:
            raise InputError(f"matrix lists no value for {key}. Give one, or remove the key.")
        else:
            axes.append(
                Axis(str(key).lstrip("+"), value if isinstance(value, list) else [value], str(key).startswith("+"))
            )
    return axes


def narrowed(blocks: list[list[Axis]], overrides: list[Axis]) -> list[list[Axis]]:
    """Apply the user's axes to an experiment's blocks.

    A value that the experiment lists keeps just the blocks that list it. Any other replaces the experiment's.
    """
    result = [{axis.key: axis for axis in block} for block in blocks]
    for override in overrides:
        listed = [value for block in blocks for axis in block if axis.key == override.key for value in axis.values]
        for axes in result:
            own = axes[override.key].values if override.key in axes else listed
            values = [value for value in override.values if value in own or value not in listed]
            axes[override.key] = Axis(override.key, values, override.adds)
    kept = [list(axes.values()) for axes in result if all(axis.values for axis in axes.values())]
    if not kept:
        raise InputError("No part of the experiment has all of these values. Drop an override, or experiment=.")
    return kept


def check_job_count(count: int) -> None:
    if count > MOST_JOBS:
        raise InputError(f"The matrix has {count:,} combinations, and the limit is {MOST_JOBS:,}. Split the sweep.")
