"""Overrides in Hydra's grammar, each as an axis of the sweep: a key and the values that it takes."""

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

from harness.config.text_values import is_text, with_quotes
from solvers.errors import InputError

MOST_JOBS = 20_000
DELETED = ...  # the value of `~key`
_PATH_KEYS = (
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
_SHELL_KEYS = ("cluster.setup", "cluster.directives", "hydra.launcher.setup")
_FILE_KEYS = ("instances.path", "instances.weights", "instances.sites")
_TITLE_KEYS = re.compile(r"instances\.(\w+_column|sheet|items|tick)")


@dataclass(frozen=True)
class Axis:
    key: str
    values: Sequence[Any]
    adds: bool = False  # written with +, so the key may be new
    expected: Any = DELETED  # `~key=value` deletes only that value


def parse_override(text: str, choices: Mapping[str, list[str]], multirun: bool) -> Axis:
    key, equals, value = text.partition("=")
    if key.startswith("~"):
        expected = parse_override(text[1:], choices, False).values[0] if equals else DELETED
        return Axis(key[1:].removesuffix("@_global_"), [DELETED], expected=expected)
    adds, key = key.startswith("+"), key.lstrip("+").removesuffix("@_global_")
    if not equals:
        raise InputError(f"'{text}' is not an override. Write key=value; --help lists the keys and commands.")
    if "@" in key:
        raise InputError(f"'{text}' moves a group, but each is read under its own name. Leave out the @ part.")
    if key in _SHELL_KEYS:
        return Axis(key, [_as_lines(value)], adds)
    if is_text(key, value):
        return Axis(key, [_unquoted(value)], adds)
    value = with_quotes(key, value)
    if key in _PATH_KEYS + _FILE_KEYS or _TITLE_KEYS.fullmatch(key):
        return Axis(key, _as_written(key, value, multirun), adds)
    if re.search(r"\bsort\s*\(", value):  # Hydra sorts a range by swapping its ends, which can give other values
        value = re.sub(r"\brange\s*\([^()]*\)", lambda match: _as_choice(text, match[0]), value)
    override = parsed(text, value)
    if not override.is_sweep_override():
        return Axis(key, [override.value()], adds)
    if not multirun and not override.is_interval_sweep():
        raise InputError(f"'{text}' lists several values. Add -m to sweep over them.")
    return Axis(key, _swept_values(text, override, choices.get(key)), adds)


def _as_choice(text: str, a_range: str) -> str:
    return f"choice({','.join(map(repr, _swept_values(text, parsed(text, a_range), None)))})"


@lru_cache(maxsize=1024)
def parsed(text: str, value: str) -> Override:
    try:
        return OverridesParser.create().parse_override(f"key={value}")
    except HydraException as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"Cannot read '{text}' ({cause}). Put a value with unusual characters in quotes.") from error


def _as_written(key: str, value: str, multirun: bool) -> list[Any]:
    """A path or a title is taken as it stands: the grammar would trip on its =, (, ~, comma or accent."""
    parts = re.findall(
        r"""'[^']*'|"[^"]*"|[^,]+""",
        value.removeprefix("choice(").removesuffix(")") if value.startswith("choice(") else value,
    )
    if key == "instances.path":
        several = all(Path(_unquoted(part) or "").expanduser().exists() or "*" in part for part in parts)
    else:  # a comma in a title has a space after it
        several = key not in _PATH_KEYS and ", " not in value and not os.path.lexists(value)
    if key == "instances.path" and value.startswith("[") and value.endswith("]") and not os.path.lexists(value):
        return [[_unquoted(part.strip()) for part in value[1:-1].split(",")]]
    several = several and multirun and len(parts) > 1 and key != "instances.items"
    return [_unquoted(part) for part in (parts if several else [value])]


def _as_lines(value: str) -> list[str]:
    """One line, or several in brackets. The grammar would trip on their =, $ and spaces."""
    is_list = value.startswith("[") and value.endswith("]")
    parts = re.findall(r"""\s*('[^']*'|"[^"]*"|[^,]+)""", value[1:-1]) if is_list else [value]
    return [line.replace("${", "\\${") for part in parts if (line := _unquoted(part.strip()))]


def _unquoted(value: str) -> str | None:
    if value.lower() == "null":
        return None
    return value[1:-1] if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"" else value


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
        raise InputError(
            f"'{text}' is not a list of values. Use a list or range(), or search the interval with `mkcp tune`."
        )
    if not values:
        raise InputError(f"'{text}' gives no values. Widen it.")
    # Steps of 0.2 add up to 0.6000000000000001.
    return [float(f"{one:.12g}") if override.is_range_sweep() and isinstance(one, float) else one for one in values]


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
            axes[override.key] = replace(override, values=values)
    kept = [list(axes.values()) for axes in result if all(axis.values for axis in axes.values())]
    if not kept:
        raise InputError("No part of the experiment has all of these values. Drop an override, or experiment=.")
    return kept


def check_job_count(count: int) -> None:
    if count > MOST_JOBS:
        raise InputError(f"The matrix has {count:,} combinations, and the limit is {MOST_JOBS:,}. Split the sweep.")
