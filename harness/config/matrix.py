"""Expanding overrides and an experiment's matrix into one resolved config a job.

Hydra composes once for each combination of groups. Plain values are set here, as a composition is slow.
"""

import copy
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import yaml

from harness.config.axes import DELETED, Axis, check_job_count, narrowed, parse_block, parse_override
from harness.config.composer import Composer, Config
from harness.config.function_plugins import parameters_of
from harness.config.hydra_keys import SUBMITIT, apply_hydra_keys, check_choice_of
from harness.config.interpolation import resolved
from harness.system.resources import CONF
from solvers.errors import InputError, suggest

PARAMS = "hydra.sweeper.params"


def expand(
    composer: Composer, overrides: Sequence[str], multirun: bool, candidate: Sequence[Axis] | None = None
) -> list[Config]:
    """Each config keeps under `hydra` the `choices` made, and the keys that were `given` a value.

    A tuner adds the values of a `candidate`. A key may then apply to none of its jobs, as it may to another's.
    """
    multirun = multirun or _says_multirun(composer, overrides)
    axes = _typed_axes(composer, overrides, multirun) | {axis.key: axis for axis in candidate or ()}
    typed, edits = set(axes), [axes.pop(key) for key in list(axes) if re.match(rf"(matrix|{PARAMS})(\.|$)", key)]
    experiments = axes.pop("experiment", Axis("experiment", [DELETED]))
    blocks = [
        [Axis("experiment", [experiment]), *block]
        for experiment in experiments.values
        for block in narrowed(_blocks_of(composer, experiment, edits), list(axes.values()))
    ]
    check_job_count(sum(math.prod(len(axis.values) for axis in block) for block in blocks))
    jobs = [
        list(zip(block, values, strict=True))
        for block in blocks
        for values in itertools.product(*(axis.values for axis in block))
    ]
    configs, used, launched = [], set(), datetime.now()
    for number, chosen in enumerate(jobs):
        config, keys = _config_for(composer, chosen)
        used |= keys
        facts = {"num": number, "id": str(number), "override_dirname": ",".join(sorted(overrides))}
        configs.append(_finished(config, composer, facts, launched, typed, multirun or len(jobs) > 1))
    for key in {axis.key for block in blocks for axis in block} - used - composer.options.keys():
        if candidate is None:
            raise unknown_key(composer, key, configs[0])
    return configs


def _says_multirun(composer: Composer, overrides: Sequence[str]) -> bool:
    typed = [text.partition("=")[2] for text in overrides if text.lstrip("+").startswith("hydra.mode=")]
    if not typed and any("," in text or "(" in text for text in overrides):
        named = [text.partition("=")[2] for text in overrides if text.lstrip("+").startswith("experiment=")]
        choices = {"experiment": named[-1]} if named and named[-1] in composer.options["experiment"] else {}
        typed = [composer.compose(choices)["hydra"]["set"].get("mode")]
    if typed and str(typed[-1]).upper() not in ("RUN", "MULTIRUN", "NONE"):
        raise InputError(f"hydra.mode must be RUN or MULTIRUN, not {typed[-1]}.")
    return bool(typed) and str(typed[-1]).upper() == "MULTIRUN"


def _typed_axes(composer: Composer, overrides: Sequence[str], multirun: bool) -> dict[str, Axis]:
    """Of two for one key the last wins, as in Hydra."""
    axes = {}
    for text in overrides:
        edits_a_list = text.lstrip("+").startswith(("matrix.", f"{PARAMS}."))
        axis = parse_override(text, composer.options, multirun or edits_a_list)
        if axis.key.startswith("hydra/"):
            for option in axis.values:
                check_choice_of(axis.key, option)
            if (axis.key, axis.values[-1]) == ("hydra/launcher", "basic"):
                axes["hydra.launcher.n_jobs"] = Axis("hydra.launcher.n_jobs", [1])
            if (axis.key, axis.values[-1]) == ("hydra/launcher", SUBMITIT):
                if any(one.startswith("cluster=") and one != "cluster=slurm" for one in overrides):
                    raise InputError(f"hydra/launcher={SUBMITIT} means cluster=slurm. Leave out the other cluster.")
                axes["cluster"] = Axis("cluster", ["slurm"])
        else:
            axes[axis.key] = axis
    if "experiment" in axes and axes["experiment"].values[0] in (DELETED, None):
        axes["experiment"] = Axis("experiment", ["none"])
    return axes


def _blocks_of(composer: Composer, experiment: Any, edits: list[Axis]) -> list[list[Axis]]:
    """The experiment's matrix, narrowed by Hydra's sweeper params as by overrides."""
    config = composer.compose({} if experiment is DELETED else {"experiment": experiment})
    lists = copy.deepcopy(
        {"matrix": config["matrix"], PARAMS: (config["hydra"]["set"].get("sweeper") or {}).get("params")}
    )
    for edit in edits:
        name = "matrix" if edit.key.startswith("matrix") else PARAMS
        lists[name] = _edited(lists[name], edit.key[len(name) + 1 :], edit)
    matrix = lists["matrix"] or {}
    blocks = [parse_block(block, composer.options) for block in (matrix if isinstance(matrix, list) else [matrix])]
    return narrowed(blocks, parse_block(lists[PARAMS] or {}, composer.options))


def _edited(matrix: Any, key: str, edit: Axis) -> Any:
    """`matrix.KEY=` sets a key in every block, and `matrix.0.KEY=` in the first."""
    value = edit.values[0] if len(edit.values) == 1 else list(edit.values)
    if not key:
        merges = isinstance(matrix, dict) and isinstance(value, dict)
        return matrix | value if merges else None if value is DELETED else value
    blocks = matrix if isinstance(matrix, list) else [matrix or {}]
    place, _, rest = key.partition(".")
    if place.isdecimal():
        if int(place) >= len(blocks):
            raise InputError(f"There is no {edit.key}: the matrix has {len(blocks)} blocks, numbered from 0.")
        blocks[int(place)] = _edited(blocks[int(place)], rest, edit)
        blocks = [one for block in blocks if block for one in (block if isinstance(block, list) else [block])]
    elif value is DELETED:
        if not any(key in block for block in blocks):
            raise InputError(f"There is no {edit.key} to delete. {suggest(key, blocks[0])}")
        blocks = [{name: values for name, values in block.items() if name != key} for block in blocks]
    else:
        blocks = [block | {key: value} for block in blocks]
    return blocks if isinstance(matrix, list) else blocks[0]


def _config_for(composer: Composer, chosen: list[tuple[Axis, Any]]) -> tuple[Config, set[str]]:
    """The config, and the keys that applied to it: solver.steps applies to one solver of several."""
    groups = {axis.key: value for axis, value in chosen if axis.key in composer.options}
    for group in [group for group, option in groups.items() if option is DELETED]:
        groups[group] = None if group == "experiment" else composer.defaults["hydra"]["choices"].get(group)
        if groups[group] is None:
            del groups[group]
    config = _copied(composer.compose(groups))
    applied = {
        axis.key for axis, value in chosen if axis.key not in composer.options and _set(config, axis, value, composer)
    }
    config["hydra"]["given"] = sorted({*applied, *groups})
    del config["matrix"]
    return config, applied


def _copied(node: Any) -> Any:
    """A config holds only plain data, for which this is several times as fast as `deepcopy`."""
    if isinstance(node, dict):
        return {key: _copied(value) if isinstance(value, dict | list) else value for key, value in node.items()}
    return [_copied(value) for value in node] if isinstance(node, list) else node


def _set(config: Config, axis: Axis, value: Any, composer: Composer) -> bool:
    *parents, leaf = axis.key.split(".")
    node: Any = config
    if parents[:1] == ["hydra"]:
        node, axis = config["hydra"]["set"], replace(axis, adds=True)
        for parent in parents[1:]:
            node = node.setdefault(parent, {})
    else:
        for parent in parents:
            node = node.get(parent) if isinstance(node, dict) else None
    if isinstance(node, list) and leaf.isdecimal() and int(leaf) < len(node):
        node[int(leaf) : int(leaf) + 1] = [] if value is DELETED else [value]
        return True
    function = composer.given.get((parents[0], config["hydra"]["choices"].get(parents[0]))) if parents else None
    is_parameter = function and parents == parents[:1] and leaf in parameters_of(function)
    if not isinstance(node, dict) or not (leaf in node or axis.adds or is_parameter):
        return False
    if value is not DELETED:
        node[leaf] = node[leaf] | value if isinstance(node.get(leaf), dict) and isinstance(value, dict) else value
    elif axis.expected is not DELETED and axis.expected != node.get(leaf):
        raise InputError(f"Cannot delete {axis.key}={axis.expected}: its value is {node.get(leaf)}. Write ~{axis.key}.")
    elif not parents and leaf in composer.defaults:
        node[leaf] = composer.defaults[leaf]
    else:
        node.pop(leaf, None)
    return True


def _finished(
    config: Config, composer: Composer, job: dict[str, Any], launched: datetime, typed: set[str], multirun: bool
) -> Config:
    """Resolved, with Hydra's keys applied, and without keys of the user's that only interpolations read."""
    ours, text = config["hydra"], repr(config)
    (ours["set"].get("sweeper") or {}).pop("params", None)
    job |= {"name": (ours["set"].get("job") or {}).get("name", "harness"), "config_name": composer.primary.name}
    runtime = {"choices": ours["choices"], "cwd": str(Path.cwd())}
    facts = {"set": ours["set"], "job": job, "runtime": runtime, "mode": "MULTIRUN" if multirun else "RUN"}
    config = resolved(config | {"hydra": ours["set"] | facts}, launched)
    apply_hydra_keys(config, config["hydra"]["set"], typed, multirun)
    read = {
        key for key in config if key not in composer.defaults and re.search(rf"\$\{{{re.escape(str(key))}[.}}]", text)
    }
    kept = {key: value for key, value in config.items() if key not in read}
    return kept | {"hydra": {"choices": ours["choices"], "given": ours["given"]}}


def leaves(node: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in node.items():
        if isinstance(value, dict) and value:
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _dotted_keys(config: Config, prefix: str = "") -> Iterator[str]:
    for key, value in config.items():
        if key != "hydra":
            yield f"{prefix}{key}"
            if isinstance(value, dict):
                yield from _dotted_keys(value, f"{prefix}{key}.")


def unknown_key(composer: Composer, key: str, config: Config) -> InputError:
    group, _, leaf = key.partition(".")
    if group == "tune":
        return InputError(f"{key} belongs to the command `mkcp tune`. Use that, or leave it out.")
    for path in sorted((CONF / group).glob("*.yaml")) if (CONF / group).is_dir() else ():
        if leaf and leaf in yaml.safe_load(path.read_text(encoding="utf-8")):
            return InputError(f"{key} belongs to {group}={path.stem}. Add that override.")
    return InputError(f"There is no key '{key}'. {suggest(key, [*_dotted_keys(config), 'experiment'])}")
