"""Expanding overrides and an experiment's matrix into one resolved config a job.

Hydra composes once for each combination of groups. Plain values are set here, as a composition is slow.
"""

import copy
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from harness.config.axes import Axis, check_job_count, narrowed, parse_block, parse_override
from harness.config.composer import Composer, Config
from harness.system.resources import CONF
from solvers.errors import InputError, suggest


def expand(composer: Composer, overrides: Sequence[str], multirun: bool) -> list[Config]:
    parsed = (parse_override(text, composer.options, multirun) for text in overrides)
    axes = {axis.key: axis for axis in parsed}  # of two for one key the last wins, as in Hydra
    experiments = axes.pop("experiment", Axis("experiment", ["none"]))
    blocks = [
        [Axis("experiment", [experiment]), *block]
        for experiment in experiments.values
        for block in narrowed(_blocks_of(composer, experiment), list(axes.values()))
    ]
    check_job_count(sum(math.prod(len(axis.values) for axis in block) for block in blocks))
    configs, used = [], set()
    for block in blocks:
        for values in itertools.product(*(axis.values for axis in block)):
            config, keys = _config_for(composer, list(zip(block, values, strict=True)))
            configs.append(config)
            used |= keys
    for key in {axis.key for block in blocks for axis in block} - used - composer.options.keys():
        raise _unknown_key(composer, key, configs[0])
    return configs


def _blocks_of(composer: Composer, experiment: Any) -> list[list[Axis]]:
    config = composer.compose({"experiment": experiment})
    matrix = config["matrix"] or config["hydra"]["sweeper_params"] or {}
    return [parse_block(block, composer.options) for block in (matrix if isinstance(matrix, list) else [matrix])]


def _config_for(composer: Composer, chosen: list[tuple[Axis, Any]]) -> tuple[Config, set[str]]:
    """The config, and the keys that applied to it: solver.steps applies to one solver of several."""
    config = copy.deepcopy(
        composer.compose({axis.key: value for axis, value in chosen if axis.key in composer.options})
    )
    applied = {axis.key for axis, value in chosen if axis.key not in composer.options and _set(config, axis, value)}
    del config["matrix"], config["hydra"]["sweeper_params"]
    if "${" in repr(config):
        try:
            resolved: Any = OmegaConf.to_container(OmegaConf.create(config), resolve=True)
        except OmegaConfBaseException as error:
            raise InputError(f"Cannot resolve the config: {str(error).splitlines()[0]}. Mend that ${{...}}.") from error
        return resolved, applied
    return config, applied


def _set(config: Config, axis: Axis, value: Any) -> bool:
    *parents, leaf = axis.key.split(".")
    node: Any = config
    for parent in parents:
        node = node.get(parent) if isinstance(node, dict) else None
    if not isinstance(node, dict) or axis.key == "matrix" or (leaf not in node and not axis.adds):
        return False
    node[leaf] = value
    return True


def _dotted_keys(config: Config, prefix: str = "") -> Iterator[str]:
    for key, value in config.items():
        if key != "hydra":
            yield f"{prefix}{key}"
            if isinstance(value, dict):
                yield from _dotted_keys(value, f"{prefix}{key}.")


def _unknown_key(composer: Composer, key: str, config: Config) -> InputError:
    group, _, leaf = key.partition(".")
    for path in sorted((CONF / group).glob("*.yaml")) if group in composer.options else ():
        if leaf in yaml.safe_load(path.read_text(encoding="utf-8")):
            return InputError(f"{key} belongs to {group}={path.stem}. Add that override.")
    return InputError(f"There is no key '{key}'. {suggest(key, [*_dotted_keys(config), 'experiment'])}")
