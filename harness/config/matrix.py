"""Expand the overrides and an experiment's matrix into one resolved config for each job."""

import copy
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import yaml

from harness.config.axes import DELETED, Axis, Block, check_job_count, narrow_blocks, parse_block, parse_override
from harness.config.combination import Combination, compose_combination, finish_config
from harness.config.composer import Composer, Config
from harness.config.hydra_keys import SUBMITIT_LAUNCHER, check_hydra_choice
from harness.system.resources import CONF
from solvers.errors import InputError, suggest

SWEEPER_PARAMS_KEY = "hydra.sweeper.params"  # Hydra's own way to list the values of a sweep in a file
_MATRIX_EDIT_KEY = re.compile(rf"(matrix|{SWEEPER_PARAMS_KEY})(\.|$)")


def expand_matrix(
    composer: Composer, overrides: Sequence[str], multirun: bool, candidate: Sequence[Axis] | None = None
) -> list[Config]:
    """Return a resolved config for each combination of the values in the overrides and in the experiment's matrix.

    The `hydra` section of each config holds `choices`, which is the option of each config group, and `given`, which
    lists the keys that an override or the matrix gave a value.

    A key that exists in none of the configs is an error, unless a tuner passes the values of a `candidate` as further
    axes. The key may then exist in the configs of another candidate.
    """
    multirun = multirun or _hydra_mode_is_multirun(composer, overrides)
    axes = _parse_command_line(composer, overrides, multirun)
    axes |= {axis.key: axis for axis in candidate or ()}
    command_line_keys = set(axes)
    blocks = _sweep_blocks(composer, axes)
    combinations = _combinations(blocks)
    is_multirun = multirun or len(combinations) > 1

    launch_time = datetime.now()
    configs = []
    applied_keys: set[str] = set()
    for number, combination in enumerate(combinations):
        config, keys = compose_combination(composer, combination)
        applied_keys |= keys
        job_info = {"num": number, "id": str(number), "override_dirname": ",".join(sorted(overrides))}
        configs.append(finish_config(config, composer, job_info, launch_time, command_line_keys, is_multirun))

    unknown_keys = {axis.key for block in blocks for axis in block} - applied_keys - composer.options.keys()
    if unknown_keys and candidate is None:
        raise unknown_key_error(composer, next(iter(unknown_keys)), configs[0])
    return configs


def _hydra_mode_is_multirun(composer: Composer, overrides: Sequence[str]) -> bool:
    """Return whether `hydra.mode=MULTIRUN`, on the command line or in a file, stands in for -m."""
    mode = _last_value(overrides, "hydra.mode")
    may_list_values = any("," in override or "(" in override for override in overrides)
    if mode is None and may_list_values:  # otherwise the mode does not matter, and no file has to be read for it
        experiment = _last_value(overrides, "experiment")
        choices = {"experiment": experiment} if experiment in composer.options["experiment"] else {}
        mode = composer.compose(choices)["hydra"]["set"].get("mode")
    if str(mode).upper() not in ("RUN", "MULTIRUN", "NONE"):
        raise InputError(f"hydra.mode must be RUN or MULTIRUN, not {mode}.")
    return str(mode).upper() == "MULTIRUN"


def _last_value(overrides: Sequence[str], key: str) -> str | None:
    """Return the unparsed value of the last override of a key, or None if there is no such override."""
    values = [override.partition("=")[2] for override in overrides if override.lstrip("+").startswith(f"{key}=")]
    return values[-1] if values else None


def _parse_command_line(composer: Composer, overrides: Sequence[str], multirun: bool) -> dict[str, Axis]:
    """Return the axis of each key that the overrides name. Of two overrides of one key the last wins, as in Hydra."""
    axes: dict[str, Axis] = {}
    for override in overrides:
        edits_matrix = override.lstrip("+").startswith(("matrix.", f"{SWEEPER_PARAMS_KEY}."))
        axis = parse_override(override, composer.options, multirun or edits_matrix)
        if axis.key.startswith("hydra/"):
            axes |= _translate_hydra_group(axis, overrides)
        else:
            axes[axis.key] = axis
    if "experiment" in axes and axes["experiment"].values[0] in (DELETED, None):
        axes["experiment"] = Axis("experiment", ["none"])
    return axes


def _translate_hydra_group(axis: Axis, overrides: Sequence[str]) -> dict[str, Axis]:
    """Check a choice in one of Hydra's own groups, such as `hydra/launcher`, and return the axes that it stands for."""
    for option in axis.values:
        check_hydra_choice(axis.key, option)
    launcher = axis.values[-1] if axis.key == "hydra/launcher" else None
    if launcher == "basic":
        return {"hydra.launcher.n_jobs": Axis("hydra.launcher.n_jobs", [1])}
    if launcher == SUBMITIT_LAUNCHER:
        if any(override.startswith("cluster=") and override != "cluster=slurm" for override in overrides):
            raise InputError(f"hydra/launcher={SUBMITIT_LAUNCHER} means cluster=slurm. Leave out the other cluster.")
        return {"cluster": Axis("cluster", ["slurm"])}
    return {}


def _sweep_blocks(composer: Composer, axes: dict[str, Axis]) -> list[Block]:
    """Return the blocks of every chosen experiment, edited and narrowed by the axes from the command line."""
    experiments = axes["experiment"].values if "experiment" in axes else [DELETED]
    matrix_edits = [axis for key, axis in axes.items() if _MATRIX_EDIT_KEY.match(key)]
    overrides = [axis for key, axis in axes.items() if key != "experiment" and not _MATRIX_EDIT_KEY.match(key)]
    blocks = []
    for experiment in experiments:
        for block in narrow_blocks(_experiment_blocks(composer, experiment, matrix_edits), overrides):
            blocks.append([Axis("experiment", [experiment]), *block])
    return blocks


def _combinations(blocks: list[Block]) -> list[Combination]:
    """Return every combination of values in each block. Raise InputError beforehand if there would be too many."""
    check_job_count(sum(math.prod(len(axis.values) for axis in block) for block in blocks))
    return [
        list(zip(block, values, strict=True))
        for block in blocks
        for values in itertools.product(*(axis.values for axis in block))
    ]


def _experiment_blocks(composer: Composer, experiment: Any, matrix_edits: list[Axis]) -> list[Block]:
    """Return the blocks of an experiment's matrix after the edits. DELETED stands for the default experiment.

    The experiment's `hydra.sweeper.params` narrow the matrix as overrides would.
    """
    config = composer.compose({} if experiment is DELETED else {"experiment": experiment})
    sweeper = config["hydra"]["set"].get("sweeper") or {}
    sections = copy.deepcopy({"matrix": config["matrix"], SWEEPER_PARAMS_KEY: sweeper.get("params")})
    for edit in matrix_edits:
        section = "matrix" if edit.key.startswith("matrix") else SWEEPER_PARAMS_KEY
        key_in_section = edit.key[len(section) + 1 :]
        sections[section] = _edit_matrix(sections[section], key_in_section, edit)

    blocks = [parse_block(block, composer.options) for block in _as_list(sections["matrix"] or {})]
    sweeper_axes = parse_block(sections[SWEEPER_PARAMS_KEY] or {}, composer.options)
    return narrow_blocks(blocks, sweeper_axes)


def _edit_matrix(matrix: Any, key: str, edit: Axis) -> Any:
    """Apply an override such as `matrix.runs=[5]` to a matrix as it stands in YAML, and return the new matrix.

    `key` is the part of the override's key after `matrix.`. An empty key edits the whole matrix, `KEY` sets or deletes
    a key in every block, and `0.KEY` does so in the first block only.
    """
    value = edit.values[0] if len(edit.values) == 1 else list(edit.values)
    if not key:
        if isinstance(matrix, dict) and isinstance(value, dict):
            return matrix | value
        return None if value is DELETED else value

    blocks = matrix if isinstance(matrix, list) else [matrix or {}]
    first_part, _, key_in_block = key.partition(".")
    if first_part.isdecimal():
        index = int(first_part)
        if index >= len(blocks):
            raise InputError(f"There is no {edit.key}: the matrix has {len(blocks)} blocks, numbered from 0.")
        blocks[index] = _edit_matrix(blocks[index], key_in_block, edit)
        # The edit may have deleted the block, or replaced it by a list of blocks.
        blocks = [block for entry in blocks if entry for block in _as_list(entry)]
    elif value is DELETED:
        if not any(key in block for block in blocks):
            raise InputError(f"There is no {edit.key} to delete. {suggest(key, blocks[0])}")
        blocks = [{name: values for name, values in block.items() if name != key} for block in blocks]
    else:
        blocks = [block | {key: value} for block in blocks]
    return blocks if isinstance(matrix, list) else blocks[0]


def _as_list(block_or_blocks: Any) -> list[Any]:
    """Return a list of blocks as it is, and wrap a single block in a list."""
    return block_or_blocks if isinstance(block_or_blocks, list) else [block_or_blocks]


def leaf_items(node: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield (dotted key, value) for each value in nested mappings. An empty mapping counts as a value."""
    for key, value in node.items():
        if isinstance(value, dict) and value:
            yield from leaf_items(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def unknown_key_error(composer: Composer, key: str, config: Config) -> InputError:
    """Return the error for a key that the config lacks. It names the option that has the key, or else a similar key."""
    group, _, key_in_group = key.partition(".")
    if group == "tune":
        return InputError(f"{key} belongs to the command `mkcp tune`. Use that command, or leave out the key.")
    if (CONF / group).is_dir() and key_in_group:
        for path in sorted((CONF / group).glob("*.yaml")):
            if key_in_group in yaml.safe_load(path.read_text(encoding="utf-8")):
                return InputError(f"{key} belongs to {group}={path.stem}. Add that override.")
    return InputError(f"There is no key '{key}'. {suggest(key, [*_dotted_keys(config), 'experiment'])}")


def _dotted_keys(config: Config, prefix: str = "") -> Iterator[str]:
    """Yield the dotted key of every section and value in a config, except for the `hydra` section."""
    for key, value in config.items():
        if key != "hydra":
            yield f"{prefix}{key}"
            if isinstance(value, dict):
                yield from _dotted_keys(value, f"{prefix}{key}.")
