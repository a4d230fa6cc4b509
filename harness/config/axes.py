"""Parse overrides in Hydra's grammar into the axes of a sweep.

An axis is a key with the values that it takes. A block is a list of axes, and stands for all combinations of their
values. An experiment's matrix is a list of blocks.
"""

import json
import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, QuotedString
from hydra.errors import HydraException

from harness.config.text_values import is_text, quote_text_values
from solvers.errors import InputError

MAX_JOBS = 20_000
DELETED = ...  # the value that the override `~key` gives to its key

# The values of the following keys bypass Hydra's grammar, which would reject or change their special characters.
_SHELL_LINE_KEYS = ("cluster.setup", "cluster.directives", "hydra.launcher.setup")
_SINGLE_PATH_KEYS = (
    "cases",
    "data_dir",
    "store",
    "output_dir",
    "cluster.address",
    "cluster.ca_file",
    "cluster.cert",
    "cluster.key",
    "hydra.run.dir",
    "hydra.sweep.dir",
)
_SWEEPABLE_PATH_KEYS = ("instances.path", "instances.weights", "instances.sites")
_HEADER_KEY = re.compile(r"instances\.(\w+_column|sheet|items|tick)")  # names a column, a sheet or a mark in a file

_LIST_ITEM = r"""'[^']*'|"[^"]*"|[^,]+"""  # a quoted string, or else everything up to the next comma


@dataclass(frozen=True)
class Axis:
    """A config key with the values that it takes in a sweep. A plain override is an axis with one value."""

    key: str
    values: Sequence[Any]
    adds: bool = False  # the override starts with +, so the key may be new to the config
    expected_value: Any = DELETED  # for `~key=value`, the value that the key must have in order to be deleted


Block = list[Axis]
GroupOptions = Mapping[str, list[str]]  # the names of the options of each config group


def parse_override(override: str, group_options: GroupOptions, multirun: bool) -> Axis:
    """Return the axis that an override such as `mutation=0,0.5`, `+key=value` or `~key` defines.

    `group_options` is what `glob()` chooses from. Several values are an error unless `multirun` is true.
    """
    key, equals_sign, value = override.partition("=")
    if key.startswith("~"):
        expected_value = parse_override(override[1:], group_options, False).values[0] if equals_sign else DELETED
        return Axis(key[1:].removesuffix("@_global_"), [DELETED], expected_value=expected_value)

    adds = key.startswith("+")
    key = key.lstrip("+").removesuffix("@_global_")
    if not equals_sign:
        raise InputError(f"'{override}' is not an override. Write key=value; --help lists the keys and commands.")
    if "@" in key:
        raise InputError(
            f"'{override}' moves a config group to another key, but the harness reads each group under its own name. "
            "Leave out the @ part."
        )

    if key in _SHELL_LINE_KEYS:
        return Axis(key, [_parse_shell_lines(value)], adds)
    if is_text(key, value):
        return Axis(key, [_unquote(value)], adds)
    value = quote_text_values(key, value)
    if key in _SINGLE_PATH_KEYS or key in _SWEEPABLE_PATH_KEYS or _HEADER_KEY.fullmatch(key):
        return Axis(key, _parse_paths_or_headers(key, value, multirun), adds)

    hydra_override = parse_with_hydra(override, _spell_out_sorted_ranges(override, value))
    if not hydra_override.is_sweep_override():
        return Axis(key, [hydra_override.value()], adds)
    if not multirun and not hydra_override.is_interval_sweep():
        raise InputError(f"'{override}' lists several values. Add -m to sweep over them.")
    return Axis(key, _swept_values(override, hydra_override, group_options.get(key)), adds)


@lru_cache(maxsize=1024)
def parse_with_hydra(override: str, value: str) -> Override:
    """Parse the value of an override with Hydra's grammar. The whole `override` is only quoted in the error message."""
    try:
        return OverridesParser.create().parse_override(f"key={value}")
    except HydraException as error:
        cause = str(error).splitlines()[0]
        raise InputError(
            f"Cannot read '{override}' ({cause}). Put a value with unusual characters in quotes."
        ) from error


def _spell_out_sorted_ranges(override: str, value: str) -> str:
    """Return the value with each `range()` replaced by a `choice()` of its numbers, if the value calls `sort()`.

    Hydra sorts a range by swapping its ends, which can give other numbers than the range had.
    """
    if not re.search(r"\bsort\s*\(", value):
        return value

    def as_choice(range_call: re.Match[str]) -> str:
        """Return the text of a `choice()` that lists the numbers of the matched `range()`."""
        numbers = _swept_values(override, parse_with_hydra(override, range_call[0]), None)
        return f"choice({','.join(map(repr, numbers))})"

    return re.sub(r"\brange\s*\([^()]*\)", as_choice, value)


def _parse_paths_or_headers(key: str, value: str, multirun: bool) -> list[Any]:
    """Return the values of an axis of paths or column headers, taking each as it is written.

    Hydra's grammar would trip on their =, (, ~, commas and accents. A comma separates two values only in a multirun,
    and only if it does not seem to be part of a name. `instances.path=[a,b]` is one value, which is a list.
    """
    listed = value.removeprefix("choice(").removesuffix(")") if value.startswith("choice(") else value
    items = re.findall(_LIST_ITEM, listed)
    commas_separate = _commas_separate_values(key, value, items)
    if key == "instances.path" and _is_in_brackets(value) and not os.path.lexists(value):
        return [[_unquote(path.strip()) for path in value[1:-1].split(",")]]
    if multirun and commas_separate and len(items) > 1:
        return [_unquote(item) for item in items]
    return [_unquote(value)]


def _commas_separate_values(key: str, value: str, items: list[str]) -> bool:
    """Return whether a path or a header is meant as the several `items` between its commas, rather than as one name."""
    if key == "instances.path":
        return all(Path(_unquote(item) or "").expanduser().exists() or "*" in item for item in items)
    if key in _SINGLE_PATH_KEYS or key == "instances.items":
        return False
    has_comma_as_in_prose = ", " in value
    return not has_comma_as_in_prose and not os.path.lexists(value)


def _parse_shell_lines(value: str) -> list[str]:
    """Return the lines of a job script from a value that is one line, or a list of lines in brackets.

    Hydra's grammar would trip on their =, $ and spaces. `${` is escaped, so that OmegaConf leaves it to the shell.
    """
    items = re.findall(rf"\s*({_LIST_ITEM})", value[1:-1]) if _is_in_brackets(value) else [value]
    lines = [_unquote(item.strip()) for item in items]
    return [line.replace("${", "\\${") for line in lines if line]


def _is_in_brackets(value: str) -> bool:
    """Return whether the value starts and ends with square brackets, as a list does."""
    return value.startswith("[") and value.endswith("]")


def _unquote(value: str) -> str | None:
    """Return a value without the quotes around it, if it has any. Return None for an unquoted `null`."""
    if value.lower() == "null":
        return None
    is_quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
    return value[1:-1] if is_quoted else value


def _swept_values(override: str, hydra_override: Override, options: list[str] | None) -> list[Any]:
    """Return the values that a list, a `range()` or a `glob()` stands for.

    `options` holds the options of the override's config group, and is None if its key is not a group.
    """
    sweep: Any = hydra_override.value()
    is_range = hydra_override.is_range_sweep()
    is_glob = hasattr(sweep, "include")
    if is_range:
        if sweep.step == 0:
            raise InputError(f"'{override}' has a step of 0. Give the range another step.")
        length = (sweep.stop - sweep.start) / sweep.step
        check_job_count(math.ceil(min(length, 1e300)))  # ceil cannot take infinity

    if is_glob:
        if options is None:
            raise InputError(f"'{override}': glob() works only on a config group. List the values instead.")
        values = sweep.filter(options)
    elif hydra_override.is_discrete_sweep():
        values = [value.text if isinstance(value, QuotedString) else value for value in hydra_override.sweep_iterator()]
    else:
        raise InputError(
            f"'{override}' is not a list of values. Use a list or range(), or search the interval with `mkcp tune`."
        )
    if not values:
        raise InputError(f"'{override}' gives no values. Widen the range or the pattern.")
    # A range is rounded, because steps of 0.2 add up to 0.6000000000000001.
    return [float(f"{value:.12g}") if is_range and isinstance(value, float) else value for value in values]


def parse_block(block: Any, group_options: GroupOptions) -> Block:
    """Return the axes of one mapping in an experiment's matrix.

    Each value in the mapping is a list, a single value, or text in Hydra's grammar.
    """
    if not isinstance(block, Mapping):
        raise InputError(
            f"matrix must be a mapping of keys to values, or a list of such mappings, not {json.dumps(block)}."
        )
    axes = []
    for key, value in block.items():
        if isinstance(value, str):
            axes.append(parse_override(f"{key}={value}", group_options, multirun=True))
        elif value == []:
            raise InputError(f"matrix lists no value for {key}. Give it a value, or remove the key.")
        else:
            values = value if isinstance(value, list) else [value]
            axes.append(Axis(str(key).lstrip("+"), values, adds=str(key).startswith("+")))
    return axes


def narrow_blocks(blocks: list[Block], overrides: list[Axis]) -> list[Block]:
    """Return an experiment's blocks with the user's overrides applied.

    If the experiment lists an override's value somewhere, the value is dropped from the blocks that list only other
    values for that key. Any other value replaces the experiment's values in every block. A block that is left with
    no value for some key is dropped.
    """
    axes_by_block = [{axis.key: axis for axis in block} for block in blocks]
    for override in overrides:
        key = override.key
        experiment_values = [value for block in blocks for axis in block if axis.key == key for value in axis.values]
        for axes in axes_by_block:
            block_values = axes[key].values if key in axes else experiment_values
            values = [value for value in override.values if value in block_values or value not in experiment_values]
            axes[key] = replace(override, values=values)

    narrowed = [list(axes.values()) for axes in axes_by_block if all(axis.values for axis in axes.values())]
    if not narrowed:
        raise InputError(
            "No part of the experiment has all of these values. Drop an override, or run without the experiment."
        )
    return narrowed


def check_job_count(count: int) -> None:
    """Raise InputError if a sweep of `count` combinations is too large."""
    if count > MAX_JOBS:
        raise InputError(f"The matrix has {count:,} combinations, and the limit is {MAX_JOBS:,}. Split the sweep.")
